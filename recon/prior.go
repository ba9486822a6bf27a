package recon

import "github.com/imask-dicom/imask-dicom/regularizers"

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
