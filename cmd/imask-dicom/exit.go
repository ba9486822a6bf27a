package main

import (
	"errors"
	"fmt"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const (
	exitDone        = 0
	exitFailure     = 1
	exitRefused     = 2
	exitPartial     = 3
	exitInterrupted = 130
)

const exitCodeHelp = `Exit codes: 0 done, 1 internal or I/O failure, 2 bad usage, settings or input,
3 partly done, 130 interrupted.`

// usageError is a fault of the command line.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// partialError ends a command that did some of its work.
type partialError struct{ error }

func (e partialError) Unwrap() error { return e.error }

// exitCode is the one place where errors become exit codes. A service that
// stops cleanly on a signal returns nil, and so exits with 0.
func exitCode(err error, interrupted bool) int {
	switch {
	case err == nil:
		return exitDone
	case interrupted:
		return exitInterrupted
	case isA[partialError](err):
		return exitPartial
	case isA[usageError](err), isA[*config.Error](err), isA[*scan.Refusal](err):
		return exitRefused
	}
	return exitFailure
}

func isA[E error](err error) bool {
	_, found := errors.AsType[E](err)
	return found
}
