// Package scan is where the three kinds of input meet: a scan tells its
// parallel geometry and patient frame, and yields one sinogram per slice.
package scan

import (
	"context"
	"crypto/sha256"
	"fmt"
	"image"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/cone"
)

// Scan is an opened input.
type Scan interface {
	Layout() Layout
	// Digest identifies the content of the input, whatever its folder is called.
	Digest(ctx context.Context) ([sha256.Size]byte, error)
	// Read returns one slice, the same in any order of calls. It is safe for
	// concurrent use and fastest when the indices roughly rise.
	Read(ctx context.Context, index int) (Slice, error)
	Close() error
}

// Kind names a kind of input in reports.
type Kind string

// The kinds of input.
const (
	ImageSeries Kind = "ct-images"
	RawFolder   Kind = "raw-projections"
	CTPD        Kind = "dicom-ct-pd"
)

// Layout is all that is known of a scan before its slices are read.
type Layout struct {
	Kind Kind
	Beam geometry.Parallel
	// Cone is nil, unless the slices must be solved as a volume. Read then returns
	// its detector rows, Beam only sums them up, and Limit is the default range.
	Cone *cone.Geometry `json:",omitempty"`
	// Grid is solved on, and covers everything that the rays cross.
	Grid geometry.Grid
	// Crop is the part of Grid that is written.
	Crop image.Rectangle
	// Planes has one entry per slice, and places the cropped image.
	Planes []dicomio.Plane
	// Limit is nil, or names the only slices that can be reconstructed.
	Limit *SliceLimit
	// Sources is empty, or names the source image of each slice.
	Sources  []dicomio.Reference
	Identity dicomio.Identity
	Origin   dicomio.Origin
	// Scanner is empty, or holds for each slice the scanner's own image of it, on the same pixels.
	Scanner []*dicomio.Slice `json:"-"`
	// WaterPerMM turns attenuation into HU. With 0 the output stays attenuation.
	WaterPerMM float64
	// Simulated is set when the projections were computed from images.
	Simulated bool
	// Restored is set when they stand for the images themselves, whose noise is to be lowered.
	Restored bool `json:",omitempty"`
	// OffsetHU is added to what is written, where no attenuation stands for less than air.
	OffsetHU float64 `json:",omitempty"`

	Facts       []Fact
	Assumptions []Assumption
	Corrections []string
	Skipped     []Skipped
}

// SliceLimit is a range of slices that excludes End, and why the others are refused.
type SliceLimit struct {
	First, End int
	Reason     string
}

// Refusal answers a request for other slices.
func (l SliceLimit) Refusal() error {
	return Refuse(fmt.Errorf("only slices %d:%d can be reconstructed: %s; choose within them with --slices", l.First, l.End, l.Reason))
}

// Slice is the data of one slice. The caller owns the arrays.
type Slice struct {
	// Sinogram holds line integrals on Layout.Beam.
	Sinogram []float32
	// Photons is nil, or is proportional to the inverse variance of each
	// sample. It is filled only when Options.WantPhotons is set.
	Photons []float32
	// TruthPerMM is nil, or the image on Layout.Grid that Sinogram was simulated from.
	TruthPerMM []float32
	// ImageNoisePerMM and Padding are those of an image that is restored.
	ImageNoisePerMM float64
	Padding         Padding
}

// Padding is what is written outside the scanned field.
type Padding struct {
	// Covers is nil, or marks those pixels of Layout.Grid.
	Covers     []bool
	HU         float32
	IsDeclared bool
}

// Fact is something read or inferred from the input. It holds no patient or file name.
type Fact struct {
	Key   string `json:"key"`
	Value string `json:"value"`
	// Source says where the value came from, such as "scan.yaml" or "opposed views".
	Source string `json:"source"`
}

// Assumption is a default that stood in for a fact the input does not hold.
// It goes into the series' comments, so it holds no patient or file name.
type Assumption struct {
	// Key is the setting, scan.yaml key or DICOM attribute that it concerns.
	Key  string `json:"key"`
	Text string `json:"text"`
	// Mirrors is set when the image is mirrored if the assumption is wrong. It
	// marks the preview, and the watcher holds the series.
	Mirrors bool `json:"mirrors,omitempty"`
}

// CanMirror is also true of an assumed position, with or without the mark.
func (a Assumption) CanMirror() bool { return a.Mirrors || a.Key == KeyPatientPosition }

func (a Assumption) String() string { return a.Text + " (see " + a.Key + ")" }

// KeyPatientPosition marks the assumption that may swap left and right.
const KeyPatientPosition = "patient-position"
