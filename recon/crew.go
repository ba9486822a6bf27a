package recon

import (
	"sync/atomic"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// crew shares a worker's threads among the slices of a slab. Each lane takes
// whole slices, and splits them further when there are threads to spare.
type crew struct{ lanes, threadsEach int }

func newCrew(threads, slices int) crew {
	lanes := min(threads, slices)
	return crew{lanes: lanes, threadsEach: threads / lanes}
}

// each hands out the slices in their order, in which a scan reads them fastest.
func (c crew) each(slices int, work func(lane, slice int)) {
	var taken atomic.Int64
	kernel.Split(c.lanes, c.lanes, func(lane, _, _ int) {
		for slice := int(taken.Add(1)) - 1; slice < slices; slice = int(taken.Add(1)) - 1 {
			work(lane, slice)
		}
	})
}

// vectors does arithmetic on so many threads, where the arrays are long enough to pay for waking them.
type vectors int

const vectorPiece = 1 << 18

func (v vectors) inPieces(length int, work func(piece, first, end int)) {
	pieces := (length + vectorPiece - 1) / vectorPiece
	kernel.Split(min(int(v), pieces/2), pieces, func(_, first, end int) {
		for piece := first; piece < end; piece++ {
			work(piece, piece*vectorPiece, min(length, (piece+1)*vectorPiece))
		}
	})
}

func (v vectors) mix(dst []float32, a float32, x []float32, b float32, y []float32) {
	v.inPieces(len(dst), func(_, i, end int) { kernel.Active.Mix(dst[i:end], a, x[i:], b, y[i:]) })
}

func (v vectors) mix3(dst []float32, a float32, x []float32, b float32, y []float32, c float32, z []float32) {
	v.inPieces(len(dst), func(_, i, end int) { kernel.Active.Mix3(dst[i:end], a, x[i:], b, y[i:], c, z[i:]) })
}

func (v vectors) multiply(dst, x, y []float32) {
	v.inPieces(len(dst), func(_, i, end int) { kernel.Active.Multiply(dst[i:end], x[i:], y[i:]) })
}

func (v vectors) copy(dst, x []float32) {
	v.inPieces(len(dst), func(_, i, end int) { copy(dst[i:end], x[i:]) })
}

// sum adds the pieces in their order, so that it does not depend on the threads.
func (v vectors) sum(length int, part func(first, end int) float64) (sum float64) {
	parts := make([]float64, (length+vectorPiece-1)/vectorPiece)
	v.inPieces(length, func(piece, first, end int) { parts[piece] = part(first, end) })
	for _, value := range parts {
		sum += value
	}
	return sum
}

func (v vectors) squaredDistance(x, y []float32) float64 {
	return v.sum(len(x), func(i, end int) float64 { return kernel.Active.SquaredDistance(x[i:end], y[i:]) })
}

// idle is an array that is not in use for a while.
type idle []float32

// lend returns so many of its values, or new ones if too few are left.
func (a *idle) lend(count int) []float32 {
	// Whole cache lines keep the next loan aligned.
	taken := kernel.RowLength(count)
	if taken > len(*a) {
		return kernel.Floats(count)
	}
	loan := (*a)[:count:count]
	*a = (*a)[taken:]
	return loan
}

// resize returns so many values, in the old array if that is long enough.
func resize(values []float32, count int) []float32 {
	if count > cap(values) {
		return kernel.Floats(count)
	}
	return values[:count]
}
