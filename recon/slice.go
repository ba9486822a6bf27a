package recon

import "github.com/imask-dicom/imask-dicom/internal/compute/kernel"

// slice is the data term of one slice, or of several that follow each other, in the plan's own units.
type slice struct {
	sinogram []float32
	// weights is nil when all rays count alike.
	weights []float32
}

// part returns the samples of one of so many slices.
func (s slice) part(index, slices int) slice {
	return slice{sinogram: part(s.sinogram, index, slices), weights: part(s.weights, index, slices)}
}

func part(values []float32, index, parts int) []float32 {
	length := len(values) / parts
	return values[index*length : (index+1)*length]
}

// misfit returns ½ Σ w (projection − b)².
func (s slice) misfit(projection []float32) float64 {
	if s.weights == nil {
		return kernel.Active.SquaredDistance(projection, s.sinogram) / 2
	}
	var sum float64
	for i, weight := range s.weights {
		difference := projection[i] - s.sinogram[i]
		sum += float64(weight * difference * difference)
	}
	return sum / 2
}

// dualEnergy returns ‖w (projection − b)‖², which is ‖y‖² at the solution.
func (s slice) dualEnergy(projection []float32) float64 {
	if s.weights == nil {
		return kernel.Active.SquaredDistance(projection, s.sinogram)
	}
	var sum float64
	for i, weight := range s.weights {
		dual := weight * (projection[i] - s.sinogram[i])
		sum += float64(dual * dual)
	}
	return sum
}
