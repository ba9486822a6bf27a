package recon

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/regularizers"
)

// The constants lie beside the fewest iterations on simulated and measured scans.
const (
	cascadeProxIterations = 4
	// The coarsest level starts from nothing, and so takes more iterations than the others.
	coarseIterations, coarsestIterations = 6, 12
	coarseTauShare                       = 0.5
	// keptDetail is the share of the first image's finest detail, which a coarse image lacks, that the start keeps.
	keptDetail = 0.6
	// trustedDual is the frequency, in cycles per coarse pixel, up to which a coarse dual is taken over.
	trustedDual = 0.25
)

// cascadeSteps are the product of both steps with the norm, and how far each step reaches on.
type cascadeSteps struct {
	product          float64
	relaxation, lead float32
}

var (
	boldSteps = cascadeSteps{product: 0.88, relaxation: 1.7, lead: 2.15}
	// safeSteps make the method preconditioned PDHG, which provably converges once two retreats have quartered the product.
	safeSteps = cascadeSteps{product: 3.2, relaxation: 1, lead: 2}
)

// cascade is the default solver under a robust prior. Like fastMethod, it is an
// over-relaxed primal-dual iteration whose dual step is filtered along the detector.
// But it takes its sketches one after another: it solves the coarser problem
// first, and starts from that image and that dual.
type cascade struct {
	*level
	prior   Regularizer
	coarser *cascade
	// tauShare shortens the steps of coarse levels.
	tauShare float64

	data  slab
	lanes []cascadeLane
	// feasible is the last result of the prox at moved, and x is where that step began.
	x, feasible, moved, y []float32
	sample                []float32

	iterations, retreats int
	steps                cascadeSteps
}

// cascadeLane is what a thread needs to work on a slice.
type cascadeLane struct {
	vectors
	operator operator
	scratch  filterScratch
	change   []float32
	// ones are the weights of rays that all count alike.
	ones []float32
}

func newCascade(finest *level, model Model, threads int) *cascade {
	newPrior := func(l *level) Regularizer { return model.New(l.grid.Size, l.prior, cascadeProxIterations, threads) }
	first := &cascade{level: finest, prior: newPrior(finest), tauShare: 1}
	for m := first; m.level.coarser != nil; m = m.coarser {
		m.coarser = &cascade{level: m.level.coarser, prior: newPrior(m.level.coarser), tauShare: coarseTauShare}
		fine, fineIsTV := m.prior.(*regularizers.TV)
		if coarse, isTV := m.coarser.prior.(*regularizers.TV); isTV && fineIsTV {
			coarse.ShareMemoryOf(fine)
		}
	}
	return first
}

// each runs work on every slice, and returns the sum of its results.
func (m *cascade) each(work func(l *cascadeLane, data slice, of func([]float32) []float32) float64) float64 {
	depth := m.data.depth()
	results := make([]float64, depth)
	m.data.crew.each(depth, func(lane, i int) {
		l, data := &m.lanes[lane], m.data.part(i, depth)
		if len(data.weights) == 0 {
			data.weights = l.ones
		}
		results[i] = work(l, data, func(values []float32) []float32 { return part(values, i, depth) })
	})
	return floats.Sum(results)
}

func (m *cascade) start(data slab) (pairs float64) {
	if data.crew != m.data.crew {
		m.lanes = make([]cascadeLane, data.crew.lanes)
		for i := range m.lanes {
			m.lanes[i] = m.newLane(data, i)
		}
	}
	m.data, m.x, m.retreats = data, data.first, 0
	m.feasible, m.moved, m.y = resize(m.feasible, len(m.x)), resize(m.moved, len(m.x)), resize(m.y, len(data.sinogram))
	if pairs = fbpPairs; m.coarser == nil {
		copy(m.feasible, m.x)
		clear(m.y)
	} else {
		pairs = m.startFromCoarser()
	}
	// This comes last, because the priors of the levels share their memory.
	m.begin()
	return pairs
}

func (m *cascade) newLane(data slab, index int) cascadeLane {
	threads := data.crew.threadsEach
	l := cascadeLane{vectors: vectors(threads), scratch: make(filterScratch, threads), change: kernel.Floats(m.beam.Samples())}
	if data.operators != nil {
		l.operator = data.operators[index]
	} else {
		l.operator = m.projection.newOperator(threads)
	}
	if data.weights == nil {
		l.ones = slices.Repeat([]float32{1}, m.beam.Samples())
	}
	return l
}

