package recon

import (
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// Weights are clipped to this range. A wider one gained under 2 % in error on
// real slices, and slowed the solver by half.
const (
	lightestWeight = 0.5
	heaviestWeight = 3
	// A robust prior lets starved rays go.
	lightestRobustWeight = 1e-5
	heaviestRobustWeight = 4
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

func (p *Plan) weighsRays() bool {
	return p.tuning.Weighted || p.tuning.ImageNoisePerMM > 0 || p.sparesMetal()
}

// weigh fills the weights of a slice, whose sinogram is ready.
func (p *Plan) weigh(own slice, data Data) {
	if data.Photons != nil {
		p.detector.resample(own.weights, data.Photons)
	} else {
		for i := range own.weights {
			own.weights[i] = 1
		}
	}
	switch {
	case p.tuning.ImageNoisePerMM > 0 && data.ImageNoisePerMM > 0:
		// The rays through the object weigh 1 on average, and more in an image that is calmer than the samples.
		var mass float64
		for _, integral := range own.sinogram {
			mass += float64(integral)
		}
		scale := math.Pow(p.tuning.ImageNoisePerMM/data.ImageNoisePerMM, restoringPower)
		if weighted := kernel.Dot(own.weights, own.sinogram); mass > 0 && weighted > 0 {
			scale *= mass / weighted
		}
		lightest, heaviest := p.tuning.weightRange()
		scaleWithin(own.weights, float32(scale), lightest, heaviest)
	case data.Photons != nil:
		p.tuning.toWeights(own.weights)
	}
}

func (t Tuning) weightRange() (lightest, heaviest float32) {
	if t.Robust {
		return lightestRobustWeight, heaviestRobustWeight
	}
	return lightestWeight, heaviestWeight
}

// scaleWithin compares the bits, which order as positive numbers do, and need no branch.
func scaleWithin(values []float32, scale, least, most float32) {
	low, high := int32(math.Float32bits(least)), int32(math.Float32bits(most))
	for i, value := range values {
		values[i] = math.Float32frombits(uint32(min(max(int32(math.Float32bits(value*scale)), low), high)))
	}
}

// toWeights turns photon counts into weights, in place.
func (t Tuning) toWeights(photons []float32) {
	scale := float32(1 / t.TypicalPhotons)
	lightest, heaviest := t.weightRange()
	if !t.Robust {
		scaleWithin(photons, scale, lightest, heaviest)
		return
	}
	// The root of the counts gives the least error, as it evens the noise. Starved rays count by the counts themselves.
	const starved = 0.3
	scaleWithin(photons, scale, lightest, heaviest*heaviest+starved)
	for i, share := range photons {
		photons[i] = share / float32(math.Sqrt(float64(share+starved)))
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
