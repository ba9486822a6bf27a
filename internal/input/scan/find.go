package scan

import (
	"context"

	"github.com/imask-dicom/imask-dicom/dicomio"
)

// File is a regular file below the input.
type File struct {
	// Path opens the file.
	Path string
	// Name is relative to the input, with forward slashes.
	Name      string
	SizeBytes int64
}

// Skipped is a file that belongs to no scan.
type Skipped struct {
	Name string `json:"name,omitempty"`
	// Reason holds no patient or file name.
	Reason string `json:"reason"`
	// Flagged is set when the file looks like a scan, or like settings that were meant to apply.
	Flagged bool `json:"flagged,omitempty"`
}

// ReasonScannersOwn is that of an image which its scanner made from the views, or has applied to them.
const ReasonScannersOwn = "the scanner's own reconstruction, preview or calibration"

// Candidate is a group of files that looks like one scan. A damaged scan is
// still a candidate: its Open says what is wrong, and fails that scan alone.
type Candidate struct {
	// Name tells the user which scan is meant.
	Name  string
	Files []File
	Open  func(ctx context.Context, options Options) (Scan, error)

	// The rest serves to choose and pair scans before they are opened, and is empty when unknown.
	// Kind is empty for raw projections, whose files tell it only then.
	Kind                   Kind
	Description, SeriesUID string
	Identity               dicomio.Identity
	// Images is the series of a candidate of CT images.
	Images *dicomio.Series

	// Paired is nil, or the scanner's images that were found for a helix.
	Paired *Candidate
	// Among is what is known of all the scans of the input, if there are several.
	Among []Layout
}

// Findings divides a list of files.
type Findings struct {
	Candidates []Candidate
	Skipped    []Skipped
	// Rest is left for the next Finder.
	Rest []File
}

// Finder claims the files of one kind of input. It fails only when ctx ends.
type Finder func(ctx context.Context, files []File) (Findings, error)
