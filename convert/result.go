package convert

import (
	"errors"
	"fmt"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
)

// Result is the end of a run.
type Result struct {
	// Series has an entry for each scan, also for those that failed.
	Series  []Series
	Skipped []Skipped
}

// Skipped is a file that belongs to no scan: its Name, which is empty under
// de-identification, and the Reason.
type Skipped = scan.Skipped

// Comparison is of a series less the scanner's images: its MeanDifferenceHU and
// RMSDifferenceHU, and in BetterFit any mirror image or shift that would fit them better.
type Comparison = report.Comparison

// Series is what became of one scan: either Err, or the fields below it. The
// report.json in Dir tells the rest.
type Series struct {
	// Name tells which scan is meant. Err may name files or a patient, and so
	// may Name unless the run has a Key.
	Name string
	Err  error

	Dir, UID, Description string
	Slices, Columns, Rows int
	// Existed is set when the series was already there and was left alone.
	Existed bool
	// Warnings are for the user. They name each value that was assumed.
	Warnings []string
	// AssumedPosition is set when left and right rest on an assumption, and Doubts give each such one.
	AssumedPosition bool
	Doubts          []string
	// Simulated is set when the projections were computed from images.
	Simulated bool
	// RMSErrorHU is nil, or the difference from those images.
	RMSErrorHU *float64
	// Comparison is nil, or the difference from the scanner's own images of a helix.
	Comparison *Comparison
	Seconds    float64
}

func newSeries(outcome pipeline.Outcome) Series {
	if outcome.Err != nil {
		return Series{Name: outcome.Name, Err: outcome.Err}
	}
	made := outcome.Report
	var doubts []string
	for _, assumption := range made.Input.Assumptions {
		if assumption.CanMirror() {
			doubts = append(doubts, strings.TrimSuffix(assumption.Text, ".")+" (see "+assumption.Key+").")
		}
	}
	return Series{
		Name: outcome.Name, Dir: outcome.Dir, UID: made.Series.UID, Description: made.Series.Description,
		Slices: len(made.Slices), Columns: made.Input.Geometry.Columns, Rows: made.Input.Geometry.Rows,
		Existed:         outcome.Existed,
		Warnings:        made.Warnings,
		AssumedPosition: made.Input.AssumedPatientPosition(),
		Doubts:          doubts,
		Simulated:       made.Input.Simulated,
		RMSErrorHU:      made.RMSErrorHU,
		Comparison:      made.Comparison,
		Seconds:         made.Seconds,
	}
}

// Err joins the errors of the scans that failed, and is nil when none did.
func (r Result) Err() error {
	var failures []error
	for _, series := range r.Series {
		if series.Err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", series.Name, series.Err))
		}
	}
	return errors.Join(failures...)
}
