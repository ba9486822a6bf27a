package recon

import (
	"math"
	"math/rand/v2"

	"github.com/imask-dicom/imask-dicom/geometry/projector"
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
	plan    *fastPlan
	fine    *projector.Projector
	coarse  []*sketches.Binned
	prior   regularizer
	scratch filterScratch

	data slice
	// These are 1/w and min(w, 1), or nil when all rays count alike.
	inverseWeights, lightness []float32

	// feasible is the last result of the prox, x overshoots it, and first is FBP.
	feasible, x, first []float32
	y                  []float32
	// anchor is x at the last fine step, and residual is K anchor − b − y/w.
	anchor, residual []float32
	// gradient is Kᵀy, and after a fine step also holds its lead along fineChange.
	gradient, fineChange []float32
	holdsLead            bool
	// Scratch, on the image, the detector and the binned detector.
	moved, change, binned, binnedPart []float32

	caution
	retreats int
	tau      float64
	filters  []viewFilter

	random *rand.Rand
	// fineDue reaches 1 when the next fine step is due.
	fineDue                         float64
	iterations, fineSteps, judgedAt int
}

func (f *fastPlan) newMethod(threads int) method {
	image := func() []float32 { return kernel.Floats(f.grid.Pixels()) }
	sinogram := func() []float32 { return kernel.Floats(f.detector.beam.Samples()) }
	m := &fastMethod{
		plan: f, fine: f.fine.Clone(threads), prior: f.newRegularizer(fastInnerIterations, threads), scratch: make(filterScratch, threads),
		x: image(), feasible: image(), first: image(), anchor: image(), gradient: image(), moved: image(),
		y: sinogram(), residual: sinogram(), change: sinogram(), fineChange: sinogram(),
	}
	for _, level := range f.coarse {
		m.coarse = append(m.coarse, level.Clone(threads))
	}
	if len(f.coarse) > 0 {
		m.binned, m.binnedPart = kernel.Floats(f.coarse[0].Beam().Samples()), kernel.Floats(f.coarse[0].Beam().Samples())
	}
	if f.tuning.Weighted {
		m.inverseWeights, m.lightness = sinogram(), sinogram()
	}
	return m
}

func (m *fastMethod) start(data slice, fbp func(image []float32)) (pairs float64) {
	m.data, m.random, m.retreats = data, newRandom(m.plan.options.Seed), 0
	for i, weight := range data.weights {
		m.inverseWeights[i], m.lightness[i] = 1/weight, min(weight, 1)
	}
	m.tau = firstTVStep / m.plan.weight
	if m.plan.options.Prior == L2 {
		// This evens the rates of the image's null space and of the sinogram's.
		m.tau = 0.4 / math.Sqrt(m.plan.weight*m.plan.spectrum.rayLength*m.plan.norm)
	}
	fbp(m.first)
	m.begin(m.first)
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
		copy(copyOfImage, image)
	}
	clear(m.y)
	clear(m.residual)
	clear(m.gradient)
	forget(m.prior)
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
		m.coarseStep(level)
		return math.Ldexp(1, -2*level), false
	}
	m.fineDue--
	m.fineStep()
	// Relaxation makes the image swing from step to step, so a look spans at least two.
	if judge = m.iterations-m.judgedAt >= 2; judge {
		m.judgedAt = m.iterations
	}
	return 1, judge
}

func (m *fastMethod) fineStep() {
	k := kernel.Active
	m.fine.Forward(m.residual, m.x)
	m.fineSteps++
	// The step changes a finite number of times, so that the method stays convergent.
	if m.plan.options.Prior == TV && m.iterations > 2 && m.fineSteps <= 64 && m.fineSteps&(m.fineSteps-1) == 0 {
		m.balance(m.residual)
	}
	k.Mix3(m.residual, 1, m.residual, -1, m.data.sinogram, -1, m.overWeights(m.y))
	copy(m.fineChange, m.residual)
	m.filters[0].apply(m.fineChange, m.scratch)
	if m.sparesLightRays {
		k.Multiply(m.fineChange, m.fineChange, m.lightness)
	}
	k.Mix(m.change, 1, m.y, fineLead, m.fineChange)
	m.fine.Back(m.gradient, m.change)
	m.moveDual(m.fineChange)
	m.holdsLead = len(m.probabilities) > 1
	k.Mix(m.moved, 1, m.x, float32(-m.tau), m.gradient)
	m.anchor, m.x = m.x, m.anchor
	m.movePrimal(m.anchor)
}

