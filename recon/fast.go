package recon

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/sketches"
)

// The constants come from sweeps over views, dose and strength on real slices.
const (
	fastInnerIterations = 8
	// firstTVStep and largestTVStep are τλ. Past the latter the inner iterations fall behind.
	firstTVStep, largestTVStep = 0.06, 0.07
	// fineLead and coarseLead say how far past y the image looks, in dual
	// steps. PDHG has 2; a little more damps the lowest frequencies.
	fineLead, coarseLead = 2, 2.3
)

// fastMethod is the default solver: an over-relaxed primal-dual iteration
// whose dual step is filtered along the detector, and whose sketches are
// anchored. A fine step projects x with K and remembers it. A coarse step
// projects only the change since then, so it cannot move the fixed point.
type fastMethod struct {
	plan  *fastPlan
	prior Regularizer
	all   vectors
	data  slab
	lanes []*fastLane
	fastState
	holdsLead bool

	caution
	retreats int
	tau      float64
	filters  []viewFilter

	random *rand.Rand
	// fineDue reaches 1 when the next fine step is due.
	fineDue                         float64
	iterations, fineSteps, judgedAt int
}

// fastState is the arrays of a slab, or of one of its slices.
type fastState struct {
	slice
	// These are 1/w and min(w, 1), or nil when all rays count alike.
	inverseWeights, lightness []float32
	// feasible is the last result of the prox at moved, and x overshoots it.
	feasible, moved, x []float32
	y                  []float32
	// anchor is x at the last fine step, and residual is K anchor − b − y/w.
	anchor, residual []float32
	// gradient is Kᵀy, and after a fine step also holds its lead along fineChange.
	gradient, fineChange []float32
}

func (s *fastState) images() []*[]float32 {
	return []*[]float32{&s.feasible, &s.moved, &s.x, &s.anchor, &s.gradient}
}

func (s *fastState) sinograms() []*[]float32 {
	if s.weights == nil {
		return []*[]float32{&s.y, &s.residual, &s.fineChange}
	}
	return []*[]float32{&s.y, &s.residual, &s.fineChange, &s.inverseWeights, &s.lightness}
}

// fastLane is what a thread needs to work on a slice.
type fastLane struct {
	vectors
	fine    operator
	coarse  []*sketches.Binned
	scratch filterScratch
	// Scratch, on the detector and the binned detector.
	change, binned, binnedPart []float32
}

func (f *fastPlan) newMethod(threads int) method {
	return &fastMethod{plan: f, prior: f.newRegularizer(fastInnerIterations, threads), all: vectors(threads)}
}

func (f *fastPlan) newLane(threads int) *fastLane {
	l := &fastLane{vectors: vectors(threads), fine: f.projection.newOperator(threads), scratch: make(filterScratch, threads), change: kernel.Floats(f.detector.beam.Samples())}
	for _, level := range f.coarse {
		l.coarse = append(l.coarse, level.Clone(threads))
	}
	if len(f.coarse) > 0 {
		l.binned, l.binnedPart = kernel.Floats(f.coarse[0].Beam().Samples()), kernel.Floats(f.coarse[0].Beam().Samples())
	}
	return l
}

// each runs work on every slice, and returns the sum of its results.
func (m *fastMethod) each(work func(l *fastLane, s *fastState) float64) float64 {
	depth := m.data.depth()
	results := make([]float64, depth)
	m.data.crew.each(depth, func(lane, i int) {
		s := m.fastState
		s.slice = s.part(i, depth)
		for _, array := range append(s.images(), s.sinograms()...) {
			*array = part(*array, i, depth)
		}
		results[i] = work(m.lanes[lane], &s)
	})
	return floats.Sum(results)
}

