package geometry

import (
	"errors"
	"math"
)

// AngleFit is what the data say of views whose angles are unknown.
type AngleFit struct {
	// RangeDeg is 180 or 360.
	RangeDeg float64
	// Inclusive is set when the last view lies at RangeDeg, and not one step short of it.
	Inclusive bool
	// Unsure is set when the data do not tell Inclusive, which moves no view by over a step.
	Unsure bool
}

// AnglesRad returns the angles of the views, rising from 0.
func (f AngleFit) AnglesRad(views int) []float64 {
	steps := views
	if f.Inclusive {
		steps--
	}
	angles := make([]float64, views)
	for view := range angles {
		angles[view] = f.RangeDeg * degree * float64(view) / float64(steps)
	}
	return angles
}

var errNoRange = errors.New("the views do not show an even half or full turn")

// FindAngles tells a half turn from a full one, from the line integrals of a few
// detector rows with the views in the order taken. Any other range is an error,
// and so is a sample too round to tell. It ignores o.AnglesRad and o.AxisColumn.
func (o Orbit) FindAngles(sinograms [][]float32, views int) (AngleFit, error) {
	const leastViews = 16
	if views < leastViews {
		return AngleFit{}, errNoRange
	}
	o.AxisColumn = float64(o.Columns-1) / 2
	full, half := o, o
	full.AnglesRad, half.AnglesRad = AngleFit{RangeDeg: 360}.AnglesRad(views), AngleFit{RangeDeg: 180}.AnglesRad(views)
	if err := full.checkSinograms(sinograms); err != nil {
		return AngleFit{}, err
	}
	// Three turns, two, or one and a half close on themselves as a part of them does.
	for _, lag := range []int{views / 3, views / 2, 2 * views / 3} {
		if full.repeatsAfter(sinograms, lag) {
			return AngleFit{}, errNoRange
		}
	}
	if axis, err := full.FindAxis(sinograms); err == nil && (!axis.Strained || axis.Diverges) {
		full.AxisColumn = axis.Column
		if fit, err := full.judge(360, full.fullTurnGap(sinograms)); err == nil {
			return fit, nil
		}
	}
	axis, err := half.FindAxis(sinograms)
	if err != nil || o.isFan() {
		return AngleFit{}, errNoRange
	}
	half.AxisColumn = axis.Column
	return half.judge(180, half.seamGap(sinograms, 180))
}

// repeatsAfter reports whether views that are lag apart are more alike than near neighbours.
func (o Orbit) repeatsAfter(sinograms [][]float32, lag int) bool {
	views := len(o.AnglesRad)
	near := max(views/100, 2)
	difference := func(lag, before int) (sum float64) {
		for _, sinogram := range sinograms {
			for view := 0; view < before; view += near {
				later := sinogram[(view+lag)*o.Columns:]
				for column, value := range sinogram[view*o.Columns:][:o.Columns] {
					sum += float64((value - later[column]) * (value - later[column]))
				}
			}
		}
		return sum
	}
	return difference(lag, views-lag) < clearGain*difference(near, views-lag)
}

// judge accepts a range if the scan's start follows its end by no step or one.
func (o Orbit) judge(rangeDeg float64, measured stepCount) (AngleFit, error) {
	const mostErrorDeg, slackDeg, slackSteps, slackColumns = 1, 0.25, 0.45, 2
	stepDeg := rangeDeg / float64(len(o.AnglesRad))
	gap, gapError := measured.steps, measured.standardError
	// A turn that moves the detector's edge by a column or two cannot be measured, and does no harm.
	slack := max(slackSteps, slackDeg/stepDeg, slackColumns/(float64(o.Columns)/2*stepDeg*degree))
	miss := min(math.Abs(gap), math.Abs(gap-1))
	if !(gapError < max(mostErrorDeg/stepDeg, slack) && miss < max(slack, 2*gapError)) {
		return AngleFit{}, errNoRange
	}
	isUnsure := math.Abs(gap-0.5) < 1.5*gapError || miss > slackSteps
	return AngleFit{RangeDeg: rangeDeg, Inclusive: gap < 0.5, Unsure: isUnsure}, nil
}
