package regularizers

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// TV is lambda times the isotropic total variation of a square image, by
// forward differences, and is infinite where the image is negative.
//
// Its proximal map is the fast gradient projection of Beck and Teboulle (IEEE
// Trans. Image Processing 18, 2009), which is FISTA on the dual. The dual field
// is kept between calls, so a few iterations a call are enough inside a solver.
// A TV is not safe for concurrent use.
type TV struct {
	size   int
	lambda float64
	// momenta has one entry for each inner iteration.
	momenta []float32
	// field and nextField are one array when a single thread sweeps it.
	field, nextField []kernel.DualState
	sweeps           []sweep
}

// NewTV takes the side of the image, the weight, the iterations of each
// proximal map, and the goroutines to split it over. The results do not depend
// on their number.
func NewTV(size int, lambda float64, iterations, threads int) *TV {
	r := &TV{size: size, lambda: lambda, momenta: make([]float32, max(1, iterations))}
	t := 1.0
	for i := range r.momenta {
		next := (1 + math.Sqrt(1+4*t*t)) / 2
		r.momenta[i], t = float32((t-1)/next), next
	}
	r.field = newField(size)
	r.nextField = r.field
	if threads > 1 {
		r.nextField = newField(size)
	}
	for range max(1, threads) {
		r.sweeps = append(r.sweeps, newSweep(r))
	}
	return r
}

// newField returns rows that lead nowhere, as the momentum starts anew with each call.
func newField(size int) []kernel.DualState {
	length := kernel.DualRowLength(size)
	rows, values := make([]kernel.DualState, size), kernel.Floats(size*length)
	for i := range rows {
		row := values[i*length:][:length]
		rows[i] = kernel.DualState{Field: row, Lead: row}
	}
	return rows
}

// Reset forgets the dual field, so that the next image is treated as the first.
func (r *TV) Reset() {
	for _, row := range r.field {
		clear(row.Field)
	}
}

// Prox moves dst towards the proximal map at v. The two must not overlap.
func (r *TV) Prox(dst, v []float32, step float64) {
	// The floor keeps the dual step finite when there is no weight.
	weight := float32(max(step*r.lambda, 1e-12))
	kernel.Split(len(r.sweeps), r.size, func(thread, top, bottom int) {
		r.sweeps[thread].run(dst, v, weight, top, bottom)
	})
	r.field, r.nextField = r.nextField, r.field
}

// Value returns the prior at x.
func (r *TV) Value(x []float32) float64 {
	var sum float64
	for row := range r.size {
		here, below := x[row*r.size:][:r.size], x[min(row+1, r.size-1)*r.size:][:r.size]
		for i, value := range here {
			if value < 0 {
				return math.Inf(1)
			}
			right, down := here[min(i+1, r.size-1)]-value, below[i]-value
			sum += float64(float32(math.Sqrt(float64(right*right + down*down))))
		}
	}
	return r.lambda * sum
}