func (m *fastMethod) start(data slab) (pairs float64) {
	if data.crew != m.data.crew {
		m.lanes = nil
		for range data.crew.lanes {
			m.lanes = append(m.lanes, m.plan.newLane(data.crew.threadsEach))
		}
	}
	m.data, m.slice, m.random, m.retreats = data, data.slice, newRandom(m.plan.options.Seed), 0
	for _, image := range m.images() {
		*image = resize(*image, len(data.first))
	}
	for _, sinogram := range m.sinograms() {
		*sinogram = resize(*sinogram, len(data.sinogram))
	}
	prior := m.plan.prior
	m.tau = firstTVStep / prior.Weight
	if prior.Convexity > 0 {
		// This evens the rates of the image's null space and of the sinogram's.
		m.tau = 0.4 / math.Sqrt(prior.Weight*prior.Convexity*m.plan.spectrum.rayLength*m.plan.norm)
	}
	c := float32(0)
	if m.plan.tuning.Robust {
		c = float32(m.tau * m.plan.norm * m.plan.spectrum.at(0.5))
	}
	for i, weight := range data.weights {
		m.inverseWeights[i], m.lightness[i] = 1/weight, min(weight*(1+c)/(1+c*weight), 1)
	}
	m.begin(data.first)
	return fbpPairs
}

func (m *fastMethod) retreat(image []float32) (pairs float64) {
	m.retreats++
	m.begin(image)
	return 0
}

// begin takes the image to fit the data, so that a coarse step can come first.
func (m *fastMethod) begin(image []float32) {
	for _, copyOfImage := range [][]float32{m.x, m.feasible, m.anchor} {
		m.all.copy(copyOfImage, image)
	}
	clear(m.y)
	clear(m.residual)
	clear(m.gradient)
	m.prior.Begin(m.data.couplings)
	m.holdsLead, m.fineDue, m.iterations, m.fineSteps, m.judgedAt = false, 0, 0, 0, 0
	m.caution = m.plan.cautionAfter(m.retreats)
	m.filters = m.plan.dualFilters(m.tau, m.caution)
}

func (m *fastMethod) step() (pairs float64, judge bool) {
	m.iterations++
	// Fine steps come evenly spaced: a chance run of coarse ones would let the detail drift.
	fine := m.probabilities[0]
	if m.fineDue += fine; m.fineDue < 1-1e-9 {
		level := max(1, pick(m.probabilities, fine+(1-fine)*m.random.Float64()))
		m.each(func(l *fastLane, s *fastState) float64 { m.coarseStep(l, s, level); return 0 })
		m.holdsLead = false
		m.movePrimal(m.x)
		return math.Ldexp(1, -2*level), false
	}
	m.fineDue--
	m.fineSteps++
	// The step changes a finite number of times, so that the method stays convergent.
	balances := m.plan.prior.Convexity == 0 && m.iterations > 2 && m.fineSteps <= 64 && m.fineSteps&(m.fineSteps-1) == 0
	if balances {
		m.balance()
	}
	m.each(func(l *fastLane, s *fastState) float64 {
		if !balances {
			l.fine.Forward(s.residual, s.x)
		}
		m.fineStep(l, s)
		return 0
	})
	m.holdsLead = len(m.probabilities) > 1
	m.anchor, m.x = m.x, m.anchor
	m.movePrimal(m.anchor)
	// Relaxation makes the image swing from step to step, so a look spans at least two.
	if judge = m.iterations-m.judgedAt >= 2; judge {
		m.judgedAt = m.iterations
	}
	return 1, judge
}

// fineStep finds Kx in the residual.
func (m *fastMethod) fineStep(l *fastLane, s *fastState) {
	l.mix3(s.residual, 1, s.residual, -1, s.sinogram, -1, l.overWeights(s, s.y))
	l.copy(s.fineChange, s.residual)
	m.filters[0].apply(s.fineChange, l.scratch)
	if m.sparesLightRays {
		l.multiply(s.fineChange, s.fineChange, s.lightness)
	}
	l.mix(l.change, 1, s.y, fineLead, s.fineChange)
	l.fine.Back(s.gradient, l.change)
	m.moveDual(l, s, s.fineChange)
	l.mix(s.moved, 1, s.x, float32(-m.tau), s.gradient)
}

