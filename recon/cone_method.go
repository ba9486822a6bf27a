package recon

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// coneMethod is the filtered primal-dual step on one level of a cone's slab. It
// keeps no array that it can do without, since memory bounds the slab.
type coneMethod struct {
	*coneLevel
	// ctx cuts a projection short. The worker then ends before it looks at the image.
	ctx       context.Context
	plan      *ConePlan
	projector *cone.Projector
	prior     Regularizer
	tuning    PriorTuning
	spectrum  spectrum
	all       vectors
	lanes     []coneLane

	// feasible is the last result of the prox at moved, and x overshoots it.
	feasible, moved, x []float32
	y, change          []float32
	// ones are the weights of a row whose rays count alike.
	ones []float32

	relaxation, lead, stiffness float32
	retreats, iterations        int
	tau                         float64
	filter                      viewFilter
	// pushEnergy is that of the last dual step.
	pushEnergy float64
}

// coneLane is what a thread needs to work on a row.
type coneLane struct {
	residual []float32
	scratch  filterScratch
}

// newMethod takes over an image and a dual to start from.
func (c *ConePlan) newMethod(ctx context.Context, level *coneLevel, x, y, scratch []float32) (m *coneMethod, err error) {
	m = &coneMethod{
		coneLevel: level, ctx: ctx, plan: c, tuning: c.plan.prior, spectrum: coneSpectrum(level.geometry), all: vectors(level.threads),
		x: x, feasible: kernel.Floats(len(x)), moved: kernel.Floats(len(x)), y: y, change: resize(scratch, len(y)),
		ones: slices.Repeat([]float32{1}, level.geometry.Samples()),
	}
	// A coarse voxel has eight times the volume and a coarse ray four times the area.
	pixel := level.geometry.Grid.PixelMM
	if m.tuning.Corner *= pixel; m.tuning.Convexity > 0 {
		m.tuning.Weight *= pixel
	}
	m.prior = c.plan.options.Model.New(level.geometry.Grid.Size, m.tuning, 4, level.threads)
	for range level.threads {
		m.lanes = append(m.lanes, coneLane{kernel.Floats(level.geometry.Samples()), make(filterScratch, 1)})
	}
	m.projector, err = cone.NewProjector(level.geometry, level.slab, level.threads)
	return m, err
}

func (m *coneMethod) start(slab) (pairs float64) {
	m.begin()
	return 0
}

func ridgeStep(prior PriorTuning, s spectrum, norm float64) float64 {
	return 0.4 / math.Sqrt(prior.Weight*prior.Convexity*s.rayLength*norm)
}

// retreat gets the wanted slices only, whose outermost stand in for the rest.
func (m *coneMethod) retreat(image []float32) (pairs float64) {
	m.eachSlice(func(slice int) {
		nearest := min(max(slice, m.wanted.First), m.wanted.End-1)
		copy(m.slice(m.x, slice), part(image, nearest-m.wanted.First, m.wanted.Count()))
	})
	clear(m.y)
	m.retreats++
	m.begin()
	return 0
}

func (m *coneMethod) begin() {
	m.all.copy(m.feasible, m.x)
	m.prior.Begin(slices.Repeat([]float64{m.plan.coupling}, m.slab.Slices.Count()-1))
}

// setSteps takes longer steps for few views, which leave more to the prior.
// The second retreat ends in plain preconditioned PDHG.
func (m *coneMethod) setSteps() {
	const viewsPerWidth, leastSparsity, mostSparsity = 0.85, 0.9, 8
	sparsity := min(max(viewsPerWidth*2*m.geometry.RadiusMM/m.geometry.Grid.PixelMM/m.spectrum.views, leastSparsity), mostSparsity)
	b := newBalance(m.spectrum, m.tuning)
	m.tau = min(sparsity*glide(m.iterations)*b.forData, b.longestStep())
	if m.tuning.Convexity > 0 {
		m.tau = ridgeStep(m.tuning, m.spectrum, m.plan.norm)
	}
	caution := min(m.retreats, 2)
	m.relaxation, m.lead = []float32{1.7, 1.5, 1}[caution], []float32{2.2, 2, 2}[caution]
	sigma := math.Pow(0.7, float64(m.retreats)) / (m.tau * m.plan.norm)
	m.filter = newStepFilter(m.geometry.Orbit.Columns, func(frequency float64) float64 { return sigma / (sigma + m.spectrum.at(frequency)) })
	m.stiffness = float32(m.spectrum.at(0.5) / sigma)
}

