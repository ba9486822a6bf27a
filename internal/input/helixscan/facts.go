package helixscan

import (
	"fmt"
	"math"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// The sources of facts.
const (
	fromHeaders  = "DICOM-CT-PD headers"
	fromSettings = "settings"
	fromLike     = "the scanner's images"
)

func (s *helixScan) note(key, source, value string) {
	s.layout.Facts = append(s.layout.Facts, scan.Fact{Key: key, Value: value, Source: source})
}

func (s *helixScan) assume(key, text string) {
	s.layout.Assumptions = append(s.layout.Assumptions, scan.Assumption{Key: key, Text: text})
}

// assumePlace is for what moves the image in the patient. Its coordinates are
// then no longer those of any other series.
func (s *helixScan) assumePlace(key, text string) {
	s.assume(key, text)
	s.layout.Identity.FrameOfReferenceUID = ""
}

// assumeSides is for what may mirror the image.
func (s *helixScan) assumeSides(key, text string) {
	s.assumePlace(key, text)
	s.layout.Assumptions[len(s.layout.Assumptions)-1].Mirrors = true
}

func (s *helixScan) describeSeries() {
	helix := s.helix
	s.note("detector", fromHeaders, fmt.Sprintf("%d channels x %d rows of %.4f x %.4f mm",
		helix.Channels, helix.Rows, helix.ChannelMM, helix.RowMM))
	s.note("source", fromHeaders, fmt.Sprintf("%.1f mm from the axis, %.1f mm from the detector",
		helix.SourceToAxisMM, helix.SourceToDetectorMM))
	s.note("measured views", fromHeaders, fmt.Sprintf("%d, at %d a turn", len(helix.Views), helix.ViewsPerTurn))
	travel := "axial"
	if helix.FeedMM != 0 {
		collimationMM := float64(helix.Rows) * s.rowAtAxisMM()
		travel = fmt.Sprintf("%.3f mm a turn, pitch %.3f", helix.FeedMM, math.Abs(helix.FeedMM)/collimationMM)
	}
	s.note("table", "positions of the views", travel)
	for _, note := range s.series.Notes {
		s.note(note[0], fromHeaders, note[1])
	}
	for _, assumption := range s.series.Assumptions {
		s.assume(assumption[0], assumption[1])
	}
	if s.series.WaterPerMM == 0 {
		s.assume("WaterAttenuationCoefficient", "The headers do not give the attenuation of water, so the values are in 1/mm and not in HU.")
	}
}

func (s *helixScan) rowAtAxisMM() float64 {
	return s.helix.RowMM * s.helix.SourceToAxisMM / s.helix.SourceToDetectorMM
}
