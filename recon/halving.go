package recon

import (
	"cmp"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// halving leads to a geometry with half the pixels a side and half the columns, and back.
// Where views lie close, it merges them in pairs too.
type halving struct {
	grid geometry.Grid
	beam geometry.Parallel
	// views has the two fine views of each coarse one. They are the same for a view that stays alone.
	views       [][2]int
	viewsMerged int
	// pixels and columns place each fine one among the coarse.
	pixels, columns doubling
}

func newHalving(grid geometry.Grid, beam geometry.Parallel) halving {
	h := halving{
		grid: geometry.Grid{Size: (grid.Size + 1) / 2, PixelMM: 1}, viewsMerged: 1,
		beam: geometry.Parallel{Columns: beam.Columns / 2, PitchMM: 1, AxisColumn: (beam.AxisColumn+0.5)/2 - 0.5},
	}
	h.pixels = newDoubling(grid.Size, h.grid.Size, float64(2*h.grid.Size-grid.Size-1)/4)
	h.columns = newDoubling(beam.Columns, h.beam.Columns, -0.25)

	angles, order := beam.AnglesRad, make([]int, beam.Views())
	for view := range order {
		order[view] = view
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(angles[a], angles[b]) })
	// Merging two such views moves a point at the rim by under a coarse pixel.
	const closeRadPixels = 8
	closeRad := closeRadPixels / float64(grid.Size)
	for i := 0; i < len(order); i++ {
		pair := [2]int{order[i], order[i]}
		if i+1 < len(order) && angles[order[i+1]]-angles[order[i]] < closeRad {
			i, pair[1], h.viewsMerged = i+1, order[i+1], 2
		}
		h.views, h.beam.AnglesRad = append(h.views, pair), append(h.beam.AnglesRad, (angles[pair[0]]+angles[pair[1]])/2)
	}
	return h
}

// share is the part of a coarse view's weight that its fine views fill.
func (h halving) share(pair [2]int) float32 {
	if pair[0] == pair[1] {
		return 1 / float32(h.viewsMerged)
	}
	return 1
}

func (h halving) shrinkRays(coarse, fine slice) {
	k, columns := kernel.Active, len(h.columns)
	for view, pair := range h.views {
		one, other := pair[0]*columns, pair[1]*columns
		k.Halve(part(coarse.sinogram, view, len(h.views)), fine.sinogram[one:], fine.sinogram[other:], 1.0/8)
		k.Halve(part(coarse.weights, view, len(h.views)), fine.weights[one:], fine.weights[other:], h.share(pair)/4)
	}
}

func (h halving) shrinkImage(coarse, fine []float32) {
	size := len(h.pixels)
	for row := range h.grid.Size {
		to, from := part(coarse, row, h.grid.Size), fine[2*row*size:]
		to[len(to)-1] = from[size-1]
		kernel.Active.Halve(to[:size/2], from, fine[min(2*row+1, size-1)*size:], 1.0/4)
	}
}

// growImage interpolates linearly.
func (h halving) growImage(fine, coarse []float32) {
	between := make([]float32, h.grid.Size)
	for row, place := range h.pixels {
		kernel.Active.Mix(between, 1-place.share, coarse[int(place.before)*h.grid.Size:], place.share, coarse[int(place.after)*h.grid.Size:])
		h.pixels.apply(part(fine, row, len(h.pixels)), between)
	}
}

// growDual takes the coarse residual, y/w.
func (h halving) growDual(fine, fineWeights, residual []float32) {
	columns := len(h.columns)
	for view, pair := range h.views {
		one, other := fine[pair[0]*columns:][:columns], fine[pair[1]*columns:][:columns]
		h.columns.apply(one, part(residual, view, len(h.views)))
		if pair[0] != pair[1] {
			kernel.Active.Multiply(other, one, fineWeights[pair[1]*columns:])
		}
		kernel.Active.Multiply(one, one, fineWeights[pair[0]*columns:])
	}
}

// doubling has, for each fine sample, the coarse ones on both sides and the share of the latter.
type doubling []struct {
	before, after int32
	share         float32
}

// newDoubling takes the place of the first fine sample among the coarse.
func newDoubling(fine, coarse int, first float64) doubling {
	d := make(doubling, fine)
	for i := range d {
		whole, share := math.Modf(max(min(first+float64(i)/2, float64(coarse-1)), 0))
		d[i].before, d[i].after, d[i].share = int32(whole), min(int32(whole)+1, int32(coarse-1)), float32(share)
	}
	return d
}

func (d doubling) apply(fine, coarse []float32) {
	for i, place := range d {
		fine[i] = coarse[place.before] + place.share*(coarse[place.after]-coarse[place.before])
	}
}
