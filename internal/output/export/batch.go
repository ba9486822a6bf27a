package export

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio/pacs"
)

// Batch sends the series of one command. The zero value is ready.
type Batch struct {
	// lastErr is that of the series before.
	lastErr   error
	notBefore time.Time
}

// Send is [Send], but does not wait again with every series for a PACS that is
// down, and leaves one alone for as long as it has asked.
func (b *Batch) Send(ctx context.Context, settings config.Export, series string, options ...Option) (Result, error) {
	if time.Now().Before(b.notBefore) {
		paths, _ := listInstances(series) // They are only counted.
		return Result{Total: len(paths)}, fmt.Errorf("not tried, because the PACS asked for a pause: %w", errors.Unwrap(b.lastErr))
	}
	if IsTemporary(b.lastErr) {
		options = append(options, Once())
	}
	result, err := Send(ctx, settings, series, options...)
	b.lastErr, b.notBefore = err, time.Now().Add(pacs.RetryAfter(err))
	return result, err
}
