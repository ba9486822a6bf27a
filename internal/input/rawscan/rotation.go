package rawscan

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
)

const fanKeys = "source_to_axis_mm, source_to_detector_mm and pixel_mm"

// rotation is the whole orbit of a scan.
type rotation struct {
	notes
	orbit geometry.Orbit
	// isReversed is set when the data fit only the opposite of the stated angles.
	isReversed bool
}

// settleRotation infers the angles and the axis from rows that show the sample, or checks the stated ones against those.
func settleRotation(stated statements, d *detector, beam geometry.Orbit, rows [][]float32) (rotation, error) {
	const mostMissColumns = 2
	r := rotation{orbit: beam}
	if r.orbit.AnglesRad = slices.Clone(d.anglesRad); d.anglesRad == nil {
		if err := r.inferAngles(d.views, rows, stated); err != nil {
			return r, err
		}
	} else if doubt := stated.of(keyAngles).doubts[keyAngles]; doubt != "" {
		r.respace(rows, d, doubt)
	}
	fit, err := r.orbit.FindAxis(rows)
	switch center := stated.of(keyCenter); {
	case center.has(keyCenter) && (center.doubts[keyCenter] == "" || err != nil && !r.isDenseTurn()):
		r.orbit.AxisColumn = center.numbers[keyCenter]
		r.note(keyCenter, center.source, "%g", r.orbit.AxisColumn)
		if doubt := center.doubts[keyCenter]; doubt != "" {
			r.assume(keyCenter, "%s", doubt)
		}
		if err == nil && !fit.Rough && math.Abs(fit.Column-r.orbit.AxisColumn) > mostMissColumns {
			r.assume(keyCenter, "The centre of rotation was taken as column %g, as %s says, but the data put it at %.2f.",
				r.orbit.AxisColumn, center.source, fit.Column)
		}
	case err != nil:
		return r, fmt.Errorf("the centre of rotation cannot be found: %w; check the angles, and set center in scan.yaml, or axis if that lies horizontally", err)
	case fit.Rough && r.showsWholeTurn(rows):
		return r, errors.New("the angles cover less than half a turn, but the views show a half or a full one; " +
			"check the angles, or set center in scan.yaml to use them as they are")
	case fit.Diverges:
		return r, errors.New("opposed views differ as those of a fan beam do; set " + fanKeys +
			" in scan.yaml, or set center to treat the beam as parallel")
	default:
		r.orbit.AxisColumn = math.Round(100*fit.Column) / 100
		r.note(keyCenter, fit.Method, "%.2f", r.orbit.AxisColumn)
		if fit.Rough {
			r.assume(keyCenter, "No views oppose each other, so the centre of rotation was taken from the centre of mass, which is less exact.")
		}
		r.checkTilt(rows)
	}
	r.heedOpposedViews(fit, stated)
	if err := r.orbit.Validate(); err != nil {
		return r, fmt.Errorf("%w; check center in scan.yaml", err)
	}
	if !fit.Diverges {
		r.checkDistance(rows)
	}
	return r, nil
}

// isDenseTurn reports so many opposed views that they must show the centre, unless something else is wrong.
func (r *rotation) isDenseTurn() bool {
	const leastViews, leastSpanDeg = 90, 300
	angles := r.orbit.AnglesRad
	return len(angles) >= leastViews && slices.Max(angles)-slices.Min(angles) > leastSpanDeg*degree
}

func (r *rotation) showsWholeTurn(rows [][]float32) bool {
	_, err := r.orbit.FindAngles(rows, len(r.orbit.AnglesRad))
	return err == nil
}

// checkDistance tries other widths of fan on the opposed rays.
func (r *rotation) checkDistance(rows [][]float32) {
	switch distanceMM := r.orbit.BetterDistanceMM(rows); {
	case distanceMM == 0:
	case r.orbit.SourceToAxisMM == 0:
		r.assume(keySourceToAxis, "The beam was taken as parallel, but opposed views agree better as those of a fan or cone beam, "+
			"whose edges are then doubled; such a beam needs %s.", fanKeys)
	case distanceMM < 0:
		r.assumeSides(keySense, "The distances were taken as given, but opposed rays agree better with a parallel beam or the other sense of rotation; check %s.", fanKeys)
	default:
		r.assume(keySourceToDetector, "The distances were taken as given, but opposed rays agree better with the detector about %.0f mm from the source than %g, "+
			"so edges are doubled; check %s. Both distances start at the source.", distanceMM, r.orbit.SourceToDetectorMM, fanKeys)
	}
}

