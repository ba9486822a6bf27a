package recon

import (
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// level is the problem at one resolution, counted in its own pixels. The workers of a plan share it.
type level struct {
	grid       geometry.Grid
	beam       geometry.Parallel
	prior      PriorTuning
	projection projection
	spectrum   spectrum
	// norm is ‖Kᵀ s⁻¹ K‖, which bounds the product of the two steps.
	norm float64
	// coarser is nil at the coarsest level.
	coarser *level
	halving halving
}

func planCascade(p *Plan) (func(threads int) method, error) {
	finest := newLevel(p.pixelGrid(), p.detector.beam, p.prior, p.projection)
	for l, left := finest, p.options.Levels-1; left > 0 && l.beam.Columns >= 4; l, left = l.coarser, left-1 {
		var err error
		if l.coarser, err = l.halve(); err != nil {
			return nil, err
		}
	}
	if err := finest.measureNorm(p.options.Threads); err != nil {
		return nil, err
	}
	p.usualTail = newBalance(finest.spectrum, p.prior).tail(finest.sparsity())
	return func(threads int) method { return newCascade(finest, p.options.Model, threads) }, nil
}

func newLevel(grid geometry.Grid, beam geometry.Parallel, prior PriorTuning, projection projection) *level {
	return &level{grid: grid, beam: beam, prior: prior, projection: projection, spectrum: newSpectrum(grid, beam), halving: newHalving(grid, beam)}
}

// halve returns the level whose minimiser is about this one's, seen at half the resolution.
func (l *level) halve() (*level, error) {
	prior := l.prior
	// Line integrals halve, so the data term falls by 8 and by the merging of views. Edges are half as long, and areas a quarter.
	prior.Weight /= 4 * float64(l.halving.viewsMerged)
	if prior.Corner *= 2; prior.Convexity > 0 {
		prior.Weight *= 2
	}
	projection, err := newProjection(l.halving.grid, l.halving.beam, true)
	return newLevel(l.halving.grid, l.halving.beam, prior, projection), err
}

// gain is the spectrum of KKᵀ, by cycles per pixel.
func (l *level) gain(frequency float64) float64 {
	if l.projection.fourier == nil {
		return l.spectrum.at(frequency)
	}
	// No alias makes up for the blur of the pixels.
	return l.spectrum.at(frequency) * sinc(frequency) * sinc(frequency)
}

// filter lets the convolution wrap around, since a step size only has to be symmetric and positive.
func (l *level) filter(gain func(frequency float64) float64) viewFilter {
	return newViewFilter(l.beam.Columns, kernel.TransformLength(l.beam.Columns+l.beam.Columns/32), gain)
}

// measureNorm sets the norm of this level and of all coarser ones.
func (l *level) measureNorm(threads int) (err error) {
	// Halving both the pixels and the views changes the norm little, and saves most of the work.
	const smallSize, margin, steps = 400, 1.02, 8
	like := l.coarser
	borrows := l.grid.Size > smallSize && l.halving.viewsMerged == 2 && UsesFourier(l.halving.grid, l.halving.beam.Views())
	if borrows && like == nil {
		like, err = l.halve()
	}
	if like != nil && err == nil {
		err = like.measureNorm(threads)
	}
	if borrows {
		l.norm = margin * like.norm
		return err
	}
	inverse := l.filter(func(frequency float64) float64 { return 1 / l.gain(frequency) })
	l.norm = filteredNorm(l.projection.newOperator(threads), l.grid, l.beam, inverse, threads, steps)
	return err
}

// unseen is the share of the frequencies that lie between the views. Only the prior moves those.
func (l *level) unseen() float64 {
	return max(0, 1-l.spectrum.viewsPerRad*math.Pi/l.spectrum.rayLength)
}

// sparsity is near 0, unless the views leave nearly all to the prior.
func (l *level) sparsity() float64 { return math.Pow(l.unseen(), 4) }

// tauAt glides from steps that suit the low frequencies to ones that suit the edges.
func (l *level) tauAt(iteration int) float64 {
	b := newBalance(l.spectrum, l.prior)
	return min(max(glide(iteration), l.sparsity())*b.towardsPrior(l.unseen()), b.longestStep())
}

func sinc(frequency float64) float64 {
	if frequency == 0 {
		return 1
	}
	return math.Sin(math.Pi*frequency) / (math.Pi * frequency)
}
