package recon

import (
	"cmp"
	"context"
	"fmt"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
)

// ConeSlab asks a ConePlan for some slices.
type ConeSlab struct {
	// Slices should be among those that the geometry covers.
	Slices cone.Span
	// Read returns a detector row. It is called once for each that is needed,
	// roughly in rising order, from several goroutines.
	Read func(row int) (Data, error)
	// Threads is how many goroutines may work. 0 means 1. No result depends on it.
	Threads int
	// Observe, when set, is called after each iteration at full resolution. It gets no image.
	Observe func(Progress)
}

// slabAround returns the rows that a solver reads for some slices, and the slices that it has to hold.
func slabAround(g cone.Geometry, wanted cone.Span, solver Solver) cone.Slab {
	if solver == FBP {
		return cone.Slab{Rows: g.SlabFor(cone.Span{First: wanted.First - 1, End: wanted.End + 1}).Rows, Slices: wanted}
	}
	// The prior carries the error at a slab's end this far.
	const margin = 4
	return g.SlabFor(cone.Span{First: wanted.First - margin, End: wanted.End + margin})
}

// ConeBytes estimates the memory that solving some slices takes. It needs no plan, so it can be asked first.
func ConeBytes(g cone.Geometry, wanted cone.Span, options Options) int64 {
	const floatBytes = 4
	slab := slabAround(g, wanted, options.Solver)
	wide, _ := widened(g)
	rows, slices, pixels := int64(slab.Rows.Count()), int64(slab.Slices.Count()), int64(g.Grid.Pixels())
	if options.Solver == FBP {
		return floatBytes * (slices*pixels + rows*int64(g.Samples()+wide.Samples()))
	}
	// Three volumes are the method's and three the prior's, which pads its rows. The monitor has two of the wanted slices.
	prior := int64(g.Grid.Size * kernel.DualRowLength(g.Grid.Size, 3))
	return floatBytes * (slices*(3*pixels+prior) + 2*int64(wanted.Count())*pixels + rows*int64(4*g.Samples()+wide.Samples()))
}

// Solve returns the attenuation of the slices, one after the other. Reaching
// the cap is no error: look at the result's Stop.
func (c *ConePlan) Solve(ctx context.Context, slab ConeSlab) (stackPerMM []float32, result Result, err error) {
	p := c.plan
	level, err := c.load(ctx, slab)
	if err != nil {
		return nil, result, err
	}
	if p.options.Solver == FBP {
		stackPerMM, result = kernel.Floats(level.voxels()), Result{Pairs: fbpPairs, Stop: StopDirect}
		err = feldkamp(ctx, level.geometry, level.slab, level.threads, true, stackPerMM, level.views, nil)
	} else {
		var method *coneMethod
		if method, result, err = c.solveLevel(ctx, level, p.options.Levels, slab.Observe); err == nil {
			stackPerMM, result.Cost = method.image(), method.cost()*p.typical*p.typical/float64(level.slab.Slices.Count())
		}
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, result, err
	}
	level.slab.Slices = level.wanted
	level.eachSlice(func(slice int) {
		image := level.slice(stackPerMM, slice)
		kernel.Active.Scale(image, float32(p.tuning.TypicalPerMM), image)
		level.clearOutside(image)
	})
	return stackPerMM, result, nil
}

// load reads the rows, in the plan's own units.
func (c *ConePlan) load(ctx context.Context, from ConeSlab) (*coneLevel, error) {
	p, g := c.plan, c.geometry
	if from.Slices.Count() == 0 || from.Slices.Within(g.Rows) != from.Slices {
		return nil, fmt.Errorf("the slices %v do not lie at the detector's rows, %v", from.Slices, g.Rows)
	}
	l := &coneLevel{geometry: g, slab: slabAround(g, from.Slices, p.options.Solver), wanted: from.Slices, threads: max(1, from.Threads)}
	l.views = kernel.Floats(l.slab.Rows.Count() * g.Samples())
	if p.options.Solver != FBP && p.weighsRays() {
		l.weights = kernel.Floats(len(l.views))
	}
	return l, parallel.Each(ctx, l.threads, l.slab.Rows.Count(), func(row int) error {
		data, err := from.Read(l.slab.Rows.First + row)
		if err != nil {
			return err
		}
		if err := p.check(data); err != nil {
			return err
		}
		kernel.Active.Scale(l.row(l.views, row), float32(1/p.typical), data.Sinogram)
		if l.weights != nil {
			weights := l.row(l.weights, row)
			copy(weights, data.Photons)
			p.tuning.toWeights(weights)
		}
		return nil
	})
}

// solveLevel starts from FDK, blended with the solution of the next level down in all that that level can see.
func (c *ConePlan) solveLevel(ctx context.Context, l *coneLevel, levels int, observe func(Progress)) (*coneMethod, Result, error) {
	wide, _ := widened(l.geometry)
	x, y, scratch := kernel.Floats(l.voxels()), kernel.Floats(len(l.views)), kernel.Floats(l.slab.Rows.Count()*wide.Samples())
	if err := feldkamp(ctx, l.geometry, l.slab, l.threads, false, x, l.views, scratch); err != nil {
		return nil, Result{}, err
	}
	pairs, err := c.improveStart(ctx, l, levels, x, y)
	if err != nil {
		return nil, Result{}, err
	}
	method, err := c.newMethod(ctx, l, x, y, scratch)
	if err != nil {
		return nil, Result{}, err
	}
	plan := *c.plan
	if pixel := int(l.geometry.Grid.PixelMM); pixel > 1 {
		// More would only sharpen edges that the next level moves again.
		plan.tuning.IterationCap = 2 * pixel
	}
	worker := Worker{Observe: observe, plan: &plan, threads: l.threads, method: method, monitor: newMonitor(&plan)}
	result, err := worker.iterate(ctx)
	result.Pairs += pairs + fbpPairs*l.pairs()
	return method, result, cmp.Or(err, ctx.Err())
}

func (c *ConePlan) improveStart(ctx context.Context, l *coneLevel, levels int, x, y []float32) (pairs float64, err error) {
	if levels == 1 {
		return 0, nil
	}
	half := l.halved()
	if half == nil {
		return 0, nil
	}
	below, result, err := c.solveLevel(ctx, half, levels-1, nil)
	if err != nil {
		return 0, err
	}
	// The coarse grid gets the edges wrong, and FDK the rest. Half of each is nearer than either.
	const coarseShare = 0.5
	l.binVolume(half, below.moved, x)
	below.all.mix(below.moved, coarseShare, below.feasible, -coarseShare, below.moved)
	l.addEnlarged(half, x, below.moved)
	kernel.Active.Scale(below.y, coarseShare, below.y)
	l.spreadViews(half, y, below.y)
	return result.Pairs, nil
}
