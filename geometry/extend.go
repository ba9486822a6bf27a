package geometry

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// A view that is cut off inside the sample is continued as the shadow of a
// uniform disc about the axis, 2μ·√(R² − t²), that has its value and its slope.
// Lengths here are in columns of the beam.

// cutViews is a sinogram, and the part of each view that the detector saw.
type cutViews struct {
	beam     Parallel
	sinogram []float32
	spans    []measuredSpan
}

// cutEdge is one end of a view.
type cutEdge struct {
	view, column, outward int
	radius, value         float64
	// fall is 4μ², by which the squared shadow falls with t².
	fall float64
	// reach is R.
	reach float64
}

// SampleRadiusMM estimates how far from the axis a sample reaches that is wider
// than the detector. It is 0 for one that fits.
func (r *OrbitRebinner) SampleRadiusMM(measured []float32) float64 {
	sinogram, spans := r.rebin(measured, false)
	return cutViews{r.beam, sinogram, spans}.sampleRadiusMM()
}

func (c cutViews) sampleRadiusMM() float64 {
	const leastShareOfPeak, noiseMargin = 0.03, 6
	edges := c.edges()
	var jitter []float64
	for i := 2; i < len(edges); i++ {
		jitter = append(jitter, math.Abs(edges[i].value-edges[i-2].value))
	}
	peak := float64(slices.Max(c.sinogram))
	least := max(leastShareOfPeak*peak, min(noiseMargin*middleOf(jitter), peak/4))
	var reaches []float64
	for _, edge := range edges {
		if min(edge.value, float64(c.sinogram[edge.view*c.beam.Columns+edge.column])) > least {
			reaches = append(reaches, edge.reach)
		}
	}
	if len(reaches) <= len(edges)/100 {
		return 0
	}
	return slices.Max(reaches) * c.beam.PitchMM
}

// middleOf returns the median, or 0 of nothing. It sorts values.
func middleOf(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// edges returns both ends of each view.
func (c cutViews) edges() (edges []cutEdge) {
	const widestShare, mostFactor = 3, 1.5
	for view, span := range c.spans {
		row := c.sinogram[view*c.beam.Columns:][:c.beam.Columns]
		edges = append(edges, c.measureEdge(row, span, cutEdge{view: view, column: span.first, outward: -1}),
			c.measureEdge(row, span, cutEdge{view: view, column: span.last, outward: 1}))
	}
	// Detail that passes an edge changes its slope, so none may stray far from the median.
	highest := slices.MaxFunc(edges, func(a, b cutEdge) int { return cmp.Compare(a.value, b.value) }).value
	var falls []float64
	for _, edge := range edges {
		if edge.value > highest/4 {
			falls = append(falls, edge.fall)
		}
	}
	usual := max(middleOf(falls), 0)
	for i, edge := range edges {
		edges[i].reach = edge.radius
		if edge.value > 0 {
			fall := min(max(edge.fall, usual/mostFactor), usual*mostFactor)
			edges[i].reach = min(math.Sqrt(edge.radius*edge.radius+edge.value*edge.value/fall), widestShare*edge.radius)
		}
	}
	return edges
}

// measureEdge fits a straight line to the squared shadow against t², near the edge.
func (c cutViews) measureEdge(row []float32, span measuredSpan, edge cutEdge) cutEdge {
	const valueColumns, slopeShare = 3, 10
	seen := span.last - span.first + 1
	edge.radius = math.Abs(float64(edge.column) - c.beam.AxisColumn)
	for step := range min(valueColumns, seen) {
		edge.value += float64(row[edge.column-step*edge.outward]) / float64(min(valueColumns, seen))
	}
	var xs, ys []float64
	for step := range min(max(seen/slopeShare, valueColumns), seen) {
		t, value := edge.radius-float64(step), float64(row[edge.column-step*edge.outward])
		xs, ys = append(xs, t*t), append(ys, value*value)
	}
	if _, slope := stat.LinearRegression(xs, ys, nil, false); !math.IsNaN(slope) {
		edge.fall = -slope
	}
	return edge
}

// extend continues each view, at most to a radius.
func (c cutViews) extend(radius float64) {
	for _, edge := range c.edges() {
		reach := min(edge.reach, radius)
		row := c.sinogram[edge.view*c.beam.Columns:][:c.beam.Columns]
		// The edge's value is a mean that lies one column inside it.
		inner := edge.radius - 1
		for step := 1; edge.radius+float64(step) < reach; step++ {
			t := edge.radius + float64(step)
			row[edge.column+step*edge.outward] = float32(edge.value * math.Sqrt((reach*reach-t*t)/(reach*reach-inner*inner)))
		}
	}
}
