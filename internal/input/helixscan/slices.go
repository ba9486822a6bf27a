package helixscan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio"
)

const (
	defaultSpacingMM = 2
	maxSlices        = 1 << 16
)

// coveredMM returns the stretches of the patient's z in which a slice has every ray, rising.
func (s *helixScan) coveredMM() [][2]float64 {
	stretches := s.rebinner.CoveredMM()
	if s.frame.headward < 0 {
		slices.Reverse(stretches)
		for i, stretch := range stretches {
			stretches[i] = [2]float64{-stretch[1], -stretch[0]}
		}
	}
	return stretches
}

func (s *helixScan) addSlice(plane dicomio.Plane) {
	s.layout.Planes = append(s.layout.Planes, plane)
	s.heightsMM = append(s.heightsMM, s.frame.headward*plane.PositionMM[2])
}

// cutEvenly puts slices at the multiples of the spacing, so that two scans of one patient share theirs.
func (s *helixScan) cutEvenly(plane dicomio.Plane) error {
	spacingMM, stretches := cmp.Or(s.options.SpacingMM, defaultSpacingMM), s.coveredMM()
	for _, stretch := range stretches {
		first, last := math.Ceil(stretch[0]/spacingMM), math.Floor(stretch[1]/spacingMM)
		if !(float64(len(s.heightsMM))+last-first < maxSlices) {
			return fmt.Errorf("a spacing of %g mm gives more than the limit of %d slices; set a larger --spacing", spacingMM, maxSlices)
		}
		for step := int64(first); step <= int64(last); step++ {
			plane.PositionMM[2] = max(stretch[0], min(stretch[1], math.Round(float64(step)*spacingMM*1e6)/1e6))
			s.addSlice(plane)
		}
		if first > last {
			plane.PositionMM[2] = (stretch[0] + stretch[1]) / 2
			s.addSlice(plane)
		}
	}
	s.note("slices", fromSettings, fmt.Sprintf("%g mm thick, every %g mm", plane.ThicknessMM, spacingMM))
	s.note("covered z", "positions of the views", describe(stretches))
	if len(stretches) > 1 {
		s.assume("spacing", fmt.Sprintf("The series has %d gap(s) in z, where no table position gives every ray of a slice.", len(stretches)-1))
	}
	return nil
}

func (s *helixScan) cutLike(thicknessMM float64) error {
	stretches, wanted := s.coveredMM(), s.like.Slices
	for i, slice := range wanted {
		plane := slice.Plane
		plane.ThicknessMM = thicknessMM
		if zMM := plane.PositionMM[2]; slices.ContainsFunc(stretches, func(c [2]float64) bool { return c[0] <= zMM && zMM <= c[1] }) {
			s.addSlice(plane)
			s.layout.Scanner = append(s.layout.Scanner, &wanted[i])
		}
	}
	if len(s.heightsMM) == 0 {
		return fmt.Errorf("%s: its slices lie at z = %.1f to %.1f mm, and the projections cover %s; give the images of this scan",
			s.likeName(), wanted[0].Plane.PositionMM[2], wanted[len(wanted)-1].Plane.PositionMM[2], describe(stretches))
	}
	s.note("slices", fromLike, fmt.Sprintf("%d of its %d, %g mm thick", len(s.heightsMM), len(wanted), thicknessMM))
	s.note("covered z", "positions of the views", describe(stretches))
	if left := len(wanted) - len(s.heightsMM); left > 0 {
		s.assume("like", fmt.Sprintf("The projections do not cover %d of the %d slices of the scanner's images; those were left out.", left, len(wanted)))
	}
	return nil
}

func describe(stretches [][2]float64) string {
	var parts []string
	for _, stretch := range stretches {
		parts = append(parts, fmt.Sprintf("%.1f to %.1f", stretch[0], stretch[1]))
	}
	return strings.Join(parts, ", ") + " mm"
}
