// Package job defines the stored record of one version of one drop.
package job

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
)

// Version is that of every format that the watcher stores.
const Version = 1

// ErrNewer is wrapped by the error for data from a later version of the program.
var ErrNewer = errors.New("it was written by a newer imask-dicom; upgrade this one")

// State is the stage that a job has reached.
type State string

// A worker moves a job from Queued through Running to Returned. The service
// makes every other move, so that only it writes notes and the record.
const (
	Queued    State = "queued"
	Running   State = "running"
	Returned  State = "returned"
	Waiting   State = "waiting"
	Exporting State = "exporting"

	Done      State = "done"
	Held      State = "held"
	Failed    State = "failed"
	Skipped   State = "skipped"
	Replaced  State = "replaced"
	Removed   State = "removed"
	Dismissed State = "dismissed"
)

// NeedsWorker tells whether the job belongs on the work queue.
func (s State) NeedsWorker() bool { return s == Queued || s == Running }

// IsFinal tells whether nothing more happens unless the drop changes or is retried.
func (s State) IsFinal() bool {
	return !s.NeedsWorker() && s != Returned && s != Waiting && s != Exporting
}

// Outcome is why a job was returned.
type Outcome string

// Finished covers failures that trying again would not cure.
const (
	Finished  Outcome = "finished"
	OwnOutput Outcome = "own-output"
	Setback   Outcome = "setback"
)

// Job is one record.
type Job struct {
	Version   int      `json:"version"`
	ID        string   `json:"id"`
	Drop      drop.Key `json:"drop"`
	Shape     string   `json:"shape"`
	Files     int      `json:"files"`
	SizeBytes int64    `json:"size_bytes"`
	Marked    bool     `json:"marked,omitempty"`

	State State `json:"state"`
	// Round counts the times that the job was queued. A ticket is good for one round.
	Round     int       `json:"round"`
	NotBefore time.Time `json:"not_before,omitzero"`
	// Attempts counts the starts since the job last got beyond Furthest.
	Attempts int      `json:"attempts,omitempty"`
	Worker   string   `json:"worker,omitempty"`
	Claim    string   `json:"claim,omitempty"`
	Progress Progress `json:"progress,omitzero"`
	Furthest Progress `json:"furthest,omitzero"`

	StopWanted bool `json:"stop_wanted,omitempty"`
	// Wanted waits for the service to carry it out.
	Wanted   Action `json:"wanted,omitempty"`
	WantedBy string `json:"wanted_by,omitempty"`
	// Acknowledged is set once a person has dismissed what a done or replaced job had to say.
	Acknowledged bool `json:"acknowledged,omitempty"`

	Outcome Outcome  `json:"outcome,omitempty"`
	Series  []Series `json:"series,omitempty"`
	// Failure is the final reason, or that of the latest setback.
	Failure *drop.Problem `json:"failure,omitempty"`
	Remarks Remarks       `json:"remarks,omitzero"`
	// PACSRemark is the PACS's own words on its latest refusal. It may name a patient.
	PACSRemark string `json:"pacs_remark,omitempty"`

	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	// OutdatedAt is set while the inbox does not hold this version of the drop.
	OutdatedAt time.Time `json:"outdated_at,omitzero"`
	// Departed is set once the drop was seen gone: a later drop of its name is another scan.
	Departed bool `json:"departed,omitempty"`

	// Revision is the store's, and 0 for a new job.
	Revision uint64 `json:"-"`
}

// Progress counts the slices of one of a drop's scans.
type Progress struct {
	Scan  int `json:"scan"`
	Scans int `json:"scans"`
	Done  int `json:"done"`
	Total int `json:"total"`
}

// IsBeyond tells whether p shows more finished work than other.
func (p Progress) IsBeyond(other Progress) bool {
	return p.Scan > other.Scan || p.Scan == other.Scan && p.Done > other.Done
}

// Remarks are what a reconstruction has to say besides its series. They may name files.
type Remarks struct {
	Warnings []string      `json:"warnings,omitempty"`
	Skipped  []SkippedFile `json:"skipped,omitempty"`
	// SkippedTotal also counts the files that Skipped has no room for.
	SkippedTotal int `json:"skipped_total,omitempty"`
}

// SkippedFile is a file of the drop that went into no series.
type SkippedFile struct {
	Name string `json:"name,omitempty"`
	// Reason holds no patient or file name.
	Reason string `json:"reason"`
	// Flagged says that the file looks like a scan or like settings, and would be missed.
	Flagged bool `json:"flagged,omitempty"`
}

// Series is a folder in the outbox.
type Series struct {
	Name            string `json:"name"`
	Description     string `json:"description,omitempty"`
	Slices          int    `json:"slices"`
	Simulated       bool   `json:"simulated,omitempty"`
	AssumedPosition bool   `json:"assumed_position,omitempty"`
	Assumption      string `json:"assumption,omitempty"`
	// Released lifts every reason to hold the series.
	Released bool `json:"released,omitempty"`

	// At most one of these three is set.
	SentTo  string `json:"sent_to,omitempty"`
	Held    string `json:"held,omitempty"`
	Refused string `json:"refused,omitempty"`

	// SentAt may be zero although SentTo is set; the job's UpdatedAt is then no earlier.
	SentAt time.Time `json:"sent_at,omitzero"`
	// Cleared is set once keep-sent has taken the folder out of the outbox.
	Cleared bool `json:"cleared,omitempty"`
	Fate    Fate `json:"fate,omitempty"`
}

// Fate is what the newest version of a drop made of a series that a replaced job
// had sent. It is empty while that is not known.
type Fate string

// A Confirmed series was made again, and a Superseded one was not.
const (
	Confirmed  Fate = "confirmed"
	Superseded Fate = "superseded"
)

// IsDisowned tells whether a replaced job's series may be wrong, and is in a PACS.
func (s Series) IsDisowned() bool { return s.SentTo != "" && s.Fate != Confirmed }

// Clone returns a copy that may be changed.
func (j Job) Clone() Job {
	j.Series = slices.Clone(j.Series)
	return j
}

// HasUnsent tells whether any series has not reached a PACS.
func (j Job) HasUnsent() bool {
	return slices.ContainsFunc(j.Series, func(s Series) bool { return s.SentTo == "" })
}

// Find returns the series of that name.
func (j Job) Find(name string) (Series, bool) {
	for _, series := range j.Series {
		if series.Name == name {
			return series, true
		}
	}
	return Series{}, false
}

// DecodeRecord reads a job, also one whose retry is stored as retry_wanted.
func DecodeRecord(data []byte) (Job, error) {
	stored, err := Decode[struct {
		Job
		RetryWanted bool `json:"retry_wanted"`
	}](data)
	if stored.RetryWanted {
		stored.Wanted = Retry
	}
	return stored.Job, err
}

// Decode reads any stored value, after checking its version.
func Decode[T any](data []byte) (T, error) {
	var value T
	var header struct {
		Version int `json:"version"`
	}
	switch err := json.Unmarshal(data, &header); {
	case err != nil:
		return value, err
	case header.Version > Version:
		return value, fmt.Errorf("the state has version %d: %w", header.Version, ErrNewer)
	case header.Version < 1:
		return value, errors.New("a stored value has no version")
	}
	err := json.Unmarshal(data, &value)
	return value, err
}
