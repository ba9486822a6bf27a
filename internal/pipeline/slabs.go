package pipeline

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/recon"
)

// span is a range of slices that excludes end.
type span struct{ first, end int }

func (s span) length() int { return s.end - s.first }

// slab is solved as a whole. Its margins lack a neighbour, so only its core is kept.
type slab struct{ whole, core span }

// slabShape is the most slices of a slab, margins included, and the margin on each side.
type slabShape struct{ slices, margin int }

// shapeOfSlabs depends on the scan's size alone, so that no pixel depends on the machine.
func shapeOfSlabs(layout scan.Layout) slabShape {
	const slabBytes, fewest, most, margin = 1200 << 20, 7, 14, 2
	bytes := func(slices int) int64 {
		return recon.SlabBytes(layout.Grid, layout.Beam, recon.Options{Prior: recon.Huber}, slices, 1)
	}
	return slabShape{slices: int(min(max(slabBytes/(bytes(2)-bytes(1)), fewest), most)), margin: margin}
}

func usableSlices(layout scan.Layout) span {
	usable := cmp.Or(layout.Limit, &scan.SliceLimit{End: len(layout.Planes)})
	return span{usable.First, usable.End}
}

// distancesMM returns how far each pixel lies from its twin in the next slice,
// which under a tilted gantry is along the table. It is infinite across a gap.
func distancesMM(layout scan.Layout) []float64 {
	steps := make([]float64, len(layout.Planes)-1)
	for i := range steps {
		here, next := layout.Planes[i], layout.Planes[i+1]
		if steps[i] = floats.Distance(here.PositionMM[:], next.PositionMM[:], 2); !here.IsParallelTo(next) {
			steps[i] = math.Inf(1)
		}
	}
	for _, gap := range scan.Gaps(steps) {
		steps[gap] = math.Inf(1)
	}
	return steps
}

// usualDistanceMM is the median, and infinite for a lone slice.
func usualDistanceMM(layout scan.Layout) float64 {
	distances := distancesMM(layout)
	slices.Sort(distances)
	return append(distances, math.Inf(1))[len(distances)/2]
}

// cutSlabs covers the usable slices with cores. No slab reaches across two slices that are not coupled.
func cutSlabs(usable span, shape slabShape, isCoupledToNext func(index int) bool) (slabs []slab) {
	run := span{usable.first, usable.first}
	for run.end < usable.end {
		if run.end++; run.end < usable.end && isCoupledToNext(run.end-1) {
			continue
		}
		// The two outer slabs need no outer margin, and keep those slices too.
		inner, longestCore := run.length()-2*shape.margin, shape.slices-2*shape.margin
		count := max(1, (inner+longestCore-1)/longestCore)
		for i, first := 1, run.first; i <= count; i++ {
			// Rounding up makes the first slab a longest one, so that no later one needs new memory.
			core := span{first, run.first + shape.margin + (inner*i+count-1)/count}
			if i == count {
				core.end = run.end
			}
			slabs = append(slabs, slab{core: core, whole: span{max(run.first, core.first-shape.margin), min(run.end, core.end+shape.margin)}})
			first = core.end
		}
		run.first = run.end
	}
	return slabs
}
