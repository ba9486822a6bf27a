package recon

import (
	"math"
	"math/bits"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// viewFilter convolves each view of a sinogram with an even kernel.
type viewFilter struct {
	convolver *kernel.Convolver
	columns   int
}

// newViewFilter takes the transform's length and the gain by cycles per column.
func newViewFilter(columns, length int, gain func(frequency float64) float64) viewFilter {
	return viewFilter{columns: columns, convolver: kernel.Active.NewConvolver(length, func(index int) float64 {
		return gain(float64(index) / float64(length))
	})}
}

// apply filters in place, on as many threads as the scratch has.
func (f viewFilter) apply(sinogram []float32, scratch filterScratch) {
	batch := kernel.FilterRows * f.columns
	kernel.Split(len(scratch), (len(sinogram)+batch-1)/batch, func(thread, first, end int) {
		if len(scratch[thread]) < f.convolver.ScratchLength() {
			scratch[thread] = kernel.Floats(f.convolver.ScratchLength())
		}
		for i := first; i < end; i++ {
			f.convolver.Apply(sinogram[i*batch:min((i+1)*batch, len(sinogram))], f.columns, scratch[thread])
		}
	})
}

// filterScratch has one array for each thread, made on first use.
type filterScratch [][]float32

// powerOfTwoFrom returns the first power of two, from 2 on, that is not below count.
func powerOfTwoFrom(count int) int { return 1 << bits.Len(uint(max(1, count-1))) }

func hann(frequency float64) float64 { return 0.5 + 0.5*math.Cos(2*math.Pi*frequency) }
