package geometry

import (
	"math"
	"slices"
)

// lanczosLobes is the half-width of the filter that shifts a view by part of a column.
const lanczosLobes = 3

// display turns a sinogram over a field, in the frame of the helix, into one
// on the beam. Columns outside the field are air.
func (r *HelixRebinner) display(field Parallel, measured []float32) []float32 {
	sinogram := make([]float32, r.beam.Samples())
	row := make([]float32, field.Columns)
	for view := range r.beam.Views() {
		r.flipView(row, measured, view)
		out := sinogram[view*r.beam.Columns:][:r.beam.Columns]
		start := r.firstColumnOf(field, view)
		if nearest := math.Round(start); math.Abs(start-nearest) < 1e-6 {
			addAt(out, int(nearest), 1, row)
			continue
		}
		whole := math.Floor(start)
		for tap, weight := range lanczosTaps(start - whole) {
			addAt(out, int(whole)+tap+1-lanczosLobes, float32(weight), row)
		}
	}
	return sinogram
}

// displayPhotons is display for weights: they need no interpolation, and the
// air outside the field counts as much as the nearest measured ray.
func (r *HelixRebinner) displayPhotons(measured []float32) []float32 {
	photons := make([]float32, r.beam.Samples())
	row := make([]float32, r.field.Columns)
	for view := range r.beam.Views() {
		r.flipView(row, measured, view)
		start := int(math.Round(r.firstColumnOf(r.field, view)))
		for column := range r.beam.Columns {
			photons[view*r.beam.Columns+column] = row[max(0, min(len(row)-1, column-start))]
		}
	}
	return photons
}

// flipView copies the measured view that appears as the given one.
func (r *HelixRebinner) flipView(row, measured []float32, view int) {
	source, reversed := view*(r.field.Views()/r.beam.Views()), r.slicing.FlipY
	if r.slicing.FlipX != r.slicing.FlipY {
		source = r.field.Views() - source
	}
	if source == r.field.Views() {
		source, reversed = 0, !reversed
	}
	copy(row, measured[source*len(row):])
	if reversed {
		slices.Reverse(row)
	}
}

// firstColumnOf returns where a field's column 0 lies in a view of the beam.
func (r *HelixRebinner) firstColumnOf(field Parallel, view int) float64 {
	sin, cos := math.Sincos(r.beam.AnglesRad[view])
	middleMM := r.slicing.MiddleMM[0]*cos + r.slicing.MiddleMM[1]*sin
	return r.beam.AxisColumn - field.AxisColumn - middleMM/r.beam.PitchMM
}

// addAt adds scale times values to sum from start on, as far as they overlap.
func addAt(sum []float32, start int, scale float32, values []float32) {
	first, end := max(0, start), min(len(sum), start+len(values))
	if first < end {
		addScaled(sum[first:end], scale, values[first-start:])
	}
}

// lanczosTaps moves a sample by a fraction that is strictly between 0 and 1.
func lanczosTaps(fraction float64) [2 * lanczosLobes]float64 {
	var taps [2 * lanczosLobes]float64
	total := 0.0
	for tap := range taps {
		x := math.Pi * (float64(tap+1-lanczosLobes) - fraction)
		taps[tap] = math.Sin(x) * math.Sin(x/lanczosLobes) / (x * x)
		total += taps[tap]
	}
	for tap := range taps {
		taps[tap] /= total
	}
	return taps
}
