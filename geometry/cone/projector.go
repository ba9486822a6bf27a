package cone

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// viewsPerBatch bounds the shadows that a thread keeps.
const viewsPerBatch = 96

// Projector is the matched forward and back projector of a slab. A sample is
// the line integral of the volume, in mm times its values, averaged over the
// detector pixel.
//
// It is not safe for concurrent use, and its results do not depend on its threads.
type Projector struct {
	geometry Geometry
	slab     Slab
	// interpolates is set for FDK's back projection, which is no transpose.
	interpolates bool

	tiles []tile
	// stretches is indexed by pillar, from the top, and by layer.
	stretches [][]stretch
	// rayGains has one factor for each row and column.
	rayGains    kernel.Matrix
	patchStride int
	workers     []*worker
}

// NewProjector takes the goroutines to split each projection over.
func NewProjector(g Geometry, slab Slab, threads int) (*Projector, error) {
	return newProjector(g, slab, threads, false)
}

// Interpolate sets volume to the back projection of Feldkamp, Davis and Kress
// (J. Opt. Soc. Am. A 1, 1984): the sum over the views of the value where a
// voxel falls, times the square of its magnification over that of the axis.
// The slab's first and last rows stand in for all beyond them.
func Interpolate(ctx context.Context, g Geometry, slab Slab, threads int, volume, views []float32) error {
	p, err := newProjector(g, slab, threads, true)
	if err != nil {
		return err
	}
	return p.Back(ctx, volume, views)
}

func newProjector(g Geometry, slab Slab, threads int, interpolates bool) (*Projector, error) {
	if err := errors.Join(kernel.Check(), g.Validate()); err != nil {
		return nil, err
	}
	if slab.Rows.Count() == 0 || slab.Rows.Within(g.Rows) != slab.Rows || slab.Slices.Count() == 0 || slab.Slices.Count() > 4*MaxRows {
		return nil, fmt.Errorf("rows %v and slices %v are no slab of a detector with rows %v", slab.Rows, slab.Slices, g.Rows)
	}
	g.Orbit.AnglesRad = slices.Clone(g.Orbit.AnglesRad)
	p := &Projector{
		geometry: g, slab: slab, interpolates: interpolates, tiles: g.tiles(), patchStride: g.widestShadow() + 2*kernel.PillarBlock,
		rayGains: kernel.Matrix{Values: make([]float32, slab.Rows.Count()*g.Orbit.Columns), Stride: g.Orbit.Columns},
		workers:  make([]*worker, max(1, threads)),
	}
	for i := range p.rayGains.Values {
		p.rayGains.Values[i] = 1
		if !interpolates {
			p.rayGains.Values[i] = float32(g.Obliquity(slab.Rows.First+i/g.Orbit.Columns, i%g.Orbit.Columns))
		}
	}
	for first := slab.Slices.First; first < slab.Slices.End; first += kernel.PillarLength {
		p.stretches = append(p.stretches, p.newStretches(first))
	}
	return p, nil
}

// widestShadow bounds the columns that a tile falls on, in whole blocks.
func (g Geometry) widestShadow() int {
	orbit := g.Orbit
	nearestMM := orbit.SourceToAxisMM - g.RadiusMM
	// No point of the field is seen at a wider angle than this one's.
	sin := g.RadiusMM / orbit.SourceToAxisMM
	cos := math.Sqrt(1 - sin*sin)
	columns := math.Sqrt2 * float64(tileSide+1) * g.Grid.PixelMM * orbit.SourceToDetectorMM / (nearestMM * cos * orbit.PitchMM)
	return wholeBlocks(int(min(columns+6, float64(orbit.Columns+1))))
}

// Forward sets views to the projection of volume. It fails only when ctx ends.
func (p *Projector) Forward(ctx context.Context, views, volume []float32) error {
	p.checkLengths(views, volume)
	columns, samples := p.geometry.Orbit.Columns, p.geometry.Samples()
	kernel.Split(len(p.workers), len(p.geometry.Orbit.AnglesRad), func(thread, first, end int) {
		clear(p.worker(thread).columns)
		for row := range p.slab.Rows.Count() {
			clear(views[row*samples:][first*columns : end*columns])
		}
		for _, t := range p.tiles {
			p.worker(thread).eachPillar(ctx, t, Span{first, end}, func(w *worker, pillar int) {
				w.moveTile(volume, t, pillar, load)
				for view := range w.batch {
					w.cast(views, view, pillar)
				}
			})
		}
	})
	return ctx.Err()
}

// Back sets volume to the transpose of Forward at views. It fails only when ctx ends.
func (p *Projector) Back(ctx context.Context, volume, views []float32) error {
	p.checkLengths(views, volume)
	kernel.Split(len(p.workers), len(volume), func(_, first, end int) { clear(volume[first:end]) })
	var taken atomic.Int64
	kernel.Split(len(p.workers), len(p.tiles), func(thread, _, _ int) {
		for next := taken.Add(1); next <= int64(len(p.tiles)); next = taken.Add(1) {
			t := p.tiles[next-1]
			p.worker(thread).eachPillar(ctx, t, Span{0, len(p.geometry.Orbit.AnglesRad)}, func(w *worker, pillar int) {
				clear(w.voxels)
				for view := range w.batch {
					w.collect(views, view, pillar)
				}
				w.moveTile(volume, t, pillar, addBack)
			})
		}
	})
	return ctx.Err()
}

func (p *Projector) checkLengths(views, volume []float32) {
	if len(views) != p.slab.Rows.Count()*p.geometry.Samples() || len(volume) != p.slab.Slices.Count()*p.geometry.Grid.Pixels() {
		panic(fmt.Sprintf("cone: %d samples and %d voxels do not fit the slab", len(views), len(volume)))
	}
}
