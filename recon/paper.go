package recon

import (
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry/projector"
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
	whole, err := projector.New(p.pixelGrid(), p.detector.beam)
	if err != nil {
		return nil, err
	}
	steps := paperSteps(p, family.Clone(p.options.Threads))
	return func(threads int) method {
		return &paperMethod{
			plan: p, family: family.Clone(threads), whole: whole.Clone(threads), firstSteps: steps,
			prior: p.newRegularizer(paperInnerIterations, threads),
		}
	}, nil
}

func paperSteps(p *Plan, family Family) Steps {
	// The data term's conjugate is as convex as its heaviest ray is light.
	dualConvexity := 1.0
	if p.tuning.Weighted {
		dualConvexity = 1.0 / heaviestWeight
	}
	solver, mu := p.options.Solver, p.weight
	if solver == ImaSk && p.options.Prior == L2 {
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
	case solver == PDHG && p.options.Prior == L2:
		// Algorithm 3 of Chambolle and Pock (2011), as the paper sets it.
		kappa := math.Sqrt(1 + norm*norm/(mu*dualConvexity*product))
		return Steps{Primal: 1 / ((kappa - 1) * mu), Dual: 1 / ((kappa - 1) * dualConvexity), Extrapolation: 1 - 2/(1+kappa)}
	case p.options.Prior == L2:
		sigma := math.Sqrt(product*mu*dualConvexity) / norm
		return Steps{Primal: sigma / mu, Dual: sigma / dualConvexity, Extrapolation: 1}
	case solver == ImaSk:
		// Without extrapolation only the data term damps, which needs τ‖K‖² below 1.
		return Steps{Primal: 0.5 * dualConvexity / (norm * norm), Dual: 0.3 / dualConvexity}
	}
	tau := paperTVStep * math.Sqrt(product) / p.weight
	return Steps{Primal: tau, Dual: product / (tau * norm * norm), Extrapolation: 1}
}

type paperMethod struct {
	plan       *Plan
	family     *sketches.Family
	whole      *projector.Projector
	prior      regularizer
	firstSteps Steps
	data       slice
	iteration  *Iteration
}

func (m *paperMethod) start(data slice, _ func([]float32)) (pairs float64) {
	m.data = data
	forget(m.prior)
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
	forget(m.prior)
	m.iteration.StartAt(image)
	return 1
}

func (m *paperMethod) step() (pairs float64, judge bool) {
	// Between looks, the noise of the draws averages out.
	iterationsPerLook := 10 * m.plan.options.Levels
	return m.family.Pairs(m.iteration.Step()), m.iteration.count%iterationsPerLook == 0
}

func (m *paperMethod) mayCycle() bool { return m.plan.options.Levels > 1 }

func (m *paperMethod) swing() float64 { return 0 }

func (m *paperMethod) image() []float32 { return m.iteration.X() }

func (m *paperMethod) cost() float64 {
	projection := kernel.Floats(len(m.data.sinogram))
	m.whole.Forward(projection, m.image())
	return m.data.misfit(projection) + m.prior.Value(m.image())
}
