package recon

import "slices"

func (p *Plan) sparesMetal() bool { return p.tuning.Robust && p.options.MetalPerMM > 0 }

// spareMetal lowers the weight of the rays through metal, which the beam's hardening and
// scatter make wrong whatever their counts say. It takes a first image, and scratch of both sizes.
func (p *Plan) spareMetal(k operator, weights, image []float32, scratch *metalScratch) {
	least := float32(p.options.MetalPerMM / p.tuning.TypicalPerMM)
	if !slices.ContainsFunc(image, func(value float32) bool { return value >= least }) {
		return
	}
	scratch.image, scratch.sinogram = resize(scratch.image, len(image)), resize(scratch.sinogram, len(weights))
	for i, value := range image {
		scratch.image[i] = max(0, value-least)
	}
	k.Forward(scratch.sinogram, scratch.image)
	// The error of a ray grows with the square of what the metal takes from it.
	const halvingIntegral, leastShare = 0.5, 0.01
	halfAt := float32(halvingIntegral / p.typical)
	for i, integral := range scratch.sinogram {
		excess := integral / halfAt
		weights[i] *= max(1/(1+excess*excess), leastShare)
	}
}

type metalScratch struct{ image, sinogram []float32 }
