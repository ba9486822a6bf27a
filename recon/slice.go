package recon

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// slice is the data term of one slice, in the plan's own units.
type slice struct {
	sinogram []float32
	// weights is nil when all rays count alike.
	weights []float32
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

// dualSize returns ‖w (projection − b)‖, which is ‖y‖ at the solution.
func (s slice) dualSize(projection []float32) float64 {
	if s.weights == nil {
		return math.Sqrt(kernel.Active.SquaredDistance(projection, s.sinogram))
	}
	var sum float64
	for i, weight := range s.weights {
		dual := weight * (projection[i] - s.sinogram[i])
		sum += float64(dual * dual)
	}
	return math.Sqrt(sum)
}
