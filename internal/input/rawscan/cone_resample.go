package rawscan

import (
	"math"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
)

// bin is a run of detector pixels, of which the first covers 0 to 1.
type bin struct{ from, to float64 }

// bins lie evenly about the middle of the detector.
type bins []bin

func newBins(pixels int, width float64) bins {
	const rounding = 1e-6
	all := make(bins, int(float64(pixels)/width+rounding))
	start := (float64(pixels) - float64(len(all))*width) / 2
	for i := range all {
		all[i] = bin{max(start+float64(i)*width, 0), min(start+float64(i+1)*width, float64(pixels))}
	}
	return all
}

// place turns a place among the pixels into one among the bins.
func (b bins) place(pixel float64) float64 {
	return (pixel+0.5-b[0].from)/(b[0].to-b[0].from) - 0.5
}

// within returns the bins that lie wholly in some pixels.
func (b bins) within(pixels cone.Span) cone.Span {
	whole := cone.Span{First: len(b)}
	for i, own := range b {
		if own.pixels().Within(pixels) == own.pixels() {
			whole = cone.Span{First: min(whole.First, i), End: i + 1}
		}
	}
	return whole
}

func (b bin) pixels() cone.Span { return cone.Span{First: int(b.from), End: int(math.Ceil(b.to))} }

// share returns a pixel's weight in the bin's mean.
func (b bin) share(pixel int) float32 {
	return float32((min(b.to, float64(pixel+1)) - max(b.from, float64(pixel))) / (b.to - b.from))
}

// apply returns the bins' means in some of the views.
func (b bins) apply(s sinogram, views []int) []float32 {
	if len(b) == s.columns && len(views) == s.views {
		return s.values
	}
	means := make([]float32, len(views)*len(b))
	for i, own := range b {
		for pixel := own.pixels().First; pixel < own.pixels().End; pixel++ {
			share := own.share(pixel)
			for place, view := range views {
				means[place*len(b)+i] += share * s.values[view*s.columns+pixel]
			}
		}
	}
	return means
}

// roll turns a detector about its central ray, so that the axis stands upright.
type roll struct {
	axisColumn, centerRow float64
	columns               int
	sin, cos              float64
	// columnsPerRow is a row's height over a column's width.
	columnsPerRow float64
}

func newRoll(g cone.Geometry, rollDeg float64) roll {
	r := roll{axisColumn: g.Orbit.AxisColumn, centerRow: g.CenterRow, columns: g.Orbit.Columns, columnsPerRow: g.RowPitchMM / g.Orbit.PitchMM}
	r.sin, r.cos = math.Sincos(-rollDeg * degree)
	return r
}

// source returns where an upright pixel was measured.
func (r roll) source(row, column int) (measuredRow, measuredColumn float64) {
	across, up := float64(column)-r.axisColumn, (r.centerRow-float64(row))*r.columnsPerRow
	return r.centerRow - (up*r.cos-across*r.sin)/r.columnsPerRow, r.axisColumn + across*r.cos + up*r.sin
}

// crossed returns the highest and the lowest place of an upright row on the detector.
func (r roll) crossed(row int) (top, bottom float64) {
	left, _ := r.source(row, 0)
	right, _ := r.source(row, r.columns-1)
	return min(left, right), max(left, right)
}

// wholeRows returns the upright rows that stay within some measured ones.
func (r roll) wholeRows(measured cone.Span) cone.Span {
	whole := cone.Span{First: measured.End}
	for row := measured.First; row < measured.End; row++ {
		if top, bottom := r.crossed(row); top >= float64(measured.First)-0.5 && bottom <= float64(measured.End)-0.5 {
			whole = cone.Span{First: min(whole.First, row), End: row + 1}
		}
	}
	return whole
}

// needs returns the measured rows that an upright one is made from.
func (r roll) needs(row int) cone.Span {
	if r.sin == 0 {
		return cone.Span{First: row, End: row + 1}
	}
	top, bottom := r.crossed(row)
	return cone.Span{First: int(math.Floor(top)) - 1, End: int(math.Floor(bottom)) + 3}
}

// undo returns an upright row, given the sinograms of those from first on. The detector's edges stand in for all beyond.
func (r roll) undo(row, first int, measured [][]float32) []float32 {
	upright := make([]float32, len(measured[0]))
	if r.sin == 0 {
		copy(upright, measured[0])
		return upright
	}
	for column := range r.columns {
		fromRow, fromColumn := r.source(row, column)
		top, rowWeights := cubicTaps(fromRow)
		left, weights := cubicTaps(fromColumn)
		var at [4]int
		for i := range at {
			at[i] = min(max(left+i, 0), r.columns-1)
		}
		for i, rowWeight := range rowWeights {
			source := measured[min(max(top+i-first, 0), len(measured)-1)]
			for view := 0; view < len(upright); view += r.columns {
				line := source[view:]
				upright[view+column] += rowWeight * (weights[0]*line[at[0]] + weights[1]*line[at[1]] + weights[2]*line[at[2]] + weights[3]*line[at[3]])
			}
		}
	}
	return upright
}

// cubicTaps interpolates by Catmull and Rom's spline.
func cubicTaps(place float64) (first int, weights [4]float32) {
	t := float32(place - math.Floor(place))
	u := 1 - t
	return int(math.Floor(place)) - 1, [4]float32{-t * u * u / 2, u + t*u*(1-1.5*t), t + t*u*(1-1.5*u), -u * t * t / 2}
}