func (m *coneMethod) step() (pairs float64, judge bool) {
	m.setSteps()
	m.iterations++
	if m.projector.Forward(m.ctx, m.change, m.x) != nil {
		return 0, false
	}
	energies := make([]float64, m.slab.Rows.Count())
	m.eachRow(func(thread, row int) { energies[row] = m.moveDual(m.lanes[thread], row) })
	m.pushEnergy = floats.Sum(energies)
	if m.projector.Back(m.ctx, m.moved, m.change) != nil {
		return 0, false
	}
	m.eachSlice(func(slice int) {
		moved := m.slice(m.moved, slice)
		kernel.Active.Mix(moved, 1, m.slice(m.x, slice), float32(-m.tau), moved)
		m.clearOutside(moved)
	})
	m.prior.Prox(m.feasible, m.moved, m.tau)
	m.eachSlice(func(slice int) {
		x, feasible := m.slice(m.x, slice), m.slice(m.feasible, slice)
		m.clearOutside(feasible)
		kernel.Active.Mix(x, 1-m.relaxation, x, m.relaxation, feasible)
	})
	flushOvershoot(m.x, m.iterations)
	return m.pairs(), true
}

// moveDual finds a row of Kx in change, and leaves there the dual that the image is to follow.
func (m *coneMethod) moveDual(lane coneLane, row int) (pushEnergy float64) {
	rays := kernel.RayStep{
		Change: m.row(m.change, row), Dual: m.row(m.y, row), Measured: m.row(m.views, row), Weights: m.rowWeights(row),
		Stiffness: m.stiffness, Relaxation: m.relaxation, Lead: m.lead,
	}
	kernel.Active.RayResidual(&rays)
	copy(lane.residual, rays.Change)
	m.filter.apply(rays.Change, lane.scratch)
	pushEnergy = kernel.Dot(rays.Change, lane.residual) - kernel.Dot(rays.Change, rays.Change)
	kernel.Active.RayAdvance(&rays)
	return pushEnergy
}

func (m *coneMethod) rowWeights(row int) []float32 {
	if m.weights == nil {
		return m.ones
	}
	return m.row(m.weights, row)
}

// flushOvershoot keeps the overshoot in air from decaying into subnormal
// numbers, on which some CPUs are many times slower. Between two flushes it falls by 1e-10 only.
func flushOvershoot(x []float32, iterations int) {
	const negligible, flushEvery = 1e-18, 64
	for i := 0; i < len(x) && iterations%flushEvery == 0; i++ {
		if math.Abs(float64(x[i])) < negligible {
			x[i] = 0
		}
	}
}

func (m *coneMethod) watched() []float32 { return m.image() }

func (m *coneMethod) mayCycle() bool { return m.relaxation > 1 }

// swing has only the dual to fear, since the image is looked at after every step.
// Most of its push meets voxels that the prior holds still.
func (m *coneMethod) swing() float64 {
	const movingShare = 0.3
	return movingShare * math.Sqrt(m.tau*math.Abs(m.pushEnergy)/float64(len(m.x)))
}

func (m *coneMethod) image() []float32 { return m.wantedPart(m.feasible) }

func (m *coneMethod) cost() float64 {
	if m.projector.Forward(m.ctx, m.change, m.feasible) != nil {
		return 0
	}
	misfits := make([]float64, m.slab.Rows.Count())
	m.eachRow(func(_, row int) {
		data := slice{sinogram: m.row(m.views, row), weights: m.rowWeights(row)}
		misfits[row] = data.misfit(m.row(m.change, row))
	})
	return floats.Sum(misfits) + m.prior.Value(m.feasible)
}
