package recon

import (
	"math"
	"math/rand/v2"

	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/kernel"
	"github.com/imask-dicom/imask-dicom/sketches"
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
	data    slice

	// feasible is the last result of the prox, and x overshoots it.
	x, feasible, first []float32
	y                  []float32
	// anchor is x at the last fine step. residual is K anchor − b − y/w, and gradient is Kᵀy.
	anchor, residual, gradient []float32
	// Scratch: an image, a sinogram and a binned sinogram.
	moved, change, binned, lead []float32
	// inverseWeights is nil when all rays count alike.
	inverseWeights []float32

	random        *rand.Rand
	probabilities []float64
	// fineDue reaches 1 when the next fine step is due.
	fineDue               float64
	iterations, fineSteps int
	lastJudged            int
	retreats              int
	tau, product          float64
	relaxation            float32
	filters               []viewFilter
	misfitNorm            float64
}

func (f *fastPlan) newMethod(threads int) method {
	image := func() []float32 { return kernel.Floats(f.grid.Pixels()) }
	sinogram := func() []float32 { return kernel.Floats(f.detector.beam.Samples()) }
	m := &fastMethod{
		plan: f, fine: f.fine.Clone(threads), prior: f.newRegularizer(int(kn["in"]), threads), scratch: make(filterScratch, threads),
		x: image(), feasible: image(), first: image(), anchor: image(), gradient: image(), moved: image(),
		y: sinogram(), residual: sinogram(), change: sinogram(),
	}
	for _, level := range f.coarse {
		m.coarse = append(m.coarse, level.Clone(threads))
	}
	if len(f.coarse) > 0 {
		m.binned = kernel.Floats(f.coarse[0].Beam().Samples())
	}
	if f.tuning.Weighted {
		m.inverseWeights = sinogram()
	}
	return m
}

func (m *fastMethod) start(data slice, fbp func(image []float32)) (pairs float64) {
	m.data, m.random, m.retreats = data, newRandom(m.plan.options.Seed), 0
	for i, weight := range data.weights {
		m.inverseWeights[i] = 1 / weight
	}
	fbp(m.first)
	m.probabilities, m.product, m.relaxation = m.plan.options.Probabilities, kn["c"], float32(kn["rho"])
	m.tau = kn["tl"] / m.plan.weight
	if m.plan.options.Prior == L2 {
		m.tau = kn["l2"] / math.Sqrt(m.plan.weight*m.plan.spectrum.size*m.plan.norm)
	}
	m.begin(m.first)
	return fbpPairs
}

// retreat first halves the dual step, then gives up the sketches and the
// relaxation, which leaves a method that provably converges.
func (m *fastMethod) retreat(image []float32) (pairs float64) {
	m.product /= 2
	if m.retreats++; m.retreats > 1 {
		m.probabilities, m.relaxation = []float64{1}, 1
	}
	m.begin(image)
	return 0
}

// begin takes the image to fit the data, so that coarse steps can come first.
func (m *fastMethod) begin(image []float32) {
	for _, copyOfImage := range [][]float32{m.x, m.feasible, m.anchor} {
		copy(copyOfImage, image)
	}
	clear(m.y)
	clear(m.residual)
	clear(m.gradient)
	forget(m.prior)
	m.lead = m.lead[:0]
	m.fineDue, m.iterations, m.fineSteps, m.lastJudged = 0, 0, 0, 0
	m.setTau(m.tau)
}

func (m *fastMethod) setTau(tau float64) {
	m.tau, m.filters = tau, m.plan.dualFilters(m.product/(tau*m.plan.norm), m.probabilities)
}

func (m *fastMethod) step() (pairs float64, judge bool) {
	m.iterations++
	// Fine steps come evenly spaced: a chance run of coarse ones would let the detail drift.
	if m.fineDue += m.probabilities[0]; m.fineDue < 1-1e-9 {
		fine := m.probabilities[0]
		level := max(1, pick(m.probabilities, fine+(1-fine)*m.random.Float64()))
		m.coarseStep(level)
		return math.Ldexp(1, -2*level), false
	}
	m.fineDue--
	m.fineStep()
	// Relaxation makes the image swing from step to step, so a look spans at least two.
	if judge = m.iterations-m.lastJudged >= 2; judge {
		m.lastJudged = m.iterations
	}
	return 1, judge
}

