package rawscan

import (
	"errors"
	"fmt"
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
)

const fanKeys = "source_to_axis_mm, source_to_detector_mm and pixel_mm"

// settleRotation infers the angles and the axis, or checks the stated ones against the data.
func (o *opener) settleRotation(seen probes) error {
	if o.anglesAreInferred {
		if err := o.inferAngles(seen); err != nil {
			return err
		}
	}
	fit, err := o.orbit.FindAxis(seen.clear)
	isStated := o.described.has(keyCenter)
	switch {
	case isStated:
		o.adoptStatedAxis(fit, err == nil)
	case err != nil:
		return fmt.Errorf("the centre of rotation cannot be found: %w; check the angles, and set center in scan.yaml", err)
	case fit.Rough && o.showsWholeTurn(seen):
		return errors.New("the angles cover less than half a turn, but the views show a half or a full one; " +
			"check the angles, or set center in scan.yaml to use them as they are")
	case fit.Diverges:
		return errors.New("opposed views differ as those of a fan beam do; set " + fanKeys +
			" in scan.yaml, or set center to treat the beam as parallel")
	default:
		o.orbit.AxisColumn = math.Round(100*fit.Column) / 100
		o.note(keyCenter, fit.Method, "%.2f", o.orbit.AxisColumn)
		if fit.Rough {
			o.assume(keyCenter, "No views oppose each other, so the centre of rotation was taken from the centre of mass, which is less exact.")
		}
		o.checkTilt(seen)
	}
	o.corrector.axisColumn = o.orbit.AxisColumn
	o.heedOpposedViews(fit)
	if err := o.orbit.Validate(); err != nil {
		return fmt.Errorf("%w; check center in scan.yaml", err)
	}
	return nil
}

func (o *opener) showsWholeTurn(seen probes) bool {
	_, err := o.orbit.FindAngles(seen.clear, len(o.orbit.AnglesRad))
	return err == nil
}

// checkTilt compares the axis in the highest and the lowest of the rows that show the sample.
func (o *opener) checkTilt(seen probes) {
	const mostShiftColumns = 2
	if len(seen.clear) < 2 {
		return
	}
	top, topErr := o.orbit.FindAxis(seen.clear[:1])
	bottom, bottomErr := o.orbit.FindAxis(seen.clear[len(seen.clear)-1:])
	if topErr == nil && bottomErr == nil && !top.Rough && math.Abs(top.Column-bottom.Column) > mostShiftColumns {
		o.assume(keyCenter, fmt.Sprintf("The axis was taken as upright, but it moves from column %.1f to %.1f between rows; "+
			"slices far from the middle are blurred.", top.Column, bottom.Column))
	}
}

func (o *opener) inferAngles(seen probes) error {
	views := o.detector.views.views()
	fit, err := o.orbit.FindAngles(seen.clear, views)
	if err != nil {
		return fmt.Errorf("the angles of the %d views in %v are not given, and %w; "+
			"set angles or angle_step in scan.yaml, or add a list named angles.txt", views, o.detector.views, err)
	}
	o.orbit.AnglesRad = fit.AnglesRad(views)
	stepDeg := o.orbit.AnglesRad[1] / degree
	for view := range o.orbit.AnglesRad {
		o.orbit.AnglesRad[view] += o.described.numbers[keyAngleStart] * degree
	}
	ending := "the last view one step short of it"
	if fit.Inclusive {
		ending = "the last view at its end"
	}
	o.note(keyAngles, "matching views", "a turn of %g degrees in steps of %.6g, with %s", fit.RangeDeg, stepDeg, ending)
	if fit.Unsure {
		o.assume(keyAngleStep, "The data leave the range open by a step; it was taken as a turn with "+ending+".")
	}
	if o.orbit.SourceToAxisMM == 0 {
		o.assume(keyAngles, "The angles were taken to rise; if the sample turned the other way, the image is mirrored.")
	}
	return nil
}

func (o *opener) adoptStatedAxis(fit geometry.AxisFit, isFound bool) {
	const mostMissColumns = 2
	o.orbit.AxisColumn = o.described.numbers[keyCenter]
	o.note(keyCenter, descriptionName, "%g", o.orbit.AxisColumn)
	if isFound && !fit.Rough && math.Abs(fit.Column-o.orbit.AxisColumn) > mostMissColumns {
		o.assume(keyCenter, fmt.Sprintf("The centre of rotation was taken as column %g, as scan.yaml says, but the data put it at %.2f.",
			o.orbit.AxisColumn, fit.Column))
	}
}

// heedOpposedViews acts on what else the search for the axis found.
func (o *opener) heedOpposedViews(fit geometry.AxisFit) {
	switch isFan := o.orbit.SourceToAxisMM != 0; {
	case fit.Reversed:
		for view := range o.orbit.AnglesRad {
			o.orbit.AnglesRad[view] *= -1
		}
		o.note("sense of rotation", fit.Method, "clockwise, so the angles are negated")
		// DICOM counts the angle clockwise.
		if !o.anglesAreAnatomical {
			o.assume(keyAngles, "The fan's opposed rays agree only with the angles negated, so they were; "+
				"if it is the columns that run the other way, the image is mirrored.")
		}
	case o.anglesAreAnatomical:
		o.assume(keyAngles, "PositionerPrimaryAngle was taken to turn counter-clockwise in the image; if it does not, the image is mirrored.")
	case isFan && o.anglesAreInferred:
		o.assume(keyAngles, "The angles were taken to rise, as the fan's opposed rays allow; "+
			"if the columns run the other way, the image is mirrored.")
	}
	switch {
	case fit.Diverges:
		o.assume(keySourceToAxis, "The beam was taken as parallel, but opposed views differ as those of a fan beam do.")
	case fit.Strained:
		o.assume(keyAngles, "The angles were taken as given, but opposed views agree poorly: they may be wrong, or the sample moved.")
	}
}
