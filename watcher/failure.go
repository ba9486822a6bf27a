package watcher

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"unicode"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

// These keep a job's record below the 1 MiB that NATS carries.
const (
	maxSeries       = 1000
	maxDetailBytes  = 16 << 10
	maxRefusalBytes = 400
)

var tooManyScans = drop.Problem{
	Summary: fmt.Sprintf("the drop holds more than %d scans, and only the first are followed; drop them in separate folders", maxSeries),
}

var errOtherFiles = errors.New("the drop has changed since it was queued")

// listingError is a fault that needs no reading of the files.
type listingError struct{ *drop.Problem }

func (e listingError) Error() string { return e.Summary }

// judge turns the end of an attempt into its outcome and its reason.
func judge(err error, worker string) (job.Outcome, *drop.Problem) {
	if err == nil {
		return job.Finished, nil
	}
	explained := func(summary string) *drop.Problem {
		return &drop.Problem{Summary: summary, Detail: shorten(err.Error(), maxDetailBytes)}
	}
	listed, isListed := errors.AsType[listingError](err)
	_, isSettings := errors.AsType[*config.Error](err)
	switch {
	case errors.Is(err, ErrOwnOutput):
		return job.OwnOutput, nil
	case errors.Is(err, errStopWanted), errors.Is(err, errOtherFiles):
		return job.Setback, &drop.Problem{Summary: "worker " + worker + " sees other files in the drop than the service does; check that they share the inbox"}
	case isListed:
		return job.Finished, listed.Problem
	case isSettings:
		return job.Finished, explained("the drop's " + config.DropFile + " was refused")
	case errors.Is(err, fs.ErrPermission):
		return job.Finished, explained("a file cannot be opened (permission denied)")
	case fault.IsPermanent(err):
		return job.Finished, explained("the drop cannot be reconstructed as it is")
	}
	return job.Setback, explained(fmt.Sprintf("the reconstruction broke off (%v)", systemCause(err)))
}

// systemCause returns the part of an error that is sure to name no file.
func systemCause(err error) error {
	if number, ok := errors.AsType[syscall.Errno](err); ok {
		return number
	}
	return errors.New("an unexpected error")
}

// addSeries keeps the series of earlier attempts, and tells whether all fit.
func addSeries(j *job.Job, written []Series) bool {
	for _, series := range written {
		if slices.ContainsFunc(j.Series, func(known job.Series) bool { return known.Name == series.Name }) {
			continue
		}
		if len(j.Series) == maxSeries {
			return false
		}
		j.Series = append(j.Series, job.Series{
			Name: series.Name, Slices: series.Slices, Simulated: series.Simulated, AssumedPosition: series.AssumedPosition,
		})
	}
	return true
}

// shorten also keeps a file name in the text from steering a terminal.
func shorten(text string, maxBytes int) string {
	if len(text) > maxBytes {
		text = text[:maxBytes] + "..."
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) || r == '\n' || r == '\t' {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
