// Package fault tells the errors that will not pass from those that may.
package fault

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime/debug"
)

// Refusal is a fault of the input or the settings, which trying again will
// not cure. Its text names the file, the cause and the remedy.
type Refusal struct{ Cause error }

func (r *Refusal) Error() string { return r.Cause.Error() }

func (r *Refusal) Unwrap() error { return r.Cause }

// ErrBug is wrapped by the error that a panic becomes.
var ErrBug = errors.New("internal error (a bug in imask-dicom; please report it)")

// IsPermanent reports whether trying again with the same input and settings
// would fail again. Other errors, such as a full disk, may pass.
func IsPermanent(err error) bool {
	_, isRefusal := errors.AsType[*Refusal](err)
	return isRefusal || errors.Is(err, ErrBug)
}

// CatchPanic turns a panic into an error, so that a bug fails one scan and not the service.
func CatchPanic(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v\n%s", ErrBug, cause, debug.Stack())
		}
	}()
	return work()
}

// WithoutPath drops a file's name, which may be a patient's and differs from mount to mount.
func WithoutPath(err error) error {
	if withPath, ok := errors.AsType[*fs.PathError](err); ok {
		return withPath.Err
	}
	return err
}