func (m *fastMethod) coarseStep(level int) {
	k, sketch := kernel.Active, m.coarse[level-1]
	binned, part := m.binned[:sketch.Beam().Samples()], m.binnedPart[:sketch.Beam().Samples()]
	k.Mix(m.moved, 1, m.x, -1, m.anchor)
	sketch.Forward(binned, m.moved)
	sketch.Bin(part, m.residual)
	k.Add(binned, part)
	m.filters[level].apply(binned, m.scratch)
	sketch.Spread(m.change, binned)
	m.moveDual(m.change)
	if m.holdsLead {
		// This step leads for the frequencies that it sees, in place of the fine one.
		sketch.Bin(part, m.fineChange)
		k.Mix(binned, 1, binned, (m.relaxation-fineLead)/coarseLead, part)
		m.holdsLead = false
	}
	sketch.Back(m.moved, binned)
	k.Mix(m.gradient, 1, m.gradient, m.relaxation, m.moved)
	k.Mix3(m.moved, 1, m.x, float32(-m.tau), m.gradient, float32(-m.tau)*(coarseLead-m.relaxation), m.moved)
	m.movePrimal(m.x)
}

// overWeights returns dual/w, in the scratch unless there are no weights.
func (m *fastMethod) overWeights(dual []float32) []float32 {
	if m.inverseWeights == nil {
		return dual
	}
	kernel.Active.Multiply(m.change, dual, m.inverseWeights)
	return m.change
}

func (m *fastMethod) moveDual(change []float32) {
	kernel.Active.Mix(m.y, 1, m.y, m.relaxation, change)
	kernel.Active.Mix(m.residual, 1, m.residual, -m.relaxation, m.overWeights(change))
}

func (m *fastMethod) movePrimal(from []float32) {
	m.prior.Prox(m.feasible, m.moved, m.tau)
	kernel.Active.Mix(m.x, 1-m.relaxation, from, m.relaxation, m.feasible)
	// In air the overshoot decays for ever, into subnormal numbers, on which some
	// CPUs are many times slower. Between two flushes it falls by 1e-10 only.
	const negligible, flushEvery = 1e-18, 64
	if m.iterations%flushEvery == 0 {
		for i, value := range m.x {
			if math.Abs(float64(value)) < negligible {
				m.x[i] = 0
			}
		}
	}
}

// balance sets τ by how far x and y have to travel, which is where a
// primal-dual method is fastest.
func (m *fastMethod) balance(projection []float32) {
	const share, largestChange = 0.33, 3
	travel := math.Sqrt(kernel.Active.SquaredDistance(m.feasible, m.first))
	if tau := share * travel / (math.Sqrt(m.plan.spectrum.rayLength) * m.data.dualSize(projection)); tau > 0 {
		m.tau = min(max(tau, m.tau/largestChange), m.tau*largestChange, largestTVStep/m.plan.weight)
		m.filters = m.plan.dualFilters(m.tau, m.caution)
	}
}

func (m *fastMethod) mayCycle() bool { return m.relaxation > 1 }

func (m *fastMethod) swing() float64 {
	// The image can all but rest while y is still on its way, as it does on
	// data that no image fits. This bounds the push of the last dual step. On
	// measured scans the distance left was 2 to 4 times that.
	const pushesLeft = 4
	energy := kernel.Dot(m.fineChange, m.residual) + float64(m.relaxation-1)*kernel.Dot(m.fineChange, m.fineChange)
	push := pushesLeft * math.Sqrt(m.tau*math.Abs(energy)/float64(len(m.x)))
	if m.relaxation == 1 {
		return push
	}
	return max(push, rmsDistance(m.x, m.feasible)/float64(m.relaxation-1))
}

func (m *fastMethod) image() []float32 { return m.feasible }

func (m *fastMethod) cost() float64 {
	m.fine.Forward(m.change, m.feasible)
	return m.data.misfit(m.change) + m.prior.Value(m.feasible)
}
