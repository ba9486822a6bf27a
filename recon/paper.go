package recon

import (
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/sketches"
)

const (
	paperIterationCap = 5000
	// paperInnerIterations of the TV prox are enough for the small steps of these methods.
	paperInnerIterations = 3
	// paperTVStep is PDHG's τλ. In sweeps the best lay between 0.004 and 0.016.
	paperTVStep = 0.008
)

// planPaper prepares ImaSk, ImaSk-Seq or PDHG as the paper has them: from zero, with scalar steps.
func planPaper(p *Plan) (func(threads int) method, error) {
	family, err := sketches.New(p.pixelGrid(), p.detector.beam, p.options.Probabilities)
	if err != nil {
		return nil, err
	}
	members := func(threads int) Family {
		if p.projection.fourier == nil {
			return family.Clone(threads)
		}
		return newBalancedFamily(family.Clone(threads), p.projection.newOperator(threads))
	}
	steps := paperSteps(p, members(p.options.Threads))
	return func(threads int) method {
		return &paperMethod{
			plan: p, family: stackedFamily{Family: members(threads)}, pairs: family.Pairs, firstSteps: steps,
			prior: p.newRegularizer(paperInnerIterations, threads),
		}
	}, nil
}

func paperSteps(p *Plan, family Family) Steps {
	// The data term's conjugate is as convex as its heaviest ray is light.
	dualConvexity := 1.0
	if p.weighsRays() {
		_, heaviest := p.tuning.weightRange()
		dualConvexity = 1 / float64(heaviest)
	}
	solver, mu := p.options.Solver, p.prior.Weight*p.prior.Convexity
	if solver == ImaSk && mu > 0 {
		theory := Analyze(family, mu, dualConvexity)
		return theory.Steps(theory.Sigma)
	}
	norm := meanNorm(family)
	// product is στ‖K‖². Sketches need a margin below PDHG's bound of 1, the
	// wider the longer a level's memory can go stale.
	product := 0.98
	if p.options.Levels > 1 {
		product = 0.6 * slices.Min(p.options.Probabilities)
	}
	switch {
	case solver == PDHG && mu > 0:
		// Algorithm 3 of Chambolle and Pock (2011), as the paper sets it.
		kappa := math.Sqrt(1 + norm*norm/(mu*dualConvexity*product))
		return Steps{Primal: 1 / ((kappa - 1) * mu), Dual: 1 / ((kappa - 1) * dualConvexity), Extrapolation: 1 - 2/(1+kappa)}
	case mu > 0:
		sigma := math.Sqrt(product*mu*dualConvexity) / norm
		return Steps{Primal: sigma / mu, Dual: sigma / dualConvexity, Extrapolation: 1}
	case solver == ImaSk:
		// Without extrapolation only the data term damps, which needs τ‖K‖² below 1.
		return Steps{Primal: 0.5 * dualConvexity / (norm * norm), Dual: 0.3 / dualConvexity}
	}
	tau := paperTVStep * math.Sqrt(product) / p.prior.Weight
	return Steps{Primal: tau, Dual: product / (tau * norm * norm), Extrapolation: 1}
}

// stackedFamily applies a family to each of so many slices.
type stackedFamily struct {
	Family
	slices int
}

func (f stackedFamily) Dims() (inputs, outputs int) {
	inputs, outputs = f.Family.Dims()
	return f.slices * inputs, f.slices * outputs
}

func (f stackedFamily) Forward(member int, y, x []float32) {
	for i := range f.slices {
		f.Family.Forward(member, part(y, i, f.slices), part(x, i, f.slices))
	}
}

func (f stackedFamily) Adjoint(member int, x, y []float32) {
	for i := range f.slices {
		f.Family.Adjoint(member, part(x, i, f.slices), part(y, i, f.slices))
	}
}

type paperMethod struct {
	plan       *Plan
	family     stackedFamily
	pairs      func(level int) float64
	prior      Regularizer
	firstSteps Steps
	data       slab
	iteration  *Iteration
}

func (m *paperMethod) start(data slab) (pairs float64) {
	m.data, m.family.slices = data, data.depth()
	m.prior.Begin(data.couplings)
	begin := NewImaSkSeq
	if m.plan.options.Solver == ImaSk {
		begin = NewImaSk
	}
	problem := Saddle{Family: m.family, Primal: m.prior, Dual: LeastSquares{Data: data.sinogram, Weights: data.weights}}
	m.iteration = begin(problem, m.firstSteps, m.plan.options.Seed)
	return 0
}

func (m *paperMethod) retreat(image []float32) (pairs float64) {
	m.iteration.steps.Primal /= 2
	m.iteration.steps.Dual /= 2
	m.prior.Begin(m.data.couplings)
	m.iteration.StartAt(image)
	return 1
}

func (m *paperMethod) step() (pairs float64, judge bool) {
	// Between looks, the noise of the draws averages out.
	iterationsPerLook := 10 * m.plan.options.Levels
	return m.pairs(m.iteration.Step()), m.iteration.count%iterationsPerLook == 0
}

func (m *paperMethod) watched() []float32 { return m.image() }

func (m *paperMethod) mayCycle() bool { return m.plan.options.Levels > 1 }

func (m *paperMethod) swing() float64 { return 0 }

func (m *paperMethod) image() []float32 { return m.iteration.X() }

func (m *paperMethod) cost() float64 {
	projection := kernel.Floats(len(m.data.sinogram))
	for i := range m.data.depth() {
		m.data.operators[0].Forward(part(projection, i, m.data.depth()), part(m.image(), i, m.data.depth()))
	}
	return m.data.misfit(projection) + m.prior.Value(m.image())
}
