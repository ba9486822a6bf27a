package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/imask-dicom/imask-dicom/convert"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
)

// jsonOutputVersion is the version of what convert and inspect print with --json.
const jsonOutputVersion = 1

// convertSummary is what convert --json prints.
type convertSummary struct {
	Version int             `json:"version"`
	Scans   []convertedScan `json:"scans"`
	Skipped []scan.Skipped  `json:"skipped"`
}

type convertedScan struct {
	Name        string              `json:"name"`
	Error       string              `json:"error,omitempty"`
	Dir         string              `json:"dir,omitempty"`
	SeriesUID   string              `json:"series_uid,omitempty"`
	Description string              `json:"description,omitempty"`
	Slices      int                 `json:"slices,omitempty"`
	Existed     bool                `json:"existed,omitempty"`
	RMSErrorHU  *float64            `json:"rms_error_hu,omitempty"`
	Comparison  *convert.Comparison `json:"comparison,omitempty"`
	Warnings    []string            `json:"warnings,omitempty"`
	Export      *exportSummary      `json:"export,omitempty"`

	series convert.Series
}

type exportSummary struct {
	Stored int    `json:"stored"`
	Total  int    `json:"total"`
	Error  string `json:"error,omitempty"`
}

func newConvertedScan(series convert.Series) convertedScan {
	converted := convertedScan{
		Name: series.Name, Dir: series.Dir, SeriesUID: series.UID, Description: series.Description, Slices: series.Slices,
		Existed: series.Existed, RMSErrorHU: series.RMSErrorHU, Comparison: series.Comparison, Warnings: series.Warnings, series: series,
	}
	if series.Err != nil {
		converted.Error = series.Err.Error()
	}
	return converted
}

func (c convertedScan) print(out io.Writer) {
	fmt.Fprintf(out, "%s: %s of %dx%d", printable(c.Dir), counted(c.Slices, "slice"), c.series.Columns, c.series.Rows)
	defer fmt.Fprintf(out, ": \"%s\"\n", printable(c.Description))
	if c.Existed {
		fmt.Fprint(out, ", already there (--force makes it again)")
		return
	}
	fmt.Fprintf(out, " in %.1f s", c.series.Seconds)
	if c.RMSErrorHU != nil {
		fmt.Fprintf(out, ", simulated, %.1f HU (RMS) from the source", *c.RMSErrorHU)
	}
	if c.Comparison != nil {
		fmt.Fprintf(out, ", %.1f HU (RMS) and %+.1f HU (mean) from the scanner's images", c.Comparison.RMSDifferenceHU, c.Comparison.MeanDifferenceHU)
	}
}

func (c convertedScan) printProblems(out io.Writer) {
	if c.series.Err != nil {
		fmt.Fprintf(out, "failed: %s: %s\n", printable(c.Name), printableLines(c.Error))
	}
	for _, warning := range c.Warnings {
		fmt.Fprintf(out, "warning: %s: %s\n", printable(c.Name), printable(warning))
	}
}

func (s convertSummary) err() error {
	var failures []error
	unsent := 0
	for _, converted := range s.Scans {
		if converted.series.Err != nil {
			failures = append(failures, converted.series.Err)
		} else if converted.Export != nil && converted.Export.Error != "" {
			unsent++
		}
	}
	if len(failures) == 0 && unsent > 0 {
		return partialError{fmt.Errorf("%d of %d series were written but not sent", unsent, len(s.Scans))}
	}
	return scanFailures(failures, len(s.Scans))
}

// scanFailures sums up errors that have been printed, with the exit code that they deserve.
func scanFailures(failures []error, scans int) error {
	err := fmt.Errorf("%d of %d scans failed", len(failures), scans)
	if scans == 1 {
		err = errors.New("the scan failed")
	}
	switch {
	case len(failures) == 0:
		return nil
	case len(failures) < scans:
		return partialError{err}
	}
	for _, failure := range failures {
		if !isA[*scan.Refusal](failure) {
			return err
		}
	}
	return scan.Refuse(err)
}

func printSkipped(out io.Writer, indent string, skipped []scan.Skipped) {
	const maxLines = 20
	lines := pipeline.SummarizeSkipped(skipped)
	for _, line := range lines[:min(len(lines), maxLines)] {
		fmt.Fprintf(out, "%sskipped %s\n", indent, printable(line))
	}
	if len(lines) > maxLines {
		fmt.Fprintf(out, "%sskipped more; --json lists them all\n", indent)
	}
}
