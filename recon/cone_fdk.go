package recon

import (
	"context"
	"math"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// widened returns the geometry with a detector that sees the whole field in
// every view, and the columns that this adds before the first. The filtered
// views have tails there, which make air come out as zero.
func widened(g cone.Geometry) (wide cone.Geometry, before int) {
	orbit := g.Orbit
	reach := orbit.SourceToDetectorMM*math.Tan(math.Asin(g.RadiusMM/orbit.SourceToAxisMM))/orbit.PitchMM + 1
	wide, before = g, max(0, int(math.Ceil(reach-orbit.AxisColumn)))
	wide.Orbit.AxisColumn += float64(before)
	wide.Orbit.Columns = max(before+orbit.Columns, int(math.Ceil(wide.Orbit.AxisColumn+reach))+1)
	return wide, before
}

// feldkamp sets a slab's volume to its FDK image, with a Hann window or none.
// It uses scratch if that is long enough.
func feldkamp(ctx context.Context, g cone.Geometry, slab cone.Slab, threads int, isWindowed bool, volume, views, scratch []float32) error {
	wide, before := widened(g)
	columns := g.Orbit.Columns
	length := powerOfTwoFrom(2 * max(before+columns, wide.Orbit.Columns-before))
	ramp := rampSpectrum(length)
	filter := newViewFilter(wide.Orbit.Columns, length, func(frequency float64) float64 {
		gain := real(ramp[int(frequency*float64(length))]) / g.Orbit.PitchAtAxisMM()
		if isWindowed {
			gain *= hann(frequency)
		}
		return gain
	})
	shares, rows := g.Orbit.RayShares(), slab.Rows.Count()
	filtered := resize(scratch, rows*wide.Samples())
	kernel.Split(threads, rows, func(_, first, end int) {
		cosines, ownScratch := make([]float32, columns), make(filterScratch, 1)
		for row := first; row < end && ctx.Err() == nil; row++ {
			for column := range cosines {
				cosines[column] = float32(1 / g.Obliquity(slab.Rows.First+row, column))
			}
			from, to := part(views, row, rows), part(filtered, row, rows)
			clear(to)
			for view := range g.Orbit.AnglesRad {
				line := to[view*wide.Orbit.Columns+before:][:columns]
				kernel.Active.Multiply(line, from[view*columns:], shares[view*columns:])
				kernel.Active.Multiply(line, line, cosines)
			}
			filter.apply(to, ownScratch)
		}
	})
	return cone.Interpolate(ctx, wide, slab, threads, volume, filtered)
}
