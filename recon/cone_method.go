package recon

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// coneMethod is the fine step of fastMethod, on one level of a cone's slab. It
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
	// lightness, unless nil, shortens the dual step of rays that count for little, on both sides of the filter.
	lightness []float32

	relaxation           float32
	retreats, iterations int
	tau                  float64
	filter               viewFilter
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
	}
	// A coarse voxel has eight times the volume and a coarse ray four times the area.
	pixel := level.geometry.Grid.PixelMM
	if m.tuning.Corner *= pixel; m.tuning.Convexity > 0 {
		m.tuning.Weight *= pixel
	}
	m.prior = c.plan.options.Model.New(level.geometry.Grid.Size, m.tuning, 4, level.threads)
	for range min(level.threads, level.slab.Rows.Count()) {
		m.lanes = append(m.lanes, coneLane{kernel.Floats(level.geometry.Samples()), make(filterScratch, 1)})
	}
	m.projector, err = cone.NewProjector(level.geometry, level.slab, level.threads)
	return m, err
}

func (m *coneMethod) start(slab) (pairs float64) {
	m.tau = 0.03 / m.tuning.Weight
	if m.tuning.Convexity > 0 {
		m.tau = ridgeStep(m.tuning, m.spectrum, m.plan.norm)
	}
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
	m.setSteps()
}

// setSteps is plain preconditioned PDHG, which provably converges, after the second retreat.
func (m *coneMethod) setSteps() {
	m.relaxation = []float32{1.7, 1.5, 1}[min(m.retreats, 2)]
	sigma := math.Pow(0.7, float64(m.retreats)) / (m.tau * m.plan.norm)
	m.filter = newStepFilter(m.geometry.Orbit.Columns, func(frequency float64) float64 { return sigma / (sigma + m.spectrum.at(frequency)) })
	if m.inverseWeights == nil {
		return
	}
	// A ray's weight w damps its dual by 1/w, which the step must not overshoot at any frequency.
	stiffness := float32(m.spectrum.at(0.5) / sigma)
	m.lightness = resize(m.lightness, len(m.y))
	m.eachRow(func(_, row int) {
		lightness := m.row(m.lightness, row)
		for i, inverse := range m.row(m.inverseWeights, row) {
			lightness[i] = float32(math.Sqrt(float64((1 + stiffness) / (max(inverse, 1) + stiffness))))
		}
	})
}

func (m *coneMethod) step() (pairs float64, judge bool) {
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
	m.all.mix(m.x, 1-m.relaxation, m.x, m.relaxation, m.feasible)
	flushOvershoot(m.x, m.iterations)
	return m.pairs(), true
}

// moveDual finds a row of Kx in change, and leaves there the dual that the image is to follow.
func (m *coneMethod) moveDual(lane coneLane, row int) (pushEnergy float64) {
	k, y, change, damping := kernel.Active, m.row(m.y, row), m.row(m.change, row), m.row(m.y, row)
	if m.inverseWeights != nil {
		damping = lane.residual
		k.Multiply(damping, y, m.row(m.inverseWeights, row))
	}
	k.Mix3(lane.residual, 1, change, -1, m.row(m.views, row), -1, damping)
	if m.lightness == nil {
		copy(change, lane.residual)
		m.filter.apply(change, lane.scratch)
	} else {
		k.Multiply(change, lane.residual, m.row(m.lightness, row))
		m.filter.apply(change, lane.scratch)
		k.Multiply(change, change, m.row(m.lightness, row))
	}
	if m.inverseWeights == nil {
		k.Mix(lane.residual, 1, lane.residual, -1, change)
		pushEnergy = kernel.Dot(change, lane.residual)
	} else {
		inverse := m.row(m.inverseWeights, row)
		for i, step := range change {
			pushEnergy += float64(step * (lane.residual[i] - step*min(inverse[i], 1)))
		}
	}
	k.Mix(y, 1, y, m.relaxation, change)
	k.Mix(change, 1, y, fineLead-m.relaxation, change)
	return pushEnergy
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

func (m *coneMethod) mayCycle() bool { return m.relaxation > 1 }

// swing has only the dual to fear, since the image is looked at after every step.
func (m *coneMethod) swing() float64 {
	const pushesLeft = 2.5
	return pushesLeft * math.Sqrt(m.tau*math.Abs(m.pushEnergy)/float64(len(m.x)))
}

func (m *coneMethod) image() []float32 { return m.wantedPart(m.feasible) }

func (m *coneMethod) cost() float64 {
	if m.projector.Forward(m.ctx, m.change, m.feasible) != nil {
		return 0
	}
	misfits := make([]float64, m.slab.Rows.Count())
	m.eachRow(func(thread, row int) {
		data := slice{sinogram: m.row(m.views, row)}
		if m.inverseWeights != nil {
			data.weights = m.lanes[thread].residual
			for i, inverse := range m.row(m.inverseWeights, row) {
				data.weights[i] = 1 / inverse
			}
		}
		misfits[row] = data.misfit(m.row(m.change, row))
	})
	return floats.Sum(misfits) + m.prior.Value(m.feasible)
}
