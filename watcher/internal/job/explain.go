package job

import (
	"fmt"
	"slices"
	"strings"
)

// Unusable sums up a failure that only its detail explains.
const Unusable = "the drop cannot be reconstructed as it is"

var stateTexts = map[State]string{
	Waiting:   "the export waits until the drop has been quiet for export-quiet, or has a marker",
	Skipped:   "the drop holds only series that imask-dicom wrote",
	Replaced:  "the drop changed afterwards, and runs as a new job; series of this job may rest on an unfinished copy",
	Removed:   "the drop was removed from the inbox before it was finished",
	Dismissed: "a person closed this job",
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
	if withNames && j.PACSRemark != "" {
		lines = append(lines, "the PACS says: "+j.PACSRemark)
	}
	if j.State == Replaced {
		lines = append(lines, j.withdrawals()...)
	} else {
		lines = append(lines, j.Remarks.explainFlagged(withNames))
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

func (j Job) withdrawals() (lines []string) {
	for _, series := range j.Series {
		switch {
		case series.Fate == Superseded:
			lines = append(lines, fmt.Sprintf("withdraw series %s from %s: the changed drop no longer gives it (if it now holds another scan, dismiss this job)", series.Name, series.SentTo))
		case series.IsDisowned():
			lines = append(lines, fmt.Sprintf("withdraw series %s from %s, unless the changed drop gives it again", series.Name, series.SentTo))
		}
	}
	return lines
}

func (r Remarks) explainFlagged(withNames bool) string {
	// The flagged ones come first.
	if len(r.Skipped) == 0 || !r.Skipped[0].Flagged {
		return ""
	}
	what := "a file"
	if withNames && r.Skipped[0].Name != "" {
		what = r.Skipped[0].Name
	}
	if len(r.Skipped) > 1 && r.Skipped[1].Flagged {
		what += ", among others,"
	}
	return "do not clear the drop yet: " + what + " was skipped, but looks like a scan or like settings"
}
