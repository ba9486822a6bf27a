package rawscan

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// maxConeDeg bounds the tilt of a row's rays, which are reconstructed as if they had none.
const maxConeDeg = 1

// rowRange excludes end.
type rowRange struct{ first, end int }

// beam is the rays of one view, with the axis in the middle.
type beam struct {
	notes
	orbit geometry.Orbit
	// rowMM is the distance between slices.
	rowMM float64
	// usable is the rows within the cone limit, and limit is nil if that is all of them.
	usable rowRange
	limit  *scan.SliceLimit
}

func settleBeam(stated statements, d *detector) (beam, error) {
	var b beam
	for _, key := range []string{keyPixel, keySourceToAxis, keySourceToDetector, keyWater} {
		b.noteNumber(stated, key)
	}
	columns, rows := d.views.columns, d.views.rows
	pitchMM, rowPitchMM := stated.number(keyPixel), stated.of(keyPixel).numbers[keyRowPitch]
	if rowPitchMM != 0 && stated.text(keyAxis) == horizontal {
		pitchMM, rowPitchMM = rowPitchMM, pitchMM
	}
	b.orbit = geometry.Orbit{
		AnglesRad: []float64{0}, Columns: columns, PitchMM: cmp.Or(pitchMM, 1), AxisColumn: float64(columns-1) / 2,
		SourceToAxisMM: stated.number(keySourceToAxis), SourceToDetectorMM: stated.number(keySourceToDetector),
	}
	isFan := stated.has(keySourceToAxis)
	switch {
	case isFan != stated.has(keySourceToDetector), isFan && pitchMM == 0:
		return b, errors.New("a fan beam needs all of " + fanKeys + "; set what is missing in scan.yaml")
	case pitchMM == 0 && stated.has(keyWater):
		return b, errors.New("water_per_mm gives right HU only with the true pixel size; set pixel_mm in scan.yaml")
	case pitchMM == 0:
		b.assume(keyPixel, "The pixel size is unknown and was taken as 1 mm, so lengths are in pixels and values are per pixel.")
	}
	if err := b.orbit.Validate(); err != nil {
		return b, fmt.Errorf("%w; check %s", err, fanKeys)
	}
	b.rowMM = cmp.Or(rowPitchMM, b.orbit.PitchMM) * b.orbit.PitchAtAxisMM() / b.orbit.PitchMM
	if b.usable = (rowRange{0, rows}); !isFan {
		b.note("beam", "no distances", "parallel")
		return b, nil
	}
	b.note("beam", "the distances", "a fan on a flat detector, %.6g mm a column at the axis", b.orbit.PitchAtAxisMM())
	// The source is taken to face the middle row.
	reach := max(b.orbit.SourceToAxisMM*math.Tan(maxConeDeg*degree)/b.rowMM, 0.5)
	if first := int(max(math.Ceil(float64(rows-1)/2-reach), 0)); first > 0 {
		b.usable, b.limit = rowRange{first, rows - first}, &scan.SliceLimit{First: first, End: rows - first, Reason: fmt.Sprintf(
			"the other rows lie at a cone angle of over %d degree, where a fan-beam reconstruction is wrong", maxConeDeg)}
	}
	return b, nil
}

// noteNumber tells where a value came from, if it is in doubt, and if it overruled the user's.
func (n *notes) noteNumber(stated statements, key string) {
	winner := stated.of(key)
	if !winner.has(key) {
		return
	}
	value := winner.numbers[key]
	n.note(key, winner.source, "%.9g", value)
	if given := stated.from(descriptionName).numbers[key]; given != 0 && math.Abs(given/value-1) > 1e-3 {
		n.assume(key, "%s was taken as %g from the %s, although scan.yaml says %g.", key, value, winner.source, given)
	}
	if doubt := winner.doubts[key]; doubt != "" {
		n.assume(key, "%s", doubt)
	}
}
