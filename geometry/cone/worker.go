package cone

import (
	"context"
	"iter"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// worker is what one thread of a projector holds.
type worker struct {
	*Projector
	// batch has the shadows of one tile in the views from firstView on.
	batch      []viewShadows
	firstView  int
	footprints []footprint
	// voxels has a pillar for each pixel of the tile, and columns one for each column under it.
	voxels, columns []float32
	// patch is the part of a view that the tile's pillars fall on.
	patch []float32
}

func (p *Projector) worker(thread int) *worker {
	if p.workers[thread] == nil {
		p.workers[thread] = &worker{
			Projector: p, batch: make([]viewShadows, viewsPerBatch), footprints: make([]footprint, tileSide*tileSide),
			voxels:  kernel.Floats(tileSide * tileSide * kernel.PillarLength),
			columns: kernel.Floats(p.patchStride * kernel.PillarLength), patch: kernel.Floats(p.slab.Rows.Count() * p.patchStride),
		}
	}
	return p.workers[thread]
}

// eachPillar traces a tile in one batch of the views after the other, and works on each pillar with each batch.
func (w *worker) eachPillar(ctx context.Context, t tile, views Span, work func(w *worker, pillar int)) {
	for w.firstView = views.First; w.firstView < views.End && ctx.Err() == nil; w.firstView += viewsPerBatch {
		w.batch = w.batch[:min(viewsPerBatch, views.End-w.firstView)]
		for view := range w.batch {
			w.trace(&w.batch[view], t, w.firstView+view)
		}
		for pillar := range w.stretches {
			work(w, pillar)
		}
	}
}

type direction bool

const load, addBack direction = false, true

// moveTile turns slices into the tile's pillars, or adds those back.
func (w *worker) moveTile(volume []float32, t tile, pillar int, way direction) {
	grid, first := w.geometry.Grid, pillar*kernel.PillarLength
	slices := min(kernel.PillarLength, w.slab.Slices.Count()-first)
	for row := range t.chords {
		inSlices := kernel.Matrix{Values: volume[first*grid.Pixels()+(t.top+row)*grid.Size+t.left:], Stride: grid.Pixels()}
		inPillars := kernel.Matrix{Values: w.voxels[row*tileSide*kernel.PillarLength:], Stride: kernel.PillarLength}
		if way == load {
			kernel.Active.Transpose(inPillars, inSlices, slices, t.width, false)
		} else {
			kernel.Active.Transpose(inSlices, inPillars, t.width, slices, true)
		}
	}
}

// eachLayer yields those in which the tile's pillars fall on the detector, in a view of the batch.
func (w *worker) eachLayer(view, pillar int) iter.Seq2[*layerShadows, *stretch] {
	return func(yield func(*layerShadows, *stretch) bool) {
		shadows := &w.batch[view]
		for i := range shadows.layers {
			layer, s := &shadows.layers[i], &w.stretches[pillar][shadows.firstLayer+i]
			if len(layer.shadows) > 0 && s.rows.Count() > 0 && !yield(layer, s) {
				return
			}
		}
	}
}

// openPatch clears the patch for a view of the batch, and returns its rows.
func (w *worker) openPatch(view, pillar int) Span {
	rows := Span{First: w.slab.Rows.Count()}
	for _, s := range w.eachLayer(view, pillar) {
		rows = Span{min(rows.First, s.rows.First), max(rows.End, s.rows.End)}
	}
	clear(w.patch[:rows.Count()*w.patchStride])
	return rows
}

// under returns the samples under the patch, and their rays' gains.
func (w *worker) under(views []float32, view int, rows Span) (samples, gains kernel.Matrix) {
	column, columns := w.batch[view].columns.First, w.geometry.Orbit.Columns
	stride := len(views) / w.slab.Rows.Count()
	return kernel.Matrix{Values: views[rows.First*stride+(w.firstView+view)*columns+column:], Stride: stride},
		kernel.Matrix{Values: w.rayGains.Values[rows.First*columns+column:], Stride: columns}
}

// parts returns where a layer lies among the columns' pillars and in the patch.
func (w *worker) parts(layer *layerShadows, s *stretch, rows Span) (pillars, patch []float32) {
	return w.columns[layer.columns.First*kernel.PillarLength : layer.columns.End*kernel.PillarLength],
		w.patch[(s.rows.First-rows.First)*w.patchStride+layer.columns.First:]
}

// cast adds the tile's pillars to a view of the batch.
func (w *worker) cast(views []float32, view, pillar int) {
	k, shadows, rows := kernel.Active, &w.batch[view], w.openPatch(view, pillar)
	if rows.Count() == 0 {
		return
	}
	for layer, s := range w.eachLayer(view, pillar) {
		k.CastShadows(w.voxels, w.columns, layer.shadows)
		pillars, patch := w.parts(layer, s, rows)
		k.PillarsToRows(pillars, patch, s.taps)
	}
	samples, gains := w.under(views, view, rows)
	k.AddProduct(samples, kernel.Matrix{Values: w.patch, Stride: w.patchStride}, gains, rows.Count(), shadows.columns.Count())
}

// collect adds a view of the batch to the tile's pillars.
func (w *worker) collect(views []float32, view, pillar int) {
	k, shadows, rows := kernel.Active, &w.batch[view], w.openPatch(view, pillar)
	if rows.Count() == 0 {
		return
	}
	samples, gains := w.under(views, view, rows)
	k.AddProduct(kernel.Matrix{Values: w.patch, Stride: w.patchStride}, samples, gains, rows.Count(), shadows.columns.Count())
	for layer, s := range w.eachLayer(view, pillar) {
		pillars, patch := w.parts(layer, s, rows)
		k.RowsToPillars(pillars, patch, s.taps)
		k.CollectShadows(w.voxels, w.columns, layer.shadows)
	}
}
