// Package sketches builds the multiresolution operators of ImaSk (Perelli,
// Schönlieb and Ehrhardt, arXiv 2412.10249) from a projector K.
//
// Level 0 is the finest. For i ≥ 1, S_i replaces each block of 2^i by 2^i
// pixels by its mean, and S_0 = (I − Σ p_i S_i) / p_0. The operators
// K_i = K S_i then average to K, and level i costs about 2^-i of level 0.
package sketches

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// Family is the operators K_i and their probabilities. It holds scratch
// memory: give each goroutine its own, from Clone.
type Family struct {
	probabilities []float64
	samples       int
	projectors    []*projector.Projector
	pyramid       *pyramid
}

// Uniform returns equal probabilities for so many levels.
func Uniform(levels int) []float64 {
	return slices.Repeat([]float64{1 / float64(levels)}, max(0, levels))
}

// CheckProbabilities reports a list that is not positive or does not sum to 1.
func CheckProbabilities(probabilities []float64) error {
	var sum float64
	for _, p := range probabilities {
		if !(p > 0) {
			return errors.New("every probability must be above 0")
		}
		sum += p
	}
	if math.Abs(sum-1) > 1e-6 {
		return fmt.Errorf("the probabilities sum to %g, not 1", sum)
	}
	return nil
}

// New returns a single-threaded family with one level for each probability. Any image size works.
func New(grid geometry.Grid, beam geometry.Parallel, probabilities []float64) (*Family, error) {
	frame, err := newFrame(grid, len(probabilities))
	if err := errors.Join(err, CheckProbabilities(probabilities)); err != nil {
		return nil, err
	}
	f := &Family{probabilities: slices.Clone(probabilities), samples: beam.Samples(), pyramid: newPyramid(frame, len(probabilities))}
	for level := range probabilities {
		p, err := frame.projectorAt(level, beam)
		if err != nil {
			return nil, err
		}
		f.projectors = append(f.projectors, p)
	}
	return f, nil
}

// Clone returns the same family with its own scratch memory, which splits each
// projection over so many goroutines.
func (f *Family) Clone(threads int) *Family {
	clone := &Family{probabilities: f.probabilities, samples: f.samples, pyramid: newPyramid(f.pyramid.frame, len(f.probabilities))}
	for _, p := range f.projectors {
		clone.projectors = append(clone.projectors, p.Clone(threads))
	}
	return clone
}

// Dims returns the lengths of an image and of a sinogram.
func (f *Family) Dims() (inputs, outputs int) { return f.pyramid.grid.Pixels(), f.samples }

// Probabilities returns the chance of each level, finest first.
func (f *Family) Probabilities() []float64 { return slices.Clone(f.probabilities) }

// Pairs returns the cost of Forward and Adjoint at a level, in full-resolution pairs.
func (f *Family) Pairs(level int) float64 { return math.Ldexp(1, -level) }

// Forward sets sinogram to K_level image.
func (f *Family) Forward(level int, sinogram, image []float32) {
	p := f.pyramid
	sketch := p.pad(image)
	if level > 0 {
		p.average(sketch, level)
		sketch = p.images[level]
	} else if len(f.probabilities) > 1 {
		f.compensate(p.images[0], sketch)
		sketch = p.images[0]
	}
	f.projectors[level].Forward(sinogram, sketch)
}

// Adjoint sets image to the transpose of K_level applied to sinogram.
func (f *Family) Adjoint(level int, image, sinogram []float32) {
	p := f.pyramid
	p.within(image, func(padded []float32) {
		if level == 0 {
			f.projectors[0].Back(padded, sinogram)
			f.compensate(padded, padded)
			return
		}
		f.projectors[level].Back(p.images[level], sinogram)
		p.repeat(padded, blockShare(level), level)
	})
}

// Sketch replaces image by S_level image.
func (f *Family) Sketch(level int, image []float32) {
	p := f.pyramid
	p.within(image, func(padded []float32) {
		if level == 0 {
			f.compensate(padded, padded)
			return
		}
		p.average(padded, level)
		p.repeat(padded, 1, level)
	})
}

// compensate sets dst to S_0 padded. With one level it does nothing.
func (f *Family) compensate(dst, padded []float32) {
	p, coarsest := f.pyramid, len(f.probabilities)-1
	if coarsest == 0 {
		return
	}
	p.average(padded, coarsest)
	kernel.Active.Scale(p.images[coarsest], float32(f.probabilities[coarsest]), p.images[coarsest])
	for level := coarsest - 1; level >= 1; level-- {
		p.mixUp(p.images[level], float32(f.probabilities[level]), p.images[level], 1, level+1)
	}
	gain := float32(1 / f.probabilities[0])
	p.mixUp(dst, gain, padded, -gain, 1)
}