// checkTilt compares the axis in the highest and the lowest of the rows that show the sample.
func (r *rotation) checkTilt(rows [][]float32) {
	const mostShiftColumns = 2
	if len(rows) < 2 {
		return
	}
	top, topErr := r.orbit.FindAxis(rows[:1])
	bottom, bottomErr := r.orbit.FindAxis(rows[len(rows)-1:])
	if topErr == nil && bottomErr == nil && !top.Rough && math.Abs(top.Column-bottom.Column) > mostShiftColumns {
		r.assume(keyCenter, "The axis was taken as upright, but it moves from column %.1f to %.1f between rows; "+
			"slices far from the middle are blurred.", top.Column, bottom.Column)
	}
}

func (r *rotation) inferAngles(views *stack, rows [][]float32, stated statements) error {
	fit, err := r.orbit.FindAngles(rows, views.views)
	if err != nil {
		return fmt.Errorf("the angles of the %d views in %v are not given, and %w; "+
			"set angles or angle_step in scan.yaml, or add a list named angles.txt; set axis if that lies horizontally", views.views, views, err)
	}
	r.orbit.AnglesRad = fit.AnglesRad(views.views)
	if stated.text(keySense) == falling {
		r.orbit.AnglesRad = negated(r.orbit.AnglesRad)
	}
	stepDeg := r.orbit.AnglesRad[1] / degree
	for view := range r.orbit.AnglesRad {
		r.orbit.AnglesRad[view] += stated.number(keyAngleStart) * degree
	}
	ending := "the last view one step short of it"
	if fit.Inclusive {
		ending = "the last view at its end"
	}
	r.note(keyAngles, "matching views", "a turn of %g degrees in steps of %.6g, with %s", fit.RangeDeg, stepDeg, ending)
	if fit.Unsure {
		r.assume(keyAngleStep, "The data leave the range open by a step; it was taken as a turn with %s.", ending)
	}
	return nil
}

// settleSense weighs what is stated of the sense of rotation against a fan's opposed rays, which show it.
func (r *rotation) settleSense(fit geometry.AxisFit, stated statements) {
	angles := stated.of(keyAngles)
	doubt, isAnatomical := angles.doubts[keySense], angles.source == dicomHeaders
	if stated.has(keySense) {
		doubt = ""
	}
	if r.isReversed = fit.Reversed; fit.Reversed {
		r.orbit.AnglesRad = negated(r.orbit.AnglesRad)
		r.note("sense of rotation", fit.Method, "the other way, so the angles are negated")
	}
	switch {
	case fit.Reversed && isAnatomical && doubt != "":
		r.assumeSides(keyPatientOrientation, "The fan's opposed rays show views as seen from the source, and those were taken to be head up; "+
			"if they are not, or PositionerPrimaryAngle does not follow the standard, the image is mirrored.")
	case doubt != "" && isAnatomical && fit.Confirmed:
		r.note(keySense, fit.Method, "settled by the fan's opposed rays")
	case doubt != "" && (fit.Reversed || fit.Confirmed):
		// Flipped views of the opposite turn are those of the mirrored sample, so the rays settle only one of the two.
		sense := rising
		if listed := angles.anglesDeg; listed[len(listed)-1] < listed[0] != fit.Reversed {
			sense = falling
		}
		r.assumeSides(keySense, "The views were taken as seen from the source, which is unchecked for this scanner; if they are not, the image is mirrored. "+
			"Once a sample of known sides has come out right, set sense: %s in scan.yaml.", sense)
	case doubt != "" && isAnatomical:
		r.assumeSides(keyPatientOrientation, "%s", doubt)
	case doubt != "":
		r.assumeSides(keySense, "%s", doubt)
	case fit.Reversed:
		r.assumeSides(keyAngles, "The fan's opposed rays agree only with the angles negated, so they were; "+
			"if it is the columns that run the other way, the image is mirrored.")
	case angles.has(keyAngles), stated.has(keySense):
	case r.orbit.SourceToAxisMM == 0:
		r.assumeSides(keyAngles, "The angles were taken to rise; if the sample turned the other way, the image is mirrored. Set sense in scan.yaml.")
	default:
		r.assumeSides(keyAngles, "The angles were taken to rise, as the fan's opposed rays allow; if the columns run the other way, the image is mirrored.")
	}
}

// heedOpposedViews acts on what else the search for the axis found.
func (r *rotation) heedOpposedViews(fit geometry.AxisFit, stated statements) {
	r.settleSense(fit, stated)
	switch {
	case fit.Diverges:
		r.assume(keySourceToAxis, "The beam was taken as parallel, but opposed views differ as those of a fan beam do.")
	case fit.Strained:
		r.assume(keyAngles, "The angles were taken as given, but opposed views agree poorly: they may be wrong, or the sample moved.")
	}
}
