package geometry

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// stepCount is an angle, measured in steps from one view to the next.
type stepCount struct{ steps, standardError float64 }

var (
	unknownSteps = stepCount{standardError: math.Inf(1)}
	noSeam       = stepCount{steps: math.Inf(1)}
)

// viewChange holds, sample by sample, the jump between two views that are
// nearly the same, the change per step there, and the change between two views
// further out, whose noise is independent of both.
type viewChange struct{ jump, rate, wide []float64 }

// inSteps divides the jump by the rate, both projected on the wide change. It
// overwrites the jump. The views were smoothed over width columns.
func (c viewChange) inSteps(width float64) stepCount {
	const correlatedWidths = 3
	steps := floats.Dot(c.jump, c.wide) / floats.Dot(c.rate, c.wide)
	floats.AddScaled(c.jump, -steps, c.rate)
	noise := floats.Norm(c.jump, 2) * math.Sqrt(correlatedWidths*width/float64(len(c.jump)))
	return stepCount{steps, noise * floats.Norm(c.wide, 2) / math.Abs(floats.Dot(c.rate, c.wide))}
}

// linearReach returns over how many views, and smoothed over how many columns, a view changes about linearly.
func (o Orbit) linearReach(rangeDeg float64) (views int, width float64) {
	stepRad := rangeDeg * degree / float64(len(o.AnglesRad))
	views = viewsToFit(stepRad)
	return views, max(1, float64(o.Columns)/8*stepRad*float64(views))
}

// fullTurnGap measures the angle from the last view on to the first. The seam
// shows it best, unless the sample hardly changes there.
func (o Orbit) fullTurnGap(sinograms [][]float32) stepCount {
	const clearSteps = 0.2
	atSeam := o.seamGap(sinograms, 360)
	if atSeam.standardError < clearSteps || o.isFan() {
		return atSeam
	}
	opposed := o.opposedGap(sinograms)
	if atSeam.standardError < opposed.standardError || math.Abs(opposed.steps-atSeam.steps) > 3*atSeam.standardError+1 {
		return atSeam
	}
	return opposed
}

// opposedGap finds how many steps make half a turn, from views half the scan apart.
func (o Orbit) opposedGap(sinograms [][]float32) stepCount {
	views, lag := len(o.AnglesRad), len(o.AnglesRad)/2
	reach, width := o.linearReach(360)
	var firsts []int
	for view := reach; view+lag+reach < views; view++ {
		firsts = append(firsts, view)
	}
	var change viewChange
	for _, sinogram := range sinograms {
		line := func(view int) []float32 { return sinogram[view*o.Columns:][:o.Columns] }
		for _, view := range spread(firsts, mostOpposedViews) {
			opposed := func(step int) []float32 { return mirrorImage(line(view+lag+step), o.AxisColumn) }
			across := func(step int) []float32 {
				sum := opposed(step)
				for column, earlier := range opposed(-step) {
					sum[column] += line(view + step)[column] - line(view - step)[column] - earlier
				}
				return smoothed(sum, width)
			}
			own, other, near, far := smoothed(line(view), width), smoothed(opposed(0), width), across(1), across(reach)
			for column := range own {
				if jump := float64(other[column] - own[column]); !math.IsNaN(jump) {
					change.jump = append(change.jump, jump)
					change.rate, change.wide = append(change.rate, float64(near[column])/4), append(change.wide, float64(far[column]))
				}
			}
		}
	}
	past := change.inSteps(width)
	return stepCount{2*(float64(lag)-past.steps) - float64(views-1), 2 * past.standardError}
}

// seamGap compares the last views with the first, which after half a turn are mirrored.
func (o Orbit) seamGap(sinograms [][]float32, rangeDeg float64) stepCount {
	count, width := o.linearReach(rangeDeg)
	views, isMirrored := len(o.AnglesRad), rangeDeg == 180
	var change viewChange
	var gradient []float64
	var withinEnds float64
	for _, sinogram := range sinograms {
		places, starts, ends := make([]float64, count+1), make([][]float32, count+1), make([][]float32, count+1)
		for i := range places {
			places[i] = float64(i)
			starts[i] = smoothed(sinogram[i*o.Columns:][:o.Columns], width)
			ends[i] = smoothed(sinogram[(views-1-i)*o.Columns:][:o.Columns], width)
			if isMirrored {
				starts[i] = mirrorImage(starts[i], o.AxisColumn)
			}
		}
		start, startSlope := fitLines(places[:count], starts[:count])
		end, endSlope := fitLines(places[:count], ends[:count])
		for column := 1; column < o.Columns-1; column++ {
			if slope := float64(start[column+1] + end[column+1] - start[column-1] - end[column-1]); !math.IsNaN(slope) {
				change.jump = append(change.jump, float64(start[column]-end[column]))
				change.rate = append(change.rate, float64(startSlope[column]-endSlope[column])/2)
				change.wide = append(change.wide, float64(starts[count][column]-ends[count][column]))
				gradient = append(gradient, slope)
				inStart, inEnd := starts[count][column]-starts[0][column], ends[count][column]-ends[0][column]
				withinEnds += float64(inStart*inStart + inEnd*inEnd)
			}
		}
	}
	motion := floats.Dot(change.wide, change.wide)
	for _, part := range [][]float64{change.jump, change.rate, change.wide} {
		floats.AddConst(-floats.Sum(part)/float64(len(part)), part)
		if isMirrored {
			// A shift of the whole view may as well be an error in the axis.
			floats.AddScaled(part, -floats.Dot(part, gradient)/floats.Dot(gradient, gradient), gradient)
		}
	}
	const leastShareOfMotion = 0.002
	switch {
	case floats.Dot(change.jump, change.jump) > withinEnds:
		// The ends differ by more than the views within each do.
		return noSeam
	case !(floats.Dot(change.wide, change.wide) > leastShareOfMotion*motion):
		return unknownSteps
	}
	return change.inSteps(width)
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
