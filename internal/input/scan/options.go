package scan

import "github.com/imask-dicom/imask-dicom/dicomio"

// Options are the settings that shape a scan. A zero value means "from the input".
type Options struct {
	// Size and PixelMM choose the written image.
	Size    int
	PixelMM float64
	// LikeDir holds an image series whose grid is used.
	LikeDir string
	// Paired, unless nil, is the scanner's own series of a helix, and stands for LikeDir.
	Paired *dicomio.Series
	// Views is the number of simulated views (0 means 100), or thins measured ones.
	Views int
	// Photons is the incident count of a simulated ray; 0 adds no noise.
	Photons float64
	Seed    uint64
	// Restore projects images fully and adds no noise. ExactLengths says that the solver uses no Fourier projector.
	Restore, ExactLengths bool
	// WantPhotons asks for Slice.Photons where the input can tell them.
	WantPhotons bool
	// Threads bounds the goroutines that read and rebin; it is at least 1.
	Threads int
	// Scratch returns a private folder that lasts until the scan is closed. It is safe for concurrent use.
	Scratch func() (dir string, err error)

	// PatientPosition is a DICOM term such as FFS, or empty when unknown.
	PatientPosition string

	// ThicknessMM and SpacingMM cut slices from a helix.
	ThicknessMM float64
	SpacingMM   float64
	// TableHeightMM is nil when unknown.
	TableHeightMM *float64
	// CentralChannel counts from 1 and overrides the DICOM-CT-PD header.
	CentralChannel float64

	// CenterColumn is nil, or where the axis of raw projections falls.
	CenterColumn *float64
	// SlicePerRow keeps a slice for each row of a cone's detector, however coarse the pixels.
	SlicePerRow bool
	// FlatRows takes the middle rows of a cone as fans, and refuses the others.
	FlatRows bool
	// SkipCorrections names the raw-data corrections to leave out.
	SkipCorrections []string
}