func (m *cascade) startFromCoarser() (pairs float64) {
	c, h, depth := m.coarser, m.halving, m.data.depth()
	// The coarser level works in two arrays that this one does not need yet.
	images, rays, pixels, samples := idle(m.moved), idle(m.feasible), depth*h.grid.Pixels(), depth*h.beam.Samples()
	small := slab{slice: slice{sinogram: rays.lend(samples), weights: rays.lend(samples)}, crew: m.data.crew, first: images.lend(pixels)}
	c.feasible, c.moved, c.y = images.lend(pixels), images.lend(pixels), rays.lend(samples)
	for _, coupling := range m.data.couplings {
		// A step between slices stays what it was, while those between pixels count half as often.
		small.couplings = append(small.couplings, 2*coupling)
	}
	m.each(func(_ *cascadeLane, data slice, of func([]float32) []float32) float64 {
		h.shrinkRays(slice{sinogram: of(small.sinogram), weights: of(small.weights)}, data)
		h.shrinkImage(of(small.first), of(m.x))
		return 0
	})
	iterations := coarseIterations
	if c.coarser == nil {
		iterations = coarsestIterations
	}
	pairs = c.start(small) - fbpPairs + float64(iterations)
	for range iterations {
		c.step()
	}
	// Only the dual's low frequencies are slow to find, and near its limit the coarse grid gets them wrong. Line integrals double.
	lowPass := c.filter(func(frequency float64) float64 { return 2 / (1 + math.Pow(frequency/trustedDual, 4)) })
	m.each(func(l *cascadeLane, data slice, of func([]float32) []float32) float64 {
		residual := of(c.y)
		for i, weight := range of(small.weights) {
			residual[i] /= weight
		}
		lowPass.apply(residual, l.scratch)
		h.growDual(of(m.y), data.weights, residual)
		return 0
	})
	// Only now is m.feasible free again.
	m.each(func(l *cascadeLane, _ slice, of func([]float32) []float32) float64 {
		h.shrinkImage(of(c.moved), of(m.x))
		l.mix(of(c.moved), 1, of(c.feasible), -keptDetail, of(c.moved))
		h.growImage(of(m.feasible), of(c.moved))
		l.mix(of(m.x), keptDetail, of(m.x), 1, of(m.feasible))
		l.copy(of(m.feasible), of(m.x))
		return 0
	})
	return fbpPairs + pairs/4
}

// retreat starts from zero, from which a filtered step leads about to the FBP image.
func (m *cascade) retreat([]float32) (pairs float64) {
	m.retreats++
	clear(m.x)
	clear(m.feasible)
	clear(m.y)
	m.begin()
	return 0
}

func (m *cascade) begin() {
	m.prior.Begin(m.data.couplings)
	m.iterations, m.steps = 0, boldSteps
	if m.retreats >= 2 {
		m.steps = safeSteps
	}
}

func (m *cascade) step() (pairs float64, judge bool) {
	product, relaxation := math.Ldexp(m.steps.product, -m.retreats), m.steps.relaxation
	tau := m.tauShare * m.tauAt(m.iterations)
	stiffness := tau * m.norm / product
	filter := m.filter(func(frequency float64) float64 { return 1 / (1 + stiffness*m.gain(frequency)) })
	m.iterations++
	m.each(func(l *cascadeLane, data slice, of func([]float32) []float32) float64 {
		x, moved := of(m.x), of(m.moved)
		l.mix(x, 1-relaxation, x, relaxation, of(m.feasible))
		flushNegligible(x, m.iterations)
		l.operator.Forward(l.change, x)
		rays := kernel.RayStep{
			Change: l.change, Dual: of(m.y), Measured: data.sinogram, Weights: data.weights,
			Stiffness: float32(stiffness * m.gain(0.5)), Relaxation: relaxation, Lead: m.steps.lead,
		}
		l.onRays(rays, kernel.Active.RayResidual)
		filter.apply(l.change, l.scratch)
		l.onRays(rays, kernel.Active.RayAdvance)
		l.operator.Back(moved, l.change)
		l.mix(moved, 1, x, float32(-tau), moved)
		return 0
	})
	m.prior.Prox(m.feasible, m.moved, tau)
	return 1, m.iterations%2 == 0
}

func (l *cascadeLane) onRays(rays kernel.RayStep, work func(*kernel.RayStep)) {
	l.inPieces(len(rays.Change), func(_, i, end int) {
		piece := rays
		piece.Change, piece.Dual, piece.Measured, piece.Weights = rays.Change[i:end], rays.Dual[i:], rays.Measured[i:], rays.Weights[i:]
		work(&piece)
	})
}

func (m *cascade) mayCycle() bool { return m.steps == boldSteps }

func (m *cascade) swing() float64 { return 0 }

func (m *cascade) image() []float32 { return m.feasible }

// watched thins a large image out, since a retreat does not go back to it.
func (m *cascade) watched() []float32 {
	const enough = 1 << 21
	// An odd stride visits every column of the usual sizes.
	stride := len(m.feasible)/enough | 1
	if stride == 1 {
		return m.feasible
	}
	m.sample = resize(m.sample, len(m.feasible)/stride)
	for i := range m.sample {
		m.sample[i] = m.feasible[i*stride]
	}
	return m.sample
}

func (m *cascade) cost() float64 {
	return m.prior.Value(m.feasible) + m.each(func(l *cascadeLane, data slice, of func([]float32) []float32) float64 {
		l.operator.Forward(l.change, of(m.feasible))
		return data.misfit(l.change)
	})
}
