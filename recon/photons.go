package recon

import (
	"math"
	"slices"
)

// Weights are clipped to this range. A wider one gained under 2 % in error on
// real slices, and slowed the solver by half.
const (
	lightestWeight = 0.5
	heaviestWeight = 3
)

// typicalPhotons returns the count whose variance is the mean variance of the
// rays through the object, which is the noise that the prior's weight follows.
func typicalPhotons(samples []Data) float64 {
	var variance, mass float64
	for _, sample := range samples {
		for i, photons := range sample.Photons {
			if attenuation := math.Abs(float64(sample.Sinogram[i])); photons > 0 {
				variance, mass = variance+attenuation/float64(photons), mass+attenuation
			}
		}
	}
	if mass == 0 {
		return 1
	}
	return mass / variance
}

func (p *Plan) weighsRays() bool { return p.tuning.Weighted }

// toWeights turns photon counts into weights, in place.
func (t Tuning) toWeights(photons []float32) {
	scale := float32(1 / t.TypicalPhotons)
	if !t.Robust {
		for i, count := range photons {
			photons[i] = min(max(count*scale, lightestWeight), heaviestWeight)
		}
		return
	}
	starved, top := float32(0.3), float32(4)
	for i, count := range photons {
		share := max(count*scale, 1e-6)
		photons[i] = min(share/float32(math.Sqrt(float64(share+starved))), top)
	}
}

// Weights returns what rays with these photon counts weigh in the data term, or nil if all count alike.
func (t Tuning) Weights(photons []float32) []float32 {
	if !t.Weighted {
		return nil
	}
	weights := slices.Clone(photons)
	t.toWeights(weights)
	return weights
}
