package recon

import (
	"math"

	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/kernel"
	"github.com/imask-dicom/imask-dicom/sketches"
)

const fastIterationCap = 1000

// fastPlan is what the workers of the default solver share.
type fastPlan struct {
	*Plan
	fine *projector.Projector
	// coarse[i] is level i+1.
	coarse   []*sketches.Binned
	spectrum spectrum
	// norm is ‖Kᵀ s⁻¹ K‖, which bounds the product of the two steps.
	norm float64
}

// spectrum approximates KKᵀ as a filter s along the detector.
type spectrum struct {
	// size is the length of a ray: what it shares with itself.
	size float64
	// viewsPerRad sets how much a ray shares with the neighbouring views.
	views, viewsPerRad float64
}

// at takes cycles per pixel.
func (s spectrum) at(frequency float64) float64 {
	return math.Hypot(s.size, min(s.views*s.size, s.viewsPerRad/frequency))
}

func planFast(p *Plan) (func(threads int) method, error) {
	beam := p.detector.beam
	fine, err := projector.New(p.pixelGrid(), beam)
	if err != nil {
		return nil, err
	}
	var coveredRad float64
	for _, share := range p.fbp.shares {
		coveredRad += share
	}
	views := float64(beam.Views())
	f := &fastPlan{Plan: p, fine: fine, spectrum: spectrum{size: float64(p.grid.Size), views: views, viewsPerRad: views / coveredRad}}
	for level := 1; level < p.options.Levels; level++ {
		binned, err := sketches.NewBinned(p.pixelGrid(), beam, level)
		if err != nil {
			return nil, err
		}
		f.coarse = append(f.coarse, binned)
	}
	key := [4]float64{views, float64(p.grid.Size), coveredRad, kn["lz"]}
	if normC[key] == 0 {
		normC[key] = f.filteredNorm()
	}
	f.norm = normC[key]
	if kn["lo"] > 0 {
		boost := max(1, kn["c"]/(kn["lo"]*f.norm))
		f.spectrum.views *= boost
		f.spectrum.viewsPerRad *= boost
	}
	return f.newMethod, nil
}

func (f *fastPlan) filteredNorm() float64 {
	beam := f.detector.beam
	inverse := newViewFilter(beam.Columns, powerOfTwoFrom(beam.Columns), func(frequency float64) float64 { return 1 / f.spectrum.at(frequency) })
	fine, sinogram, scratch := f.fine.Clone(1), kernel.Floats(beam.Samples()), make(filterScratch, 1)
	return lanczos(noiseAround(0, f.grid.Pixels()), func(dst, src []float32) {
		fine.Forward(sinogram, src)
		inverse.apply(sinogram, scratch)
		fine.Back(dst, sinogram)
	}, int(kn["lz"]))
}

// dualFilters returns, for each level, the filter σ/(σ + s) that takes the place of a scalar dual step.
func (f *fastPlan) dualFilters(sigma float64, probabilities []float64) []viewFilter {
	lightest := 1.0
	if f.tuning.Weighted {
		lightest = kn["wlo"]
	}
	gain := func(s float64) float64 { return min(lightest, sigma/(sigma*(1-kn["hd"])+s)) }
	columns := f.detector.beam.Columns
	filters := []viewFilter{newViewFilter(columns, powerOfTwoFrom(columns), func(frequency float64) float64 {
		// Detail that a coarse step cannot see moves on with the same
		// gradient, as if its step were longer. Its dual step shrinks to match.
		stretch := 1.0
		for level := 1; level < len(probabilities); level++ {
			unseen := min(1, math.Ldexp(frequency, level+1))
			stretch += kn["hi"] * probabilities[level] / probabilities[0] * unseen * unseen
		}
		return gain(stretch * f.spectrum.at(frequency))
	})}
	for level := 1; level < len(probabilities); level++ {
		columns := f.coarse[level-1].Beam().Columns
		filters = append(filters, newViewFilter(columns, powerOfTwoFrom(columns), func(frequency float64) float64 {
			// The window shuts out the band in which blocks and bins alias.
			return gain(f.spectrum.at(math.Ldexp(frequency, -level))) * (1 - kn["cw"] + kn["cw"]*hann(frequency))
		}))
	}
	return filters
}

var normC = map[[4]float64]float64{}
