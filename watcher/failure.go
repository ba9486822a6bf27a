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
	// Only the first series of a job keep their description and their own reason to be held.
	maxDescribedSeries = 100
	maxWarnings        = 50
	maxSkipped         = 100
	maxRemarkBytes     = 500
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
		return job.Finished, explained(job.Unusable)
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
		added := job.Series{Name: series.Name, Slices: series.Slices, Simulated: series.Simulated, AssumedPosition: series.AssumedPosition}
		if len(j.Series) < maxDescribedSeries {
			added.Description, added.Assumption = shorten(series.Description, maxRemarkBytes/4), shorten(series.Assumption, maxRemarkBytes)
		}
		j.Series = append(j.Series, added)
	}
	return true
}

// fitRemarks keeps each warning once. Of the skipped files it keeps the flagged
// ones first, and gives every reason a place before any gets a second.
func fitRemarks(warnings []string, skipped []Skipped) (remarks job.Remarks) {
	for _, warning := range warnings {
		if warning = shorten(warning, maxRemarkBytes); len(remarks.Warnings) <= maxWarnings && !slices.Contains(remarks.Warnings, warning) {
			remarks.Warnings = append(remarks.Warnings, warning)
		}
	}
	if len(remarks.Warnings) > maxWarnings {
		remarks.Warnings[maxWarnings] = "more warnings are in the reports of the series"
	}
	type ranked struct {
		Skipped
		rank int
	}
	files, seen := make([]ranked, len(skipped)), map[Skipped]int{}
	for i, file := range skipped {
		kind := Skipped{Reason: file.Reason, Flagged: file.Flagged}
		files[i] = ranked{file, seen[kind]}
		if seen[kind]++; !file.Flagged {
			files[i].rank += len(skipped)
		}
	}
	slices.SortStableFunc(files, func(a, b ranked) int { return a.rank - b.rank })
	for _, file := range files[:min(len(files), maxSkipped)] {
		file.Name, file.Reason = shorten(file.Name, maxRemarkBytes/2), shorten(file.Reason, maxRemarkBytes/2)
		remarks.Skipped = append(remarks.Skipped, file.Skipped)
	}
	remarks.SkippedTotal = len(skipped)
	return remarks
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
