package job

import (
	"slices"
	"strings"
)

var stateTexts = map[State]string{
	Waiting:  "the export waits until the drop has been quiet for export-quiet, or has a marker",
	Skipped:  "the drop holds only series that imask-dicom wrote",
	Replaced: "the drop changed afterwards, and runs as a new job; series of this job may rest on an unfinished copy",
	Removed:  "the drop was removed from the inbox before it was finished",
}

// Explain says in plain words why the job is where it is, a reason a line.
// Without withNames, it names no file and no patient.
func (j Job) Explain(withNames bool) string {
	lines := []string{stateTexts[j.State]}
	switch {
	case j.Failure == nil:
	case withNames && j.Failure.Detail != "":
		lines = append(lines, j.Failure.Summary+": "+j.Failure.Detail)
	default:
		lines = append(lines, j.Failure.Summary)
	}
	for _, series := range j.Series {
		if line := "not exported: " + series.Held + series.Refused; series.Held+series.Refused != "" && !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}
