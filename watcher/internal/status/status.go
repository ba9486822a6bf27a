// Package status defines what the status command and the page show.
package status

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

// Arriving is the state of a drop that has no job yet.
const Arriving = "arriving"

// States lists every state that is shown, in the order of a job's life.
var States = []string{
	Arriving, string(job.Queued), string(job.Running), string(job.Waiting), string(job.Exporting),
	string(job.Done), string(job.Held), string(job.Failed), string(job.Skipped), string(job.Replaced), string(job.Removed),
	string(job.Dismissed),
}

// Status is the service at one moment.
type Status struct {
	Version int `json:"version"`
	// Running is false when the jobs were read from the queue, not from the service.
	Running bool `json:"running"`
	// Problems keep the service from reconstructing. They name no drop.
	Problems []string `json:"problems"`
	// ExportProblem delays only the export.
	ExportProblem string `json:"export_problem,omitempty"`
	// Jobs are in the order of their arrival.
	Jobs []Job `json:"jobs"`
}

// Job is one version of one drop. Drop and Reason may name a patient.
type Job struct {
	// ID is empty while the drop is arriving.
	ID        string       `json:"id"`
	Drop      string       `json:"drop"`
	State     string       `json:"state"`
	Reason    string       `json:"reason,omitempty"`
	Files     int          `json:"files"`
	SizeBytes int64        `json:"size_bytes"`
	Worker    string       `json:"worker,omitempty"`
	Progress  job.Progress `json:"progress"`
	Series    []Series     `json:"series"`
	CreatedAt time.Time    `json:"created_at"`
	UpdatedAt time.Time    `json:"updated_at"`

	NeedsPerson bool `json:"needs_person"`
	// Actions are those of retry, release and dismiss that the job takes now.
	Actions  []string `json:"actions,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Skipped has the flagged files first, and may list fewer than SkippedTotal.
	Skipped      []job.SkippedFile `json:"skipped,omitempty"`
	SkippedTotal int               `json:"skipped_total,omitempty"`
}

// Series is a folder in the outbox.
type Series struct {
	Name   string `json:"name"`
	Slices int    `json:"slices"`
	SentTo string `json:"sent_to,omitempty"`

	Description string `json:"description,omitempty"`
	Held        bool   `json:"held,omitempty"`
	// Cleared is set once keep-sent has taken the folder out of the outbox.
	Cleared bool `json:"cleared,omitempty"`
	// Withdraw marks a series in the PACS that a changed drop no longer gives.
	Withdraw bool `json:"withdraw,omitempty"`
}

// New describes stored jobs, and drops that are not complete.
func New(jobs []job.Job, arriving []drop.Drop) Status {
	shown := make([]Job, 0, len(jobs)+len(arriving))
	for _, stored := range jobs {
		shown = append(shown, Describe(stored))
	}
	for _, d := range arriving {
		at := d.ChangedAt.UTC()
		entry := Job{Drop: d.Key.Label(), State: Arriving, Files: d.Files, SizeBytes: d.SizeBytes, Series: []Series{}, CreatedAt: at, UpdatedAt: at}
		if d.NeedsMarker {
			entry.Reason = "its marker file is missing"
		}
		shown = append(shown, entry)
	}
	slices.SortFunc(shown, func(a, b Job) int { return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.Drop, b.Drop)) })
	return Status{Version: job.Version, Problems: []string{}, Jobs: shown}
}

// Describe hides the states that last only a moment.
func Describe(j job.Job) Job {
	shown := Job{
		ID: j.ID, Drop: j.Drop.Label(), State: string(j.State), Reason: j.Explain(true), Files: j.Files, SizeBytes: j.SizeBytes,
		Worker: j.Worker, Progress: j.Progress, Series: []Series{}, CreatedAt: j.CreatedAt, UpdatedAt: j.UpdatedAt,
		NeedsPerson: j.NeedsPerson() && j.Wanted == "",
		Warnings:    j.Remarks.Warnings, Skipped: j.Remarks.Skipped, SkippedTotal: j.Remarks.SkippedTotal,
	}
	switch {
	case j.Wanted == job.Retry:
		shown.State, shown.Reason = string(job.Queued), ""
	case j.Wanted == job.Release:
		shown.State, shown.Reason = string(job.Exporting), ""
	case j.Wanted == job.Dismiss:
		shown.State = string(j.StateOnceDismissed())
	case j.State == job.Returned:
		shown.State = string(job.Running)
	}
	for _, action := range job.Actions {
		if j.Wanted == "" && j.Hindrance(action) == "" {
			shown.Actions = append(shown.Actions, string(action))
		}
	}
	for _, series := range j.Series {
		shown.Series = append(shown.Series, Series{
			Name: series.Name, Slices: series.Slices, SentTo: series.SentTo, Description: series.Description,
			Held: series.Held != "" && j.Wanted != job.Release, Cleared: series.Cleared, Withdraw: series.Fate == job.Superseded,
		})
	}
	return shown
}

// IsAtWork tells whether the job is yet to end.
func (j Job) IsAtWork() bool { return j.State == Arriving || !job.State(j.State).IsFinal() }

// HeldCount is the number of series that a release would send.
func (j Job) HeldCount() (count int) {
	for _, series := range j.Series {
		if series.Held {
			count++
		}
	}
	return count
}

// Headline is the reason in one line. It leads with the cause, or for a replaced job with what is to be done.
func (j Job) Headline() string {
	reason := strings.TrimPrefix(j.Reason, job.Unusable+": ")
	if at := strings.Index(reason, "\nwithdraw "); at >= 0 {
		reason = reason[at:]
	}
	return strings.Join(strings.Fields(reason), " ")
}

// Summary says in a few words how far the job has come.
func (j Job) Summary() string {
	p := j.Progress
	if j.State == string(job.Running) || j.State == string(job.Queued) {
		switch {
		case p.Scans > 1:
			return fmt.Sprintf("scan %d/%d, %d/%d slices", p.Scan+1, p.Scans, p.Done, p.Total)
		case p.Total > 0:
			return fmt.Sprintf("%d/%d slices", p.Done, p.Total)
		}
	}
	sent := 0
	for _, series := range j.Series {
		if series.SentTo != "" {
			sent++
		}
	}
	switch {
	case sent > 0:
		return fmt.Sprintf("%d series, %d sent", len(j.Series), sent)
	case len(j.Series) > 0:
		return fmt.Sprintf("%d series", len(j.Series))
	case j.Files == 1:
		return "1 file"
	}
	return fmt.Sprintf("%d files", j.Files)
}

// Counts returns the number of jobs in each state.
func (s Status) Counts() map[string]int {
	counts := map[string]int{}
	for _, j := range s.Jobs {
		counts[j.State]++
	}
	return counts
}

// NeedingPerson counts the jobs that wait for a person.
func (s Status) NeedingPerson() (count int) {
	for _, j := range s.Jobs {
		if j.NeedsPerson {
			count++
		}
	}
	return count
}

// Find returns the job with that ID, the latest job of the drop of that name,
// or else the only job whose ID starts with name.
func (s Status) Find(name string) (Job, error) {
	const minPrefix = 4
	if index := slices.IndexFunc(s.Jobs, func(j Job) bool { return j.ID == name }); index >= 0 && name != "" {
		return s.Jobs[index], nil
	}
	var matches []Job
	for _, j := range slices.Backward(s.Jobs) {
		if j.Drop == strings.TrimRight(name, `/\`) || j.Drop == name {
			return j, nil
		}
		if len(name) >= minPrefix && strings.HasPrefix(j.ID, strings.ToLower(name)) {
			matches = append(matches, j)
		}
	}
	switch len(matches) {
	case 0:
		return Job{}, fmt.Errorf("no job or drop is named %q; imask-dicom status lists them", name)
	case 1:
		return matches[0], nil
	}
	return Job{}, fmt.Errorf("%d jobs start with %q; give more of the ID", len(matches), name)
}
