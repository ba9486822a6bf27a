// Package pipeline turns a folder of scans into finished series folders: it
// lists the files, finds the scans, streams their slices through the solver,
// and publishes each series whole or not at all. Both convert and watch call it.
package pipeline

import (
	"errors"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/deidentify"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// Input says where scans are looked for. It is only read.
type Input struct {
	// Path is a folder or one file. An archive counts as its unpacked folder.
	Path string
	// Names, unless nil, are the only files used. They are relative to Path.
	Names []string
	// Confined is for a drop: it refuses every link that leads out of Path, and
	// applies the settings in an archive that is all of the input.
	Confined bool
	// SkipOwnImages leaves out this program's images wherever they lie, so that a
	// PACS that forwards them starts no loop. Its series folders below Path always are.
	SkipOwnImages bool

	// threads unpack an archive.
	threads int
}

// Request is one run over one input.
type Request struct {
	Input    Input
	Settings config.Reconstruction
	// Key, unless nil, de-identifies all that is written.
	Key *deidentify.Key
	// Threads is at least 1.
	Threads int

	OutputDir string
	// Force replaces a series that is already in OutputDir.
	Force bool
	// WorkDir holds unfinished series, and must be on the disk of OutputDir.
	// Slices that an earlier run finished there are reused, even after a kill or
	// a power cut, and the caller removes it. When it is empty, a hidden folder
	// in OutputDir serves for this run alone.
	WorkDir string

	// OnProgress is called before a scan's first slice and after each one, never concurrently.
	OnProgress func(Progress)
	// BeforePublish is called when a series is ready to appear. An error fails that scan.
	BeforePublish func() error
	// OnOutcome is called as each scan ends.
	OnOutcome func(Outcome)
}

// Progress counts the slices of one scan. Reused slices are done.
type Progress struct {
	// Scan counts from 0 up to Scans.
	Scan, Scans int
	Done, Total int
	// Left estimates the time that this scan still needs. It is 0 until a slab is solved.
	Left time.Duration
}

// Outcome is the end of one scan: either Err, or Dir and Report.
type Outcome struct {
	// Name tells the user which scan is meant. Err may name files or a patient,
	// and so may Name unless the request has a Key.
	Name string
	Err  error

	Dir    string
	Report *report.Report
	// Existed is set when the series was already there and was left alone.
	Existed bool
}

// Result is the end of a Request.
type Result struct {
	Outcomes []Outcome
	// Skipped are the files that belong to no scan.
	Skipped []scan.Skipped
}

// An input without scans gives a *scan.Refusal that wraps one of these.
var (
	ErrNoScan        = errors.New("no scan found")
	ErrOnlyOwnOutput = errors.New("it holds only series that imask-dicom wrote")
)
