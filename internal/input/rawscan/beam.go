package rawscan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// maxConeDeg bounds the tilt of a row's rays, which are reconstructed as if they had none.
const maxConeDeg = 1

// rowRange excludes end.
type rowRange struct{ first, end int }

// settleBeam takes the pitch and the distances from the DICOM headers, else from scan.yaml.
func (o *opener) settleBeam() error {
	stated := func(key string, inHeader float64) float64 {
		value, source := inHeader, dicomHeaders
		if inHeader == 0 {
			value, source = o.described.numbers[key], descriptionName
		} else if given := o.described.numbers[key]; given != 0 && math.Abs(given/inHeader-1) > 1e-3 {
			o.assume(key, fmt.Sprintf("%s was taken as %g from the DICOM headers, although scan.yaml says %g.", key, inHeader, given))
		}
		if value != 0 {
			o.note(key, source, "%g", value)
		}
		return value
	}
	pitchMM := stated(keyPixel, o.setup.columnMM)
	o.orbit.SourceToAxisMM = stated(keySourceToAxis, o.setup.sourceToAxisMM)
	o.orbit.SourceToDetectorMM = stated(keySourceToDetector, o.setup.sourceToDetectorMM)
	o.layout.WaterPerMM = stated(keyWater, 0)
	isFan := o.orbit.SourceToAxisMM != 0
	switch {
	case isFan != (o.orbit.SourceToDetectorMM != 0), isFan && pitchMM == 0:
		return errors.New("a fan beam needs all of " + fanKeys + "; set what is missing in scan.yaml")
	case pitchMM == 0 && o.layout.WaterPerMM != 0:
		return errors.New("water_per_mm gives right HU only with the true pixel size; set pixel_mm in scan.yaml")
	case pitchMM == 0:
		o.assume(keyPixel, "The pixel size is unknown and was taken as 1 mm, so lengths are in pixels and values are per pixel.")
	}
	o.orbit.Columns, o.orbit.PitchMM = o.detector.views.columns(), cmp.Or(pitchMM, 1)
	o.orbit.AxisColumn = float64(o.orbit.Columns-1) / 2
	o.rowMM = cmp.Or(o.setup.rowMM, o.orbit.PitchMM) * o.orbit.PitchAtAxisMM() / o.orbit.PitchMM

	check := o.orbit
	check.AnglesRad = []float64{0}
	if err := check.Validate(); err != nil {
		return fmt.Errorf("%w; check %s", err, fanKeys)
	}
	if isFan {
		o.note("beam", "the distances", "a fan on a flat detector, %.6g mm a column at the axis", o.orbit.PitchAtAxisMM())
	} else {
		o.note("beam", "no distances", "parallel")
	}
	return nil
}

// usableRows returns the rows within the cone limit, taking the source to face the middle one.
func (o *opener) usableRows() rowRange {
	rows := o.detector.views.rows()
	if o.orbit.SourceToAxisMM == 0 {
		return rowRange{0, rows}
	}
	reach := max(o.orbit.SourceToAxisMM*math.Tan(maxConeDeg*degree)/o.rowMM, 0.5)
	first := int(max(math.Ceil(float64(rows-1)/2-reach), 0))
	return rowRange{first, rows - first}
}
