package recon

import (
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// operator is K and its transpose. It holds scratch memory.
type operator interface {
	Forward(sinogram, image []float32)
	Back(image, sinogram []float32)
}

// UsesFourier reports whether K is a [projector.Fourier] under a robust prior, and
// for FBP. Few views and small images are quick enough with exact lengths.
func UsesFourier(grid geometry.Grid, views int) bool { return views > 128 && grid.Size > 128 }

// projection makes the operators of one geometry, counted in pixels. It has one of its two projectors.
type projection struct {
	exact   *projector.Projector
	fourier *projector.Fourier
}

func newProjection(grid geometry.Grid, beam geometry.Parallel, mayUseFourier bool) (p projection, err error) {
	if mayUseFourier && UsesFourier(grid, beam.Views()) {
		p.fourier, err = projector.NewFourier(grid, beam)
	} else {
		p.exact, err = projector.New(grid, beam)
	}
	return p, err
}

func (p projection) newOperator(threads int) operator {
	if p.fourier != nil {
		return p.fourier.Clone(threads)
	}
	return p.exact.Clone(threads)
}

// balancedFamily replaces the finest member of a family by what makes the members average to another operator.
type balancedFamily struct {
	Family
	mean            operator
	image, sinogram []float32
}

func newBalancedFamily(family Family, mean operator) balancedFamily {
	inputs, outputs := family.Dims()
	return balancedFamily{Family: family, mean: mean, image: kernel.Floats(inputs), sinogram: kernel.Floats(outputs)}
}

func (f balancedFamily) Forward(member int, y, x []float32) {
	f.apply(member, y, x, f.sinogram, f.mean.Forward, f.Family.Forward)
}

func (f balancedFamily) Adjoint(member int, x, y []float32) {
	f.apply(member, x, y, f.image, f.mean.Back, f.Family.Adjoint)
}

func (f balancedFamily) apply(member int, dst, src, scratch []float32, mean func(dst, src []float32), one func(member int, dst, src []float32)) {
	if member > 0 {
		one(member, dst, src)
		return
	}
	mean(dst, src)
	probabilities := f.Probabilities()
	for other, probability := range probabilities[1:] {
		one(other+1, scratch, src)
		kernel.Active.Mix(dst, 1, dst, float32(-probability), scratch)
	}
	kernel.Active.Scale(dst, float32(1/probabilities[0]), dst)
}
