package geometry

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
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
		if fit, err := full.closeSeam(sinograms, 360); err == nil {
			return fit, nil
		}
	}
	axis, err := half.FindAxis(sinograms)
	if err != nil || o.isFan() {
		return AngleFit{}, errNoRange
	}
	half.AxisColumn = axis.Column
	return half.closeSeam(sinograms, 180)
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

// closeSeam accepts a range if the scan's start follows its end by no step or one.
func (o Orbit) closeSeam(sinograms [][]float32, rangeDeg float64) (AngleFit, error) {
	const mostErrorDeg, slackDeg, slackSteps, slackColumns = 1, 0.25, 0.45, 2
	stepDeg := rangeDeg / float64(len(o.AnglesRad))
	gap, gapError := o.seamSteps(sinograms, stepDeg*degree, rangeDeg == 180)
	// A turn that moves the detector's edge by a column or two cannot be measured, and does no harm.
	slack := max(slackSteps, slackDeg/stepDeg, slackColumns/(float64(o.Columns)/2*stepDeg*degree))
	miss := min(math.Abs(gap), math.Abs(gap-1))
	if !(gapError < max(mostErrorDeg/stepDeg, slack) && miss < max(slack, 2*gapError)) {
		return AngleFit{}, errNoRange
	}
	isUnsure := math.Abs(gap-0.5) < 1.5*gapError || miss > slackSteps
	return AngleFit{RangeDeg: rangeDeg, Inclusive: gap < 0.5, Unsure: isUnsure}, nil
}

// seamSteps measures the angle from the last view on to the first, in steps, as
// the change between them over the change per step. Both are projected on the
// change between two views further out, whose noise is independent of theirs.
func (o Orbit) seamSteps(sinograms [][]float32, stepRad float64, mirrored bool) (steps, standardError float64) {
	count, views := viewsToFit(stepRad), len(o.AnglesRad)
	width := max(1, float64(o.Columns)/8*stepRad*float64(count))
	var jump, rate, wide, gradient []float64
	var withinEnds float64
	for _, sinogram := range sinograms {
		places, starts, ends := make([]float64, count+1), make([][]float32, count+1), make([][]float32, count+1)
		for i := range places {
			places[i] = float64(i)
			starts[i] = smoothed(sinogram[i*o.Columns:][:o.Columns], width)
			ends[i] = smoothed(sinogram[(views-1-i)*o.Columns:][:o.Columns], width)
			if mirrored {
				starts[i] = mirrorImage(starts[i], o.AxisColumn)
			}
		}
		start, startSlope := fitLines(places[:count], starts[:count])
		end, endSlope := fitLines(places[:count], ends[:count])
		for column := 1; column < o.Columns-1; column++ {
			if slope := float64(start[column+1] + end[column+1] - start[column-1] - end[column-1]); !math.IsNaN(slope) {
				jump = append(jump, float64(start[column]-end[column]))
				rate = append(rate, float64(startSlope[column]-endSlope[column])/2)
				wide = append(wide, float64(starts[count][column]-ends[count][column]))
				gradient = append(gradient, slope)
				withinEnds += math.Pow(float64(starts[count][column]-starts[0][column]), 2) + math.Pow(float64(ends[count][column]-ends[0][column]), 2)
			}
		}
	}
	motion := floats.Dot(wide, wide)
	for _, change := range [][]float64{jump, rate, wide} {
		floats.AddConst(-floats.Sum(change)/float64(len(change)), change)
		if mirrored {
			// A shift of the whole view may as well be an error in the axis.
			floats.AddScaled(change, -floats.Dot(change, gradient)/floats.Dot(gradient, gradient), gradient)
		}
	}
	const leastShareOfMotion, correlatedWidths = 0.002, 3
	// Ends that differ by more than the views within each do are no seam.
	if !(floats.Dot(wide, wide) > leastShareOfMotion*motion && floats.Dot(jump, jump) < withinEnds) {
		return 0, math.Inf(1)
	}
	steps = floats.Dot(jump, wide) / floats.Dot(rate, wide)
	floats.AddScaled(jump, -steps, rate)
	noise := floats.Norm(jump, 2) * math.Sqrt(correlatedWidths*width/float64(len(jump)))
	return steps, noise * floats.Norm(wide, 2) / math.Abs(floats.Dot(rate, wide))
}

func mirrorImage(profile []float32, axis float64) []float32 {
	image := make([]float32, len(profile))
	for column := range image {
		whole, fraction := math.Modf(2*axis - float64(column))
		image[column] = unmeasured
		if left := int(whole); fraction >= 0 && left >= 0 && left+1 < len(profile) {
			image[column] = profile[left] + float32(fraction)*(profile[left+1]-profile[left])
		}
	}
	return image
}