func (m *fastMethod) coarseStep(l *fastLane, s *fastState, level int) {
	sketch := l.coarse[level-1]
	binned, part := l.binned[:sketch.Beam().Samples()], l.binnedPart[:sketch.Beam().Samples()]
	l.mix(s.moved, 1, s.x, -1, s.anchor)
	sketch.Forward(binned, s.moved)
	sketch.Bin(part, s.residual)
	kernel.Active.Add(binned, part)
	m.filters[level].apply(binned, l.scratch)
	sketch.Spread(l.change, binned)
	m.moveDual(l, s, l.change)
	if m.holdsLead {
		// This step leads for the frequencies that it sees, in place of the fine one.
		sketch.Bin(part, s.fineChange)
		l.mix(binned, 1, binned, (m.relaxation-fineLead)/coarseLead, part)
	}
	sketch.Back(s.moved, binned)
	l.mix(s.gradient, 1, s.gradient, m.relaxation, s.moved)
	l.mix3(s.moved, 1, s.x, float32(-m.tau), s.gradient, float32(-m.tau)*(coarseLead-m.relaxation), s.moved)
}

// overWeights returns dual/w, in the scratch unless there are no weights.
func (l *fastLane) overWeights(s *fastState, dual []float32) []float32 {
	if s.weights == nil {
		return dual
	}
	l.multiply(l.change, dual, s.inverseWeights)
	return l.change
}

func (m *fastMethod) moveDual(l *fastLane, s *fastState, change []float32) {
	l.mix(s.y, 1, s.y, m.relaxation, change)
	l.mix(s.residual, 1, s.residual, -m.relaxation, l.overWeights(s, change))
}

func (m *fastMethod) movePrimal(from []float32) {
	m.prior.Prox(m.feasible, m.moved, m.tau)
	m.all.mix(m.x, 1-m.relaxation, from, m.relaxation, m.feasible)
	flushNegligible(m.x, m.iterations)
}

// flushNegligible keeps the overshoot in air from decaying for ever, into subnormal numbers,
// on which some CPUs are many times slower. Between two flushes it falls by 1e-10 only.
func flushNegligible(x []float32, iteration int) {
	const negligible, flushEvery = 1e-18, 64
	if iteration%flushEvery != 0 {
		return
	}
	for i, value := range x {
		if math.Abs(float64(value)) < negligible {
			x[i] = 0
		}
	}
}

// balance sets τ by how far x and y have to travel, which is where a
// primal-dual method is fastest. It leaves Kx in the residual.
func (m *fastMethod) balance() {
	const share, largestChange = 0.33, 3
	dualEnergy := m.each(func(l *fastLane, s *fastState) float64 {
		l.fine.Forward(s.residual, s.x)
		return s.dualEnergy(s.residual)
	})
	travel := math.Sqrt(m.all.squaredDistance(m.feasible, m.data.first))
	if tau := share * travel / math.Sqrt(m.plan.spectrum.rayLength*dualEnergy); tau > 0 {
		m.tau = min(max(tau, m.tau/largestChange), m.tau*largestChange, largestTVStep/m.plan.prior.Weight)
		m.filters = m.plan.dualFilters(m.tau, m.caution)
	}
}

func (m *fastMethod) watched() []float32 { return m.image() }

func (m *fastMethod) mayCycle() bool { return m.relaxation > 1 }

func (m *fastMethod) swing() float64 {
	// The image can all but rest while y is still on its way, as it does on
	// data that no image fits. This bounds the push of the last dual step. On
	// measured scans the distance left was 2 to 4 times that.
	const pushesLeft = 4
	energy := m.each(func(_ *fastLane, s *fastState) float64 {
		return kernel.Dot(s.fineChange, s.residual) + float64(m.relaxation-1)*kernel.Dot(s.fineChange, s.fineChange)
	})
	push := pushesLeft * math.Sqrt(m.tau*math.Abs(energy)/float64(len(m.x)))
	if m.relaxation == 1 {
		return push
	}
	return max(push, rmsDistance(m.x, m.feasible)/float64(m.relaxation-1))
}

func (m *fastMethod) image() []float32 { return m.feasible }

func (m *fastMethod) cost() float64 {
	return m.prior.Value(m.feasible) + m.each(func(l *fastLane, s *fastState) float64 {
		l.fine.Forward(l.change, s.feasible)
		return s.misfit(l.change)
	})
}