func (m *fastMethod) fineStep() {
	k := kernel.Active
	m.fine.Forward(m.residual, m.x)
	if m.fineSteps++; m.plan.options.Prior == TV && kn["adapt"] > 0 && m.iterations >= 3 && m.fineSteps&(m.fineSteps-1) == 0 && m.fineSteps <= 64 {
		m.balance()
	}
	k.Mix(m.residual, 1, m.residual, -1, m.data.sinogram)
	copy(m.change, m.y)
	m.chargeResidual(1)
	copy(m.change, m.residual)
	m.filters[0].apply(m.change, m.scratch)
	// The image steps along y + 2Δy, and y moves by the relaxation.
	th, ry := float32(2+kn["th"]), m.relaxation-float32(kn["ry"])
	k.Mix(m.y, 1, m.y, th, m.change)
	m.fine.Back(m.gradient, m.y)
	k.Mix(m.y, 1, m.y, ry-th, m.change)
	if len(m.probabilities) > 1 {
		m.lead = append(m.lead[:0], m.change...)
		kernel.Active.Scale(m.lead, -float32(kn["ex"])*(th-ry)/float32(2+kn["thc"]), m.lead)
		m.chargeResidual(ry)
		copy(m.anchor, m.x)
	}
	k.Mix(m.moved, 1, m.x, float32(-m.tau), m.gradient)
	m.finishStep()
}

func (m *fastMethod) coarseStep(level int) {
	k, sketch := kernel.Active, m.coarse[level-1]
	binned := m.binned[:sketch.Beam().Samples()]
	k.Mix(m.moved, 1, m.x, -1, m.anchor)
	sketch.Forward(binned, m.moved)
	sketch.AddMeans(binned, m.residual)
	m.filters[level].apply(binned, m.scratch)
	sketch.Spread(m.change, binned)
	rc := m.relaxation - float32(kn["rc"])
	k.Mix(m.y, 1, m.y, rc, m.change)
	m.chargeResidual(rc)
	if len(m.lead) > 0 {
		sketch.AddMeans(binned, m.lead)
		m.lead = m.lead[:0]
	}
	sketch.Back(m.moved, binned)
	k.Mix(m.gradient, 1, m.gradient, rc, m.moved)
	k.Mix3(m.moved, 1, m.x, float32(-m.tau), m.gradient, float32(-m.tau)*(2+float32(kn["thc"])-rc), m.moved)
	m.finishStep()
}

// chargeResidual takes factor times change, over the weights, from the residual. It spoils change.
func (m *fastMethod) chargeResidual(factor float32) {
	if m.inverseWeights != nil {
		kernel.Active.Multiply(m.change, m.change, m.inverseWeights)
	}
	kernel.Active.Mix(m.residual, 1, m.residual, -factor, m.change)
}

func (m *fastMethod) finishStep() {
	m.prior.Prox(m.feasible, m.moved, m.tau)
	kernel.Active.Mix(m.x, 1-m.relaxation, m.x, m.relaxation, m.feasible)
}

// balance sets τ by how far x and y have to travel. It needs Kx in residual.
func (m *fastMethod) balance() {
	travel := math.Sqrt(kernel.Active.SquaredDistance(m.feasible, m.first))
	misfit := math.Sqrt(2 * m.data.misfit(m.residual))
	dual := math.Sqrt(kernel.Dot(m.y, m.y))
	tau := kn["gam"] * travel / (math.Sqrt(m.plan.spectrum.size) * math.Pow(misfit, kn["mix"]) * math.Pow(dual, 1-kn["mix"]))
	if tau > 0 {
		m.setTau(min(max(tau, m.tau/3), 3*m.tau, kn["top"]/m.plan.weight))
	}
}

func (m *fastMethod) mayCycle() bool { return m.relaxation > 1 }

func (m *fastMethod) image() []float32 { return m.feasible }

func (m *fastMethod) cost() float64 {
	m.fine.Forward(m.change, m.feasible)
	return m.data.misfit(m.change) + m.prior.Value(m.feasible)
}
