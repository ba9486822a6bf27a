package geometry

import (
	"math"
	"slices"
)

// A view that is cut off inside the sample is continued as the shadow of a
// uniform disc about the axis, 2μ·√(R² − t²). The slice's mean view gives μ,
// and each cut edge its own R. Lengths here are in columns of the beam.

// cutEdge is one end of a view.
type cutEdge struct {
	view, column, outward int
	radius, value         float64
}

// SampleRadiusMM estimates how far from the axis a sample reaches that is wider
// than the detector. It is 0 for one that fits, and may be infinite.
func (r *OrbitRebinner) SampleRadiusMM(measured []float32) float64 {
	const leastShareOfPeak, noiseMargin = 0.03, 6
	sinogram, spans := r.rebin(measured, false)
	edges, doubledMu := r.cutEdges(sinogram, spans)
	var jitter []float64
	for i := 2; i < len(edges); i++ {
		jitter = append(jitter, math.Abs(edges[i].value-edges[i-2].value))
	}
	if len(jitter) == 0 {
		return 0
	}
	slices.Sort(jitter)
	peak := float64(slices.Max(sinogram))
	least := max(leastShareOfPeak*peak, min(noiseMargin*jitter[len(jitter)/2], peak/4))
	var radii []float64
	for _, edge := range edges {
		if edge.value > least {
			radii = append(radii, math.Hypot(edge.radius, edge.value/doubledMu))
		}
	}
	if len(radii) <= len(edges)/100 {
		return 0
	}
	return slices.Max(radii) * r.beam.PitchMM
}

// cutEdges returns both ends of each view, and 2μ, which is 0 for a sample
// whose shadow does not fall outwards.
func (r *OrbitRebinner) cutEdges(sinogram []float32, spans []measuredSpan) (edges []cutEdge, doubledMu float64) {
	const edgeColumns = 3
	// A straight line is fitted to the squared shadow against t².
	var count, sumX, sumY, sumXX, sumXY float64
	for view, span := range spans {
		row := sinogram[view*r.beam.Columns:][:r.beam.Columns]
		width := min(edgeColumns, span.last-span.first+1)
		for _, edge := range []cutEdge{{view: view, column: span.first, outward: -1}, {view: view, column: span.last, outward: 1}} {
			for i := range width {
				edge.value += float64(row[edge.column-i*edge.outward]) / float64(width)
			}
			edge.radius = math.Abs(float64(edge.column) - r.beam.AxisColumn)
			edges = append(edges, edge)
		}
		for column := span.first; column <= span.last; column++ {
			t := float64(column) - r.beam.AxisColumn
			x, y := t*t, float64(row[column]*row[column])
			count, sumX, sumY, sumXX, sumXY = count+1, sumX+x, sumY+y, sumXX+x*x, sumXY+x*y
		}
	}
	if slope := (count*sumXY - sumX*sumY) / (count*sumXX - sumX*sumX); slope < 0 {
		doubledMu = math.Sqrt(-slope)
	}
	return edges, doubledMu
}

// extend continues each view, at most to the circle inside the grid.
func (r *OrbitRebinner) extend(sinogram []float32, spans []measuredSpan) {
	edges, doubledMu := r.cutEdges(sinogram, spans)
	for _, edge := range edges {
		if edge.value <= 0 {
			continue
		}
		reach := min(math.Hypot(edge.radius, edge.value/doubledMu), float64(r.grid.Size)/2)
		row := sinogram[edge.view*r.beam.Columns:][:r.beam.Columns]
		// The edge's value is a mean that lies one column inside it.
		inner := edge.radius - 1
		for step := 1; edge.radius+float64(step) < reach; step++ {
			t := edge.radius + float64(step)
			row[edge.column+step*edge.outward] = float32(edge.value * math.Sqrt((reach*reach-t*t)/(reach*reach-inner*inner)))
		}
	}
}
