package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"

	"github.com/imask-dicom/imask-dicom/internal/output/export"
)

const sendReportVersion = 1

// sendReport is what send --json prints.
type sendReport struct {
	Version int          `json:"version"`
	Series  []sentSeries `json:"series"`
}

type sentSeries struct {
	Folder    string         `json:"folder"`
	Stored    int            `json:"stored"`
	Total     int            `json:"total"`
	Error     string         `json:"error,omitempty"`
	Temporary bool           `json:"temporary,omitempty"`
	Instances []sentInstance `json:"instances,omitempty"`

	err error
}

type sentInstance struct {
	File    string `json:"file"`
	UID     string `json:"uid,omitempty"`
	Stored  bool   `json:"stored"`
	Error   string `json:"error,omitempty"`
	Warning string `json:"warning,omitempty"`
	Comment string `json:"comment,omitempty"`
}

func newSentSeries(folder string, result export.Result, err error) sentSeries {
	series := sentSeries{Folder: folder, Stored: result.Stored, Total: result.Total, err: err}
	if err != nil {
		series.Error, series.Temporary = err.Error(), export.IsTemporary(err)
	}
	for _, outcome := range result.Instances {
		instance := sentInstance{
			File: filepath.Base(outcome.Path), UID: outcome.InstanceUID, Stored: outcome.Err == nil,
			Warning: outcome.Warning, Comment: outcome.Comment,
		}
		if outcome.Err != nil {
			instance.Error = outcome.Err.Error()
		}
		series.Instances = append(series.Instances, instance)
	}
	return series
}

// print gives each failure or warning once, with the first file that it befell.
func (s sentSeries) print(out io.Writer) {
	fmt.Fprintf(out, "%s: %d of %d instances stored\n", printable(s.Folder), s.Stored, s.Total)
	if len(s.Instances) == 0 {
		fmt.Fprintf(out, "  %s\n", printable(s.Error))
	}
	var firsts []sentInstance
	counts := map[string]int{}
	for _, instance := range s.Instances {
		remark := instance.remark()
		if counts[remark]++; remark != "" && counts[remark] == 1 {
			firsts = append(firsts, instance)
		}
	}
	for _, first := range firsts {
		files, remark := first.File, first.remark()
		if others := counts[remark] - 1; others > 0 {
			files += fmt.Sprintf(" and %d more", others)
		}
		if first.Comment != "" {
			remark += fmt.Sprintf("; it says %q", first.Comment)
		}
		fmt.Fprintf(out, "  %s: %s\n", printable(files), printable(remark))
	}
}

func (i sentInstance) remark() string { return cmp.Or(i.Error, i.Warning) }

// failure is nil when every instance was stored, and partial when any was.
func (r sendReport) failure() error {
	var first error
	failed, stored := 0, 0
	for _, series := range r.Series {
		stored += series.Stored
		if series.err != nil {
			first = cmp.Or(first, series.err)
			failed++
		}
	}
	if failed > 0 && len(r.Series) > 1 {
		first = fmt.Errorf("%d of %d series failed; the first: %w", failed, len(r.Series), first)
	}
	if failed > 0 && stored > 0 {
		return partialError{first}
	}
	return first
}
