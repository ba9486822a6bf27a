package pipeline

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/recon"
)

// coneBudgetBytes is what a slab is cut to.
const coneBudgetBytes = 4 << 30

// coneSlabs covers the wanted slices, or refuses a scan whose thinnest slabs do not fit.
func coneSlabs(layout scan.Layout, options recon.Options, wanted cone.Span) ([]cone.Span, error) {
	// The collector needs some room beside what is in use.
	limit := min(memoryLimitBytes()-besideSolverBytes, debug.SetMemoryLimit(-1)) / 10 * 9
	g := *layout.Cone
	slabs := cutCone(g, wanted, options, min(coneBudgetBytes, limit), limit)
	var needed int64
	for _, slab := range slabs {
		needed = max(needed, recon.ConeBytes(g, slab, options))
	}
	if needed <= limit {
		return slabs, nil
	}
	return nil, scan.Refuse(fmt.Errorf("a cone on a grid of %d pixels a side needs about %s of memory even in thin slabs, but only %s can be had; "+
		"--size %d would fit, without --pixel-size or --slices", g.Grid.Size, gigabytes(needed), gigabytes(max(limit, 0)), fittingSize(layout, options, limit)))
}

// thinnestSlab bounds how often the same rows are solved.
const thinnestSlab = 8

// cutCone covers the slices with slabs, in rising order. The rays of a slab
// cross more slices the farther it lies from the source's plane, so the first
// cut is made there. A slab that would be mostly such overlap may pass the
// budget, up to the limit.
func cutCone(g cone.Geometry, wanted cone.Span, options recon.Options, budgetBytes, limitBytes int64) []cone.Span {
	if recon.ConeBytes(g, wanted, options) <= budgetBytes {
		return []cone.Span{wanted}
	}
	var slabs []cone.Span
	level := min(max(int(math.Ceil(g.CenterRow)), wanted.First), wanted.End)
	for _, outward := range []int{-1, 1} {
		for from := level; ; {
			slabOf := func(count int) cone.Span {
				return cone.Span{First: min(from, from+outward*count), End: max(from, from+outward*count)}.Within(wanted)
			}
			slab := slabOf(thinnestSlab)
			if slab.Count() == 0 {
				break
			}
			allowed := min(max(budgetBytes, recon.ConeBytes(g, slab, options)*3/2), limitBytes)
			for next := slabOf(slab.Count() + 1); next != slab && recon.ConeBytes(g, next, options) <= allowed; next = slabOf(slab.Count() + 1) {
				slab = next
			}
			slabs, from = append(slabs, slab), from+outward*slab.Count()
		}
	}
	slices.SortFunc(slabs, func(a, b cone.Span) int { return a.First - b.First })
	return slabs
}

// fittingSize returns a size whose outermost slabs fit with room to spare.
func fittingSize(layout scan.Layout, options recon.Options, limitBytes int64) int {
	const step = 32
	widthMM := float64(layout.Beam.Columns) * layout.Beam.PitchMM
	size := int(widthMM/layout.Grid.PixelMM) / step * step
	for ; size > step; size -= step {
		g, pixelMM := *layout.Cone, widthMM/float64(size)
		columnsPerBin, rowsPerBin := max(1, pixelMM/g.Orbit.PitchAtAxisMM()), max(1, pixelMM/g.SliceMM())
		g.Grid.Size, g.Grid.PixelMM = int(2*g.RadiusMM/pixelMM)+2, pixelMM
		g.Orbit.Columns, g.Orbit.PitchMM, g.Orbit.AxisColumn = int(float64(g.Orbit.Columns)/columnsPerBin), g.Orbit.PitchMM*columnsPerBin, g.Orbit.AxisColumn/columnsPerBin
		g.Rows = cone.Span{First: int(float64(g.Rows.First) / rowsPerBin), End: int(float64(g.Rows.End) / rowsPerBin)}
		g.RowPitchMM, g.CenterRow = g.RowPitchMM*rowsPerBin, g.CenterRow/rowsPerBin
		if !slices.ContainsFunc(cutCone(g, g.Covered(), options, 0, 0), func(slab cone.Span) bool { return recon.ConeBytes(g, slab, options)*3/2 > limitBytes }) {
			break
		}
	}
	return max(size, step)
}
