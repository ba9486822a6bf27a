package projector

import (
	"errors"

	"github.com/imask-dicom/imask-dicom/geometry"
)

// Interpolator back projects by linear interpolation, as filtered back
// projection needs: the adjoint of exact lengths would leave a moiré.
type Interpolator struct{ projector *Projector }

// NewInterpolator returns a single-threaded one. The pitch must equal the pixel.
func NewInterpolator(grid geometry.Grid, beam geometry.Parallel) (*Interpolator, error) {
	if beam.PitchMM != grid.PixelMM {
		return nil, errors.New("an interpolator needs a detector pitch equal to the pixel")
	}
	p, err := newProjector(grid, beam, 0, 0, true)
	if err != nil {
		return nil, err
	}
	return &Interpolator{p}, nil
}

// Clone is like [Projector.Clone].
func (p *Interpolator) Clone(threads int) *Interpolator {
	return &Interpolator{p.projector.Clone(threads)}
}

// Back sets each pixel to the sum of all views at the place where its centre projects.
func (p *Interpolator) Back(image, sinogram []float32) { p.projector.Back(image, sinogram) }
