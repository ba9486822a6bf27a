package rawscan

import (
	"context"
	"fmt"
	"math"

	"github.com/imask-dicom/imask-dicom/internal/format/anglelist"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
)

// statedByScanner checks the sizes and counts in a scanner's files against the views.
func statedByScanner(_ context.Context, found *contents, higher statements) (statement, error) {
	scanner := found.scanner
	if scanner == nil {
		return statement{}, nil
	}
	stated := statement{source: scanner.Format, file: scanner.file, numbers: map[string]float64{}, doubts: map[string]string{}}
	if scanner.fault != nil {
		if !higher.has(keySourceToAxis) {
			return stated, fmt.Errorf("%w. To do without it, set %s in scan.yaml", scanner.fault, fanKeys)
		}
		stated.note("unused file", "scan.yaml", "the scanner's parameters cannot be used")
		return stated, nil
	}
	first, err := found.views[0].open()
	if err != nil {
		return stated, err
	}
	shape := first.Shape()
	stated.setDetector(scanner, shape, higher)
	for _, doubt := range scanner.Doubts {
		if !higher.has(doubt.Key) {
			stated.assume(doubt.Key, "%s", doubt.Text)
		}
	}
	if higher.has(keyAngles) || found.areSinograms {
		return stated, nil
	}
	if stated.setAngles(scanner, shape.Pages*len(found.views), higher); stated.anglesDeg == nil {
		return stated, nil
	} else if err := anglelist.Check(stated.anglesDeg); err != nil {
		return stated, fmt.Errorf("%s: %w; set angle_step in scan.yaml", scanner.file.Name, err)
	}
	if !scanner.SenseIsKnown {
		stated.doubts[keySense] = "Neither the scanner's file nor the views settle the sense of rotation; if the sample turned the other way, the image is blurred or mirrored."
	}
	return stated, nil
}

func (s *statement) setDetector(scanner *scannerFile, shape arrayfile.Shape, higher statements) {
	binning, isWhole := 1.0, true
	if scanner.Columns != 0 && (scanner.Columns != shape.Columns || scanner.Rows != 0 && scanner.Rows != shape.Rows) {
		across, down := float64(scanner.Columns)/float64(shape.Columns), float64(scanner.Rows)/float64(shape.Rows)
		how := "cropped, with the same pitch"
		if isWhole = across > 1.4 && math.Abs(across/down-1) < 0.02; isWhole {
			binning, how = across, "binned from those"
		}
		s.doubts[keyPixel] = fmt.Sprintf("The views have %d x %d pixels and the scanner's file says %d x %d, so they were taken as %s.",
			shape.Columns, shape.Rows, scanner.Columns, scanner.Rows, how)
	}
	s.numbers[keySourceToAxis], s.numbers[keySourceToDetector] = scanner.SourceToAxisMM, scanner.SourceToDetectorMM
	s.numbers[keyPixel], s.numbers[keyRowPitch] = scanner.PitchMM*binning, scanner.RowPitchMM*binning
	if scanner.FlatPrefix == "" {
		// Even a level of 0 says that the scanner has evened the beam out.
		s.numbers[keyWhite] = scanner.White
	}
	if scanner.RollDeg != 0 && !higher.has(keyRoll) {
		s.note("stated roll", s.source, "%g degrees, of unknown sign; the views decide", scanner.RollDeg)
	}
	if !isWhole || higher.text(keyAxis) == horizontal {
		return
	}
	if scanner.CenterColumn != nil {
		column := (*scanner.CenterColumn+0.5)/binning - 0.5
		if scanner.CenterIsOffset {
			column = *scanner.CenterColumn/binning + float64(shape.Columns-1)/2
		}
		s.numbers[keyCenter] = column
		s.doubts[keyCenter] = "The views do not show the centre of rotation, so the scanner's own value was taken, which is often a column or more off."
	}
	if row := scanner.CenterRow; row != nil && *row > 0 && *row < float64(shape.Rows)*binning {
		s.numbers[keyCenterRow] = (*row+0.5)/binning - 0.5
	}
}

func (s *statement) setAngles(scanner *scannerFile, views int, higher statements) {
	stepDeg, listed := scanner.StepDeg, scanner.AnglesDeg
	switch {
	case len(listed) == views, len(listed) == views+1:
		s.anglesDeg = listed[:views:views]
	case scanner.LastDeg != nil && views > 1:
		// The view at the last angle may be the one that is missing.
		stepDeg = (*scanner.LastDeg - scanner.StartDeg) / float64(views-1)
		if views == scanner.Views-1 {
			s.doubts[keyAngles] = fmt.Sprintf("The scanner's file counts %d views, but there are %d.", scanner.Views, views)
		}
	case scanner.Views > 0 && views > scanner.Views+1:
		stepDeg *= float64(scanner.Views) / float64(views)
	}
	if s.anglesDeg == nil && stepDeg != 0 {
		for view := range views {
			s.anglesDeg = append(s.anglesDeg, scanner.StartDeg+float64(view)*stepDeg)
		}
		if scanner.Views > 0 && !scanner.counts(views) {
			s.doubts[keyAngles] = fmt.Sprintf("The scanner's file counts %d views, but there are %d.", scanner.Views, views)
		}
	}
	if s.anglesDeg != nil && higher.has(keyAngleStart) {
		shiftDeg := higher.number(keyAngleStart) - s.anglesDeg[0]
		s.anglesDeg = append([]float64(nil), s.anglesDeg...)
		for view := range s.anglesDeg {
			s.anglesDeg[view] += shiftDeg
		}
	}
}

// respace trusts the views over a source that is wrong about their number.
func (r *rotation) respace(rows [][]float32, d *detector, doubt string) {
	angles := r.orbit.AnglesRad
	fit, err := r.orbit.FindAngles(rows, len(angles))
	if err != nil || fit.RangeDeg != 360 {
		r.assume(keyAngles, "%s They show no full turn, and were taken to be %.6g degrees apart.", doubt, (angles[1]-angles[0])/degree)
		return
	}
	// The first view keeps its angle, at whichever end it lies.
	even, firstView := fit.AnglesRad(len(angles)), 0
	if d.order[0] != 0 {
		firstView = len(angles) - 1
	}
	shiftRad := angles[firstView] - even[firstView]
	for i := range angles {
		angles[i] = even[i] + shiftRad
	}
	r.assume(keyAngles, "%s They show a full turn, and were spread over it in steps of %.6g degrees.", doubt, even[1]/degree)
}
