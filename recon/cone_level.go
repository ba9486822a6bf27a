package recon

import (
	"math"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// coneLevel is the data term of a slab at one resolution. Every level keeps
// the units of the finest, so that image, dual and the prior's weight mean the same on all.
type coneLevel struct {
	geometry cone.Geometry
	slab     cone.Slab
	// wanted are the slices that will be written.
	wanted  cone.Span
	threads int
	views   []float32
	// weights is nil when all rays count alike.
	weights []float32
}

func (l *coneLevel) voxels() int { return l.slab.Slices.Count() * l.geometry.Grid.Pixels() }

// pairs is the work of an iteration.
func (l *coneLevel) pairs() float64 { return math.Pow(l.geometry.Grid.PixelMM, -3) }

func (l *coneLevel) slice(volume []float32, index int) []float32 {
	return part(volume, index-l.slab.Slices.First, l.slab.Slices.Count())
}

func (l *coneLevel) wantedPart(volume []float32) []float32 {
	pixels := l.geometry.Grid.Pixels()
	return volume[(l.wanted.First-l.slab.Slices.First)*pixels:][:l.wanted.Count()*pixels]
}

// row returns a row's sinogram, counted from the slab's first.
func (l *coneLevel) row(views []float32, index int) []float32 {
	return part(views, index, l.slab.Rows.Count())
}

func (l *coneLevel) eachRow(work func(thread, row int)) {
	crew{lanes: l.threads}.each(l.slab.Rows.Count(), work)
}

func (l *coneLevel) eachSlice(work func(slice int)) {
	crew{lanes: l.threads}.each(l.slab.Slices.Count(), func(_, i int) { work(l.slab.Slices.First + i) })
}

// clearOutside makes air of what lies beyond the geometry's radius.
func (l *coneLevel) clearOutside(image []float32) {
	size := l.geometry.Grid.Size
	for row := range size {
		chord, line := l.geometry.Chord(row), image[row*size:][:size]
		first := min(chord.First, size)
		clear(line[:first])
		clear(line[max(chord.End, first):])
	}
}

// halved returns the next level down, or nil if that would be too small to tell anything.
func (l *coneLevel) halved() *coneLevel {
	const leastSide = 4
	half := &coneLevel{threads: l.threads}
	half.geometry, half.slab = l.geometry.Halved(l.slab)
	if min(half.geometry.Orbit.Columns, half.geometry.Grid.Size, 2*half.slab.Rows.Count()) < leastSide || half.geometry.Validate() != nil {
		return nil
	}
	half.wanted = cone.Span{First: l.coarseIndex(l.wanted.First), End: l.coarseIndex(l.wanted.End-1) + 1}
	half.views = kernel.Floats(half.slab.Rows.Count() * half.geometry.Samples())
	l.binViews(half, half.views, l.views)
	if l.weights != nil {
		half.weights = kernel.Floats(len(half.views))
		l.binViews(half, half.weights, l.weights)
	}
	return half
}

func (l *coneLevel) coarseIndex(slice int) int { return (slice - l.slab.Rows.First) >> 1 }

// binViews sets dst, on the next level down, to the means of 2 by 2 samples.
func (l *coneLevel) binViews(half *coneLevel, dst, views []float32) {
	columns, halfColumns := l.geometry.Orbit.Columns, half.geometry.Orbit.Columns
	half.eachRow(func(_, row int) {
		to, top, bottom := half.row(dst, row), l.row(views, 2*row), l.row(views, 2*row+1)
		for view := range l.geometry.Orbit.AnglesRad {
			kernel.Active.Halve(to[view*halfColumns:][:halfColumns], top[view*columns:], bottom[view*columns:], 0.25)
		}
	})
}

// spreadViews adds each sample of the next level down to those that it covers.
func (l *coneLevel) spreadViews(half *coneLevel, views, binned []float32) {
	columns, halfColumns := l.geometry.Orbit.Columns, half.geometry.Orbit.Columns
	l.eachRow(func(_, row int) {
		to, from := l.row(views, row), half.row(binned, min(row/2, half.slab.Rows.Count()-1))
		for view := range l.geometry.Orbit.AnglesRad {
			line := to[view*columns:][:2*halfColumns]
			kernel.Active.MixRepeated(line, 1, line, 1, from[view*halfColumns:])
		}
	})
}

// binVolume sets dst, on the next level down, to the means of 2 by 2 by 2 voxels.
func (l *coneLevel) binVolume(half *coneLevel, dst, volume []float32) {
	size, halfSize := l.geometry.Grid.Size, half.geometry.Grid.Size
	half.eachSlice(func(index int) {
		to, first := half.slice(dst, index), l.slab.Rows.First+2*index
		sums := [2][]float32{make([]float32, 2*halfSize), make([]float32, 2*halfSize)}
		for row := range halfSize {
			for i, sum := range sums {
				clear(sum)
				for slice := first; slice < first+2; slice++ {
					within := min(max(slice, l.slab.Slices.First), l.slab.Slices.End-1)
					kernel.Active.Add(sum[:size], l.slice(volume, within)[min(2*row+i, size-1)*size:])
				}
			}
			kernel.Active.Halve(to[row*halfSize:][:halfSize], sums[0], sums[1], 0.125)
		}
	})
}

// addEnlarged adds the trilinear interpolation of a volume on the next level down.
func (l *coneLevel) addEnlarged(half *coneLevel, volume, small []float32) {
	size, halfSize := l.geometry.Grid.Size, half.geometry.Grid.Size
	// beside returns the coarse neighbour on a fine index's side.
	beside := func(fine int, within cone.Span) int {
		return min(max(fine>>1+2*(fine&1)-1, within.First), within.End-1)
	}
	l.eachSlice(func(slice int) {
		plane, line, all := make([]float32, halfSize*halfSize), make([]float32, halfSize), cone.Span{End: halfSize}
		kernel.Active.Mix(plane, 0.75, half.slice(small, l.coarseIndex(slice)), 0.25, half.slice(small, beside(slice-l.slab.Rows.First, half.slab.Slices)))
		image := l.slice(volume, slice)
		for row := range size {
			kernel.Active.Mix(line, 0.75, plane[row/2*halfSize:], 0.25, plane[beside(row, all)*halfSize:])
			for column := range size {
				image[row*size+column] += 0.75*line[column/2] + 0.25*line[beside(column, all)]
			}
		}
	})
}
