// Package helixsim writes DICOM-CT-PD scans of analytic phantoms, by tracing a
// ray from the focal spot to each detector element. It judges the reader and
// the rebinner, so it shares no tag, formula or type with them.
package helixsim

import (
	"errors"
	"fmt"
	"math"

	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// Scanner is a gantry. Its detector is an arc around the nominal source.
type Scanner struct {
	// IsGE selects GE's conventions in place of those of Siemens.
	IsGE             bool
	Channels, Rows   int
	ChannelMM, RowMM float64
	// OffsetChannels leads from the middle of the detector to the ray through the axis.
	OffsetChannels                     float64
	SourceToAxisMM, SourceToDetectorMM float64
	ViewsPerTurn                       int
}

// Siemens returns the scanner of the public abdomen scans.
func Siemens() Scanner {
	return Scanner{Channels: 736, Rows: 64, ChannelMM: 1.2858393, RowMM: 1.0947227, OffsetChannels: 1.125,
		SourceToAxisMM: 595, SourceToDetectorMM: 1085.6, ViewsPerTurn: 2304}
}

// GE returns a scanner with the published dimensions of a 64-row GE.
func GE() Scanner {
	return Scanner{IsGE: true, Channels: 888, Rows: 64, ChannelMM: 1.0239, RowMM: 1.0964, OffsetChannels: -1.25,
		SourceToAxisMM: 541, SourceToDetectorMM: 949.075, ViewsPerTurn: 984}
}

// Binned returns a smaller scanner with the same field and collimation. The
// first factor merges channels and divides the views; the second merges rows.
func (s Scanner) Binned(channels, rows int) Scanner {
	s.Channels, s.ChannelMM = s.Channels/channels, s.ChannelMM*float64(channels)
	s.Rows, s.RowMM = s.Rows/rows, s.RowMM*float64(rows)
	s.ViewsPerTurn = s.ViewsPerTurn / channels / 2 * 2
	return s
}

// CollimationMM returns the height of all rows at the axis.
func (s Scanner) CollimationMM() float64 {
	return float64(s.Rows) * s.RowMM * s.SourceToAxisMM / s.SourceToDetectorMM
}

// Scan is one acquisition, centred on the phantom's z = 0.
type Scan struct {
	Scanner
	// Phantom has x to the patient's left, y to the front and z to the head. Its
	// origin is on the axis, and its water is phantom.WaterPerMM.
	Phantom phantom.Volume
	// Position is FFS, HFS, FFP, HFP, or one of these with DR or DL for its last letter. Empty is FFS.
	Position string
	Views    int
	Pitch    float64
	// Axial moves the table by Pitch collimations between turns, and not during them.
	Axial bool
	// FlyingSpot moves the focal spot in z, and SidewaysSpot across the fan.
	FlyingSpot, SidewaysSpot bool
	// Anticlockwise and FeetToHead reverse what the public scans do.
	Anticlockwise, FeetToHead bool
	// SubRays, if above 1, averages SubRays² rays over each element.
	SubRays int
	// Photons fall on the central element in each view, and fewer at the edges. 0 adds no noise.
	Photons float64
	Seed    uint64

	// OldLayout writes the headers of 2016, which lack the patient's position.
	OldLayout bool
	// Transposed stores the pixels row by row, as the format's manual has it.
	Transposed bool
	// Shuffled gives the files names that are out of order.
	Shuffled bool
}

// Reaching sets Views so that there are 3 mm slices from -reachMM to reachMM.
func (s Scan) Reaching(reachMM float64) Scan {
	const sweepTurns, thicknessMM = 0.68, 3
	lengthMM, feedMM := 2*reachMM+thicknessMM, s.Pitch*s.CollimationMM()
	turns := 1.0
	if feedMM > 0 && s.Axial {
		turns = math.Ceil(lengthMM / feedMM)
	} else if feedMM > 0 {
		turns = lengthMM/feedMM + sweepTurns
	}
	s.Views = int(min(turns*float64(s.ViewsPerTurn), math.MaxInt32))
	return s
}

// Validate reports a scan that cannot be written.
func (s Scan) Validate() error {
	const maxViews, maxPitch, maxPhotons = 1 << 20, 10, 1e15
	switch {
	case s.Channels < 2 || s.Rows < 1 || s.ViewsPerTurn < 2 || max(s.Channels, s.Rows, s.ViewsPerTurn) > math.MaxUint16:
		return errors.New("the scanner has too few or too many channels, rows or views")
	case s.Views < 1 || s.Views > maxViews:
		return fmt.Errorf("%d views are outside 1 to %d", s.Views, maxViews)
	case !(s.Pitch >= 0 && s.Pitch <= maxPitch):
		return fmt.Errorf("a pitch of %g is outside 0 to %d", s.Pitch, maxPitch)
	case s.Photons != 0 && !(s.Photons >= 1 && s.Photons <= maxPhotons):
		return fmt.Errorf("%g photons are neither 0 nor from 1 to %g", s.Photons, maxPhotons)
	}
	if _, isKnown := postures[s.position()]; !isKnown {
		return fmt.Errorf("%q is no patient position", s.Position)
	}
	return nil
}
