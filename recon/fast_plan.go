package recon

import (
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/sketches"
)

const fastIterationCap = 1000

// fastPlan is what the workers of the default solver share.
type fastPlan struct {
	*Plan
	// coarse[i] is level i+1.
	coarse   []*sketches.Binned
	spectrum spectrum
	// norm is ‖Kᵀ s⁻¹ K‖, which bounds the product of the two steps.
	norm float64
}

// spectrum approximates KKᵀ as a filter s along the detector. A ray shares its
// own length with itself, and shares low frequencies with the views beside it.
type spectrum struct {
	rayLength, views, viewsPerRad float64
}

func newSpectrum(grid geometry.Grid, beam geometry.Parallel) spectrum {
	var coveredRad float64
	for _, share := range viewShares(beam.AnglesRad) {
		coveredRad += share
	}
	views := float64(beam.Views())
	return spectrum{rayLength: float64(grid.Size), views: views, viewsPerRad: views / coveredRad}
}

// at takes cycles per pixel.
func (s spectrum) at(frequency float64) float64 {
	return math.Hypot(s.rayLength, min(s.views*s.rayLength, s.viewsPerRad/frequency))
}

func planFast(p *Plan) (func(threads int) method, error) {
	beam := p.detector.beam
	f := &fastPlan{Plan: p, spectrum: newSpectrum(p.grid, beam)}
	for level := 1; level < p.options.Levels; level++ {
		binned, err := sketches.NewBinned(p.pixelGrid(), beam, level)
		if err != nil {
			return nil, err
		}
		f.coarse = append(f.coarse, binned)
	}
	// Ten steps come within 2 %, which the dual's own convexity covers.
	const steps = 10
	inverse := newStepFilter(beam.Columns, func(frequency float64) float64 { return 1 / f.spectrum.at(frequency) })
	f.norm = filteredNorm(p.projection.newOperator(p.options.Threads), p.grid, beam, inverse, p.options.Threads, steps)
	return f.newMethod, nil
}

func filteredNorm(fine operator, grid geometry.Grid, beam geometry.Parallel, inverse viewFilter, threads, steps int) float64 {
	sinogram, scratch := kernel.Floats(beam.Samples()), make(filterScratch, threads)
	return lanczos(noiseAround(0, grid.Pixels()), func(dst, src []float32) {
		fine.Forward(sinogram, src)
		inverse.apply(sinogram, scratch)
		fine.Back(dst, sinogram)
	}, steps)
}

// newStepFilter lets the convolution wrap around a little. A step size only
// has to be symmetric and positive, and this halves the transform.
func newStepFilter(columns int, gain func(frequency float64) float64) viewFilter {
	return newViewFilter(columns, powerOfTwoFrom(columns+columns/8), gain)
}

// caution is a rung of the ladder that the guard climbs.
type caution struct {
	// product is στ times the norm.
	product    float64
	relaxation float32
	// staleCharge scales how much the dual step of fine detail shrinks for
	// each coarse step, which moves that detail on along a stale gradient.
	staleCharge   float64
	probabilities []float64
	// sparesLightRays shortens the dual step of the light rays alone, not of all.
	sparesLightRays bool
}

// cautionAfter so many retreats. The first rung counts on TV to damp, the
// second is stable without it, and from the third on the method is plain
// preconditioned PDHG, which provably converges.
func (f *fastPlan) cautionAfter(retreats int) caution {
	c := caution{product: math.Ldexp(1, -retreats), relaxation: 1.7, staleCharge: 1, probabilities: f.options.Probabilities}
	switch {
	case retreats >= 2:
		return caution{product: 3.6 * c.product, relaxation: 1, probabilities: []float64{1}}
	case retreats == 0 && f.prior.Convexity == 0:
		c.staleCharge, c.sparesLightRays = 0.5, f.weighsRays()
	}
	return c
}

// dualFilters returns, for each level, the filter σ/(σ + s) that takes the place of a scalar dual step.
func (f *fastPlan) dualFilters(tau float64, c caution) []viewFilter {
	norm := f.norm
	if len(c.probabilities) > 1 {
		// Most modes have στ‖K‖² = product/norm. At one half they would
		// resonate with the alternation of the levels.
		const leastNorm = 2.2
		norm = max(norm, leastNorm)
	}
	sigma := c.product / (tau * norm)
	// A ray's weight w damps its dual by 1/w, which the lightest must not overshoot.
	damping := 1.0
	if f.weighsRays() {
		damping = 1 / lightestWeight
	}
	fineDamping := damping
	if c.sparesLightRays {
		fineDamping = 1
	}
	filters := []viewFilter{newStepFilter(f.detector.beam.Columns, func(frequency float64) float64 {
		stretch := 1.0
		for level := 1; level < len(c.probabilities); level++ {
			unseen := min(1, math.Ldexp(frequency, level+1))
			stretch += c.staleCharge * c.probabilities[level] / c.probabilities[0] * unseen * unseen
		}
		return sigma / (sigma*fineDamping + stretch*f.spectrum.at(frequency))
	})}
	for level := 1; level < len(c.probabilities); level++ {
		filters = append(filters, newStepFilter(f.coarse[level-1].Beam().Columns, func(frequency float64) float64 {
			// The window shuts out the band in which blocks and bins alias.
			return hann(frequency) * sigma / (sigma*damping + f.spectrum.at(math.Ldexp(frequency, -level)))
		}))
	}
	return filters
}
