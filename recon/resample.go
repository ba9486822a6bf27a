package recon

import (
	"fmt"
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
)

// detector maps the measured columns to ones that are a pixel wide and can see
// the grid. A wider pitch would let lines skip pixels, and a narrower one
// would cost time for detail that the grid cannot hold.
type detector struct {
	measured geometry.Parallel
	// beam counts its lengths in pixels.
	beam geometry.Parallel
	// pitchPixels is the measured pitch.
	pitchPixels float64
	// Without taps, column 0 is the measured firstColumn.
	firstColumn int
	taps        []columnTaps
}

type columnTaps struct {
	first   int
	weights []float32
}

func newDetector(grid geometry.Grid, measured geometry.Parallel) (*detector, error) {
	d := &detector{measured: measured, pitchPixels: measured.PitchMM / grid.PixelMM}
	// Offsets from the axis, in pixels, of the outermost columns that are kept.
	reach := float64(grid.Size)/math.Sqrt2 + 1
	low := max(-reach, -measured.AxisColumn*d.pitchPixels)
	high := min(reach, (float64(measured.Columns-1)-measured.AxisColumn)*d.pitchPixels)

	// Pitches that differ by rounding alone keep their samples.
	samePitch := math.Abs(d.pitchPixels-1)*float64(measured.Columns) < 1e-3
	axis := float64(grid.Size-1) / 2
	if samePitch {
		d.pitchPixels, axis = 1, measured.AxisColumn
	}
	const slack = 2e-3
	first, last := math.Ceil(low+axis-slack), math.Floor(high+axis+slack)
	if last < first {
		return nil, fmt.Errorf("no detector column sees the grid of %d pixels of %g mm; check the centre and the pixel size", grid.Size, grid.PixelMM)
	}
	d.beam = geometry.Parallel{AnglesRad: measured.AnglesRad, Columns: int(last-first) + 1, PitchMM: 1, AxisColumn: axis - first}
	if samePitch {
		d.firstColumn = int(first)
		return d, nil
	}
	for column := range d.beam.Columns {
		d.taps = append(d.taps, d.tapsAt(measured.AxisColumn+(float64(column)-d.beam.AxisColumn)/d.pitchPixels))
	}
	return d, d.beam.Validate()
}

// tapsAt interpolates by Catmull-Rom, widened to average when columns are merged.
func (d *detector) tapsAt(position float64) columnTaps {
	width := max(1, 1/d.pitchPixels)
	taps := columnTaps{first: max(0, int(math.Ceil(position-2*width)))}
	var sum float32
	for column := taps.first; column < d.measured.Columns && float64(column) < position+2*width; column++ {
		t := math.Abs(float64(column)-position) / width
		weight := float32((1.5*t-2.5)*t*t + 1)
		if t > 1 {
			weight = float32(((-0.5*t+2.5)*t-4)*t + 2)
		}
		taps.weights, sum = append(taps.weights, weight), sum+weight
	}
	for i := range taps.weights {
		taps.weights[i] /= sum
	}
	return taps
}

// resample fills dst, which lies on beam, from a measured sinogram.
func (d *detector) resample(dst, sinogram []float32) {
	for view := range d.beam.Views() {
		from, to := sinogram[view*d.measured.Columns:][:d.measured.Columns], dst[view*d.beam.Columns:][:d.beam.Columns]
		if d.taps == nil {
			copy(to, from[d.firstColumn:])
		}
		for column, taps := range d.taps {
			var sum float32
			for i, weight := range taps.weights {
				sum += weight * from[taps.first+i]
			}
			to[column] = sum
		}
	}
}
