// Package scannerfile reads the parameter files that cone-beam scanners leave
// beside their views. It reports what a file says, in this project's frame,
// and leaves it to the caller to check that against the views.
package scannerfile

import (
	"errors"
	"fmt"
	"math"
	"path"
	"slices"
	"strings"
)

// MaxBytes bounds each file.
const MaxBytes = 4 << 20

// Scan is what a scanner's files say. A zero or nil field is one that they leave out.
type Scan struct {
	// Format names the kind of file, and Files all that were read.
	Format string
	Files  []string
	// The name of a view is ViewPrefix and a number, of IndexDigits digits if that is known.
	ViewPrefix  string
	IndexDigits int
	// Both prefixes are empty when the scanner has applied its fields already.
	FlatPrefix, DarkPrefix string

	SourceToAxisMM, SourceToDetectorMM float64
	PitchMM, RowPitchMM                float64
	Columns, Rows                      int
	// CenterColumn and CenterRow count from 0. A column is from the middle if CenterIsOffset.
	CenterColumn, CenterRow *float64
	CenterIsOffset          bool
	// RollDeg has an unknown sign.
	RollDeg float64
	// White is the count with no sample.
	White float64

	// Views may be one more or less than there are images.
	Views             int
	StartDeg, StepDeg float64
	// LastDeg is set in place of StepDeg when the views are spread up to and including it.
	LastDeg *float64
	// AnglesDeg outranks the others, and may have an entry too many.
	AnglesDeg []float64
	// SenseIsKnown is set when the sign of the angles has been checked on measured views.
	SenseIsKnown bool

	// Doubts holds a sentence for each thing in the files that may spoil the image.
	Doubts []Doubt
}

// Doubt concerns a key of scan.yaml, and lapses when that is set.
type Doubt struct{ Key, Text string }

// Folder is the files that lie together, by their base names.
type Folder struct {
	Names []string
	Text  func(name string) (string, error)
}

// format is one maker's files.
type format interface {
	name() string
	// claims judges a name in lower case.
	claims(file string) bool
	// read returns ErrOtherFile when the content is not of the format after all.
	read(file string, folder *reader) (Scan, error)
}

var formats = []format{nikon{}, skyScan{}, phoenix{}, flexRay{}}

// ErrOtherFile is returned for a file that is no scanner's.
var ErrOtherFile = errors.New("not a scanner's parameter file")

// Claims reports whether a file's name may be that of a parameter file.
func Claims(file string) bool { return formatOf(file) != nil }

func formatOf(file string) format {
	if place := slices.IndexFunc(formats, func(f format) bool { return f.claims(strings.ToLower(file)) }); place >= 0 {
		return formats[place]
	}
	return nil
}

// Read reads a parameter file with those beside it that belong to it. After
// an error, the Scan still tells what it can of the format and the names.
func Read(file string, folder Folder) (Scan, error) {
	chosen := formatOf(file)
	if chosen == nil {
		return Scan{}, ErrOtherFile
	}
	files := &reader{Folder: folder}
	found, err := chosen.read(file, files)
	found.Format, found.Files = chosen.name(), files.used
	if files.fault != nil && !errors.Is(err, ErrOtherFile) {
		return found, files.fault
	} else if err == nil {
		err = found.validate()
	}
	if err != nil {
		return found, fmt.Errorf("%s: %w", file, err)
	}
	return found, nil
}

func (s Scan) validate() error {
	switch {
	case !(s.SourceToAxisMM > 0 && s.SourceToDetectorMM > 0 && s.PitchMM > 0 && s.RowPitchMM >= 0) || math.IsInf(s.PitchMM+s.RowPitchMM, 0):
		return errors.New("the distances or the pixel size are missing; copy the file again")
	case s.SourceToAxisMM > s.SourceToDetectorMM:
		return fmt.Errorf("the axis, %g mm from the source, lies beyond the detector at %g", s.SourceToAxisMM, s.SourceToDetectorMM)
	}
	return nil
}

// choosePitch prefers the pitch that the voxel gives, since that is what a calibration sets.
// The panel's own is more exact where both agree, and may be that before binning.
func (s *Scan) choosePitch(panelMM, voxelMM float64) {
	const tolerance = 0.01
	s.PitchMM = panelMM
	if voxelMM == 0 || s.SourceToAxisMM == 0 {
		return
	}
	magnifiedMM := voxelMM * s.SourceToDetectorMM / s.SourceToAxisMM
	binning := max(math.Round(magnifiedMM/panelMM), 1)
	if s.PitchMM = panelMM * binning; !(math.Abs(magnifiedMM/s.PitchMM-1) <= tolerance) {
		if s.PitchMM = magnifiedMM; panelMM != 0 {
			s.doubt("pixel_mm", "The scanner's file gives a pitch of %.5g mm and, through its voxel, one of %.5g, which was taken.", panelMM*binning, magnifiedMM)
		}
	}
}

func (s *Scan) doubt(key, format string, args ...any) {
	s.Doubts = append(s.Doubts, Doubt{key, fmt.Sprintf(format, args...)})
}

// checkUpright refuses an axis that leans towards the source.
func checkUpright(key string, tiltDeg float64) error {
	const mostTiltDeg = 1
	if math.Abs(tiltDeg) > mostTiltDeg {
		return fmt.Errorf("%s is %g degrees, and an axis that leans towards the source is not supported", key, tiltDeg)
	}
	return nil
}

var errNoCircle = errors.New("the scan does not follow a circle, and no other path is supported")

func stemOf(file string) string { return strings.TrimSuffix(file, path.Ext(file)) }
