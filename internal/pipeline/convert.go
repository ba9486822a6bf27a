package pipeline

import (
	"context"
	"errors"
)

// Convert reconstructs every scan of the input. A scan that fails has its
// error in its Outcome; the returned error is for the input as a whole, or ctx's.
func Convert(_ context.Context, _ Request) (Result, error) {
	return Result{}, errors.ErrUnsupported
}
