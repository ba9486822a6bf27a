package recon

import "math"

// typicalPhotons returns the count whose variance is the mean variance, so
// that weighting leaves the automatic weight of the prior as it is.
func typicalPhotons(samples []Data) float64 {
	var inverses, count float64
	for _, sample := range samples {
		for i, photons := range sample.Photons {
			if photons > 0 {
				w := 1.0
				if kn["wb"] == 0 {
					w = max(0, float64(sample.Sinogram[i]))
				}
				inverses, count = inverses+w/float64(photons), count+w
			}
		}
	}
	if count == 0 {
		return 1
	}
	return count / inverses
}

// photonsToWeights scales counts in place, and clips them.
func photonsToWeights(photons []float32, typical float64) {
	scale, low, high := float32(1/typical), float32(kn["wlo"]), float32(kn["whi"])
	for i, count := range photons {
		photons[i] = min(max(float32(math.Pow(float64(count*scale), kn["pw"])), low), high)
	}
}
