package geometry

import (
	"errors"
	"math"
	"slices"
)

// AxisFit is what the data say of the axis.
type AxisFit struct {
	Column float64
	// Method names the evidence, for a report.
	Method string
	// Rough is set when no views oppose each other, so that a column or two may be wrong.
	Rough bool
	// Strained is set when opposed views differ by more than views 5 degrees apart do.
	Strained bool
	// Reversed is set for a fan whose opposed rays agree only with the angles negated.
	Reversed bool
	// Confirmed is set for a fan whose opposed rays agree only with the angles as they are.
	Confirmed bool
	// Diverges is set for a parallel orbit whose data are clearly those of a fan.
	Diverges bool
}

const (
	// worstMismatch lies between that of noisy opposed views and that of unrelated ones, which is 1.
	worstMismatch = 0.25
	// clearGain is the factor on a squared difference that decides between two geometries.
	clearGain = 0.6
)

var errNoMirror = errors.New("opposed views do not mirror each other about any column")

// FindAxis finds the centre of rotation from the line integrals of a few
// detector rows that show the sample. It ignores o.AxisColumn.
func (o Orbit) FindAxis(sinograms [][]float32) (AxisFit, error) {
	o.AxisColumn = float64(o.Columns-1) / 2
	if err := o.checkSinograms(sinograms); err != nil {
		return AxisFit{}, err
	}
	views := newOpposition(o, sinograms)
	if len(views.opposedAngles()) >= leastOpposedViews {
		return views.axisFromOpposed()
	}
	if o.isFan() {
		return AxisFit{}, errors.New("no rays of this fan beam oppose each other")
	}
	if seam := views.seam(); seam != nil {
		match, found := seam.search(o.Columns/4, seamPrior)
		if !found || match.mismatch > worstMismatch {
			return AxisFit{}, errNoMirror
		}
		return AxisFit{Column: match.column, Method: "the first and last views"}, nil
	}
	column, err := views.axisFromMass()
	return AxisFit{Column: column, Method: "the centre of mass", Rough: true}, err
}

func (v opposition) axisFromOpposed() (AxisFit, error) {
	fit := AxisFit{Method: "opposed views"}
	match, found := v.bestMatch()
	if v.orbit.isFan() {
		reversed := v.reversed()
		other, isFound := reversed.bestMatch()
		fit.Confirmed = found && (!isFound || match.meanSquare < clearGain*other.meanSquare)
		if isFound && (!found || other.meanSquare < clearGain*match.meanSquare) {
			v, match, found, fit.Reversed = reversed, other, true, true
		}
	}
	if !found || match.mismatch > worstMismatch {
		return AxisFit{}, errNoMirror
	}
	v.orbit.AxisColumn, fit.Column = match.column, match.column
	// Below this, the difference is that of sampling sharp edges at different places.
	const negligibleMismatch = 1e-3
	fit.Strained = match.mismatch > negligibleMismatch && match.meanSquare > 1.5*v.meanSquareAcross(5*degree)
	fit.Diverges = !v.orbit.isFan() && v.fitsFanBetter(match)
	return fit, nil
}

func (v opposition) bestMatch() (mirrorMatch, bool) {
	leastOverlap := v.orbit.Columns / 50
	match, found := v.pairs(math.Pi).search(leastOverlap, opposedPrior)
	if found && v.orbit.isFan() {
		// The fan angles depend a little on the axis.
		v.orbit.AxisColumn = match.column
		return v.pairs(math.Pi).refine(int(math.Round(2*match.column)), leastOverlap)
	}
	return match, found
}

func (v opposition) reversed() opposition {
	orbit := v.orbit
	orbit.AnglesRad = slices.Clone(orbit.AnglesRad)
	for i := range orbit.AnglesRad {
		orbit.AnglesRad[i] *= -1
	}
	return newOpposition(orbit, v.sinograms)
}

// fitsFanBetter tries fans of a few widths, turning either way.
func (v opposition) fitsFanBetter(parallel mirrorMatch) bool {
	doubled := int(math.Round(2 * parallel.column))
	meanSquare := v.pairs(math.Pi).compare(doubled).meanSquare
	for _, halfAngle := range []float64{4 * degree, -4 * degree, 10 * degree, -10 * degree} {
		v.orbit.SourceToDetectorMM = float64(v.orbit.Columns) / 2 * v.orbit.PitchMM / math.Tan(halfAngle)
		if v.pairs(math.Pi).compare(doubled).meanSquare < clearGain*meanSquare {
			return true
		}
	}
	return false
}
