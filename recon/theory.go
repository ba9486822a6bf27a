package recon

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// Theory is what the paper's theorem says of ImaSk on one problem: with the
// step Sigma, the expected squared distance to the solution falls by the
// factor Theta in each iteration.
type Theory struct {
	// L is the norm of A, LBar that of the p_i A_i stacked, and LBarP that of
	// the √p_i A_i stacked, each over the root of the two convexities.
	L, LBar, LBarP float64
	// C and Rho are the theorem's free parameters at their best.
	C, Rho float64
	// Sigma is the optimal step σ*, and Theta its rate θ*.
	Sigma, Theta float64
	// SigmaB is the step 1/(L² + 3 LBar²) of Balamurugan and Bach, to which the paper compares.
	SigmaB float64

	primalConvexity, dualConvexity float64
}

// Analyze finds the norms by the power method, and from them the best step.
// It takes the moduli of strong convexity of g and of f*, which must be positive.
func Analyze(family Family, primalConvexity, dualConvexity float64) Theory {
	scale := math.Sqrt(primalConvexity * dualConvexity)
	// The joint operator applies the members to x and their transposes to y.
	joint := func(weight func(float64) float64) float64 {
		return max(stackedNorm(family, weight), stackedNorm(transposed{family}, weight)) / scale
	}
	t := Theory{
		L:     meanNorm(family) / scale,
		LBar:  joint(func(p float64) float64 { return p * p }),
		LBarP: joint(func(p float64) float64 { return p }),

		primalConvexity: primalConvexity, dualConvexity: dualConvexity,
	}
	t.SigmaB = 1 / (t.L*t.L + 3*t.LBar*t.LBar)
	t.optimize(slices.Min(family.Probabilities()))
	return t
}

// Steps turns a step of the theorem, such as Sigma, into those of an Iteration.
func (t Theory) Steps(sigma float64) Steps {
	return Steps{Primal: sigma / t.primalConvexity, Dual: sigma / t.dualConvexity, Extrapolation: 1}
}

// optimize searches c and ρ. Logistic coordinates keep both within their open intervals.
func (t *Theory) optimize(leastProbability float64) {
	largestC := 1 / (1 + t.L*t.L + t.LBarP*t.LBarP)
	place := func(point []float64) (c, rho float64) {
		return largestC / (1 + math.Exp(-point[0])), 1 / (1 + math.Exp(-point[1]))
	}
	loss := func(point []float64) float64 {
		c, rho := place(point)
		_, gain := t.bestStep(c, rho, leastProbability)
		return -gain / largestC
	}
	// The rate has a kink, so a coarse grid finds the valley for the simplex.
	best := []float64{0, 0}
	for u := -12.0; u <= 12; u++ {
		for v := -12.0; v <= 12; v++ {
			if point := []float64{u, v}; loss(point) < loss(best) {
				best = point
			}
		}
	}
	if result, err := optimize.Minimize(optimize.Problem{Func: loss}, best, nil, &optimize.NelderMead{}); err == nil {
		best = result.X
	}
	t.C, t.Rho = place(best)
	eta, gain := t.bestStep(t.C, t.Rho, leastProbability)
	t.Sigma, t.Theta = eta/(1-eta), 1-gain
}

// bestStep returns the η = σ/(1+σ) that minimises θ = max(φ, ψ) for given c
// and ρ, and 1 − θ, which keeps its digits when θ is close to 1.
func (t *Theory) bestStep(c, rho, leastProbability float64) (eta, gain float64) {
	spare := 1 - (1+t.L*t.L)*c
	inverseAlpha := t.LBar * t.LBar / (rho * c) * spare / (spare - t.LBarP*t.LBarP*c)
	eta = c
	if leastProbability <= (inverseAlpha*c+1-rho)*c {
		// Where φ and ψ cross, written so that nothing cancels.
		offset := leastProbability + rho*c
		eta = offset / (1 + math.Sqrt(1+(inverseAlpha-1/c)*offset))
	}
	return eta, min((1-rho)*c-(eta-c)*(eta-c)/c, leastProbability-inverseAlpha*eta*eta)
}
