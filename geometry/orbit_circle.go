package geometry

import (
	"cmp"
	"math"
	"slices"
)

// viewCircle holds the distinct angles of a scan in order round a circle.
type viewCircle struct {
	periodRad, sameRad float64
	// angles rise from about 0, and views lists the measured views at each.
	angles []float64
	views  [][]int
	// stepRad is the median gap. Nothing is interpolated across one over widestRad.
	stepRad, widestRad float64
	// below holds, for each of some equal arcs, the last angle at or below its start, or -1.
	below []int
}

// arcPlace is a place between two neighbours on a viewCircle.
type arcPlace struct {
	before, after int
	// share is the weight of after.
	share float32
	// An exact place lies on a measured angle. A covered one is exact, or in a narrow gap.
	exact, covered bool
}

func newViewCircle(anglesRad []float64, periodRad, sameRad float64) *viewCircle {
	c := &viewCircle{periodRad: periodRad, sameRad: sameRad}
	order := make([]int, len(anglesRad))
	for view := range order {
		order[view] = view
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(c.wrap(anglesRad[a]), c.wrap(anglesRad[b])) })
	for _, view := range order {
		if angle := c.wrap(anglesRad[view]); len(c.angles) == 0 || angle-c.angles[len(c.angles)-1] > sameRad {
			c.angles, c.views = append(c.angles, angle), append(c.views, nil)
		}
		c.views[len(c.views)-1] = append(c.views[len(c.views)-1], view)
	}

	gaps := make([]float64, len(c.angles))
	for i := range gaps {
		gaps[i] = c.gapAfter(i)
	}
	slices.Sort(gaps)
	c.stepRad = gaps[(len(gaps)-1)/2]
	// Angles drawn at random leave gaps of ten times their median, and those of
	// a second turn may lie just beside the first's.
	usual := gaps[(len(gaps)-1)*3/4]
	c.widestRad = min(max(2.5*usual, min(12*usual, 6*degree)), 60*degree)

	c.below = make([]int, 2*len(c.angles))
	last := -1
	for arc := range c.below {
		for last+1 < len(c.angles) && c.angles[last+1] <= periodRad*float64(arc)/float64(len(c.below))-sameRad {
			last++
		}
		c.below[arc] = last
	}
	return c
}

// wrap maps an angle to one period, which starts just below 0 so that a
// rounded full turn is the same as none.
func (c *viewCircle) wrap(angle float64) float64 {
	return angle - c.periodRad*math.Floor((angle+c.sameRad)/c.periodRad)
}

func (c *viewCircle) gapAfter(index int) float64 {
	if index == len(c.angles)-1 {
		return c.angles[0] + c.periodRad - c.angles[index]
	}
	return c.angles[index+1] - c.angles[index]
}

// ends returns the angles after and before the widest gap, and that gap.
func (c *viewCircle) ends() (first, last int, gapRad float64) {
	last = len(c.angles) - 1
	for i := range c.angles {
		if c.gapAfter(i) > c.gapAfter(last)+c.sameRad {
			last = i
		}
	}
	return (last + 1) % len(c.angles), last, c.gapAfter(last)
}

func (c *viewCircle) locate(angle float64) arcPlace {
	angle = c.wrap(angle)
	arc := int((angle + c.sameRad) / c.periodRad * float64(len(c.below)))
	before := c.below[min(max(arc, 0), len(c.below)-1)]
	for before+1 < len(c.angles) && c.angles[before+1] <= angle {
		before++
	}
	if before < 0 {
		before, angle = len(c.angles)-1, angle+c.periodRad
	}
	after, past, gap := (before+1)%len(c.angles), angle-c.angles[before], c.gapAfter(before)
	switch {
	case past <= c.sameRad:
		return arcPlace{before: before, after: before, exact: true, covered: true}
	case gap-past <= c.sameRad:
		return arcPlace{before: after, after: after, exact: true, covered: true}
	}
	return arcPlace{before: before, after: after, share: float32(past / gap), covered: gap <= c.widestRad}
}

// merged returns one row for each distinct angle: the mean of its views.
func (c *viewCircle) merged(sinogram []float32, columns int) [][]float32 {
	rows := make([][]float32, len(c.views))
	for i, views := range c.views {
		if len(views) == 1 {
			rows[i] = sinogram[views[0]*columns:][:columns]
			continue
		}
		rows[i] = make([]float32, columns)
		for _, view := range views {
			for column, value := range sinogram[view*columns:][:columns] {
				rows[i][column] += value / float32(len(views))
			}
		}
	}
	return rows
}

func (p arcPlace) valueIn(rows [][]float32, column int) float32 {
	before := rows[p.before][column]
	return before + p.share*(rows[p.after][column]-before)
}

// spread returns count of the items, evenly spaced from the first on, or all if there are no more.
func spread[T any](items []T, count int) []T {
	if count >= len(items) {
		return items
	}
	chosen := make([]T, count)
	for i := range chosen {
		chosen[i] = items[i*len(items)/count]
	}
	return chosen
}
