package recon

import (
	"github.com/imask-dicom/imask-dicom/internal/kernel"
	"github.com/imask-dicom/imask-dicom/regularizers"
)

// regularizer is the plan's prior, in its own units.
type regularizer interface {
	Proximal
	Value(x []float32) float64
}

func (p *Plan) newRegularizer(innerIterations, threads int) regularizer {
	if p.options.Prior == L2 {
		return regularizers.L2{Mu: p.weight}
	}
	return regularizers.NewTV(p.grid.Size, p.weight, innerIterations, threads)
}

// forget drops what a regularizer remembers of earlier images.
func forget(r regularizer) {
	if tv, remembers := r.(*regularizers.TV); remembers {
		tv.Reset()
	}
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
