// Package projector computes parallel-beam projections of square pixels from
// exact intersection lengths, and the matching back projection.
//
// It runs on AVX-512, AVX2 or NEON where the CPU has them. It is fastest when the
// detector pitch equals the pixel, the axis lies on or midway between columns,
// and the views are evenly spaced from angle 0, because mirrored rays then
// share their weights eight ways. A pitch wider than the pixel is projected
// correctly, but its lines skip pixels.
package projector

import (
	"errors"
	"fmt"
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// Projector maps images on one grid to sinograms on one beam and back. It
// holds scratch memory: give each goroutine its own, from Clone.
type Projector struct {
	*layout
	// views is the sinogram in the layout's order, and wide enough for the whole grid.
	views []float32
	// sheets holds the views interleaved, on the octet path.
	sheets     []float32
	transposed kernel.Matrix
	threads    []scratch
}

// New returns a single-threaded projector for a grid whose middle is the axis.
func New(grid geometry.Grid, beam geometry.Parallel) (*Projector, error) {
	return NewOffCenter(grid, beam, 0, 0)
}

// NewOffCenter is New for a grid whose middle lies at (xMM, yMM).
func NewOffCenter(grid geometry.Grid, beam geometry.Parallel, xMM, yMM float64) (*Projector, error) {
	return newProjector(grid, beam, xMM, yMM, false)
}

func newProjector(grid geometry.Grid, beam geometry.Parallel, xMM, yMM float64, interpolates bool) (*Projector, error) {
	if err := errors.Join(kernel.Check(), grid.Validate(), beam.Validate()); err != nil {
		return nil, err
	}
	reachColumns := (float64(grid.Size)*grid.PixelMM/math.Sqrt2 + math.Hypot(xMM, yMM)) / beam.PitchMM
	if !(reachColumns <= geometry.MaxColumns && reachColumns*float64(beam.Views()) <= 2*geometry.MaxSinogramSamples) ||
		beam.PitchMM > geometry.MaxGridSize*grid.PixelMM {
		return nil, fmt.Errorf("a grid of %d pixels of %g mm is out of proportion to a detector pitch of %g mm",
			grid.Size, grid.PixelMM, beam.PitchMM)
	}
	return &Projector{layout: newLayout(grid, beam, xMM, yMM, interpolates), threads: make([]scratch, 1)}, nil
}

// Clone returns a projector with the same geometry and its own scratch memory,
// which splits each projection over so many goroutines. The results do not
// depend on their number.
func (p *Projector) Clone(threads int) *Projector {
	return &Projector{layout: p.layout, threads: make([]scratch, max(1, threads))}
}

// prepare allocates on first use, so that a projector kept only to be cloned stays small.
func (p *Projector) prepare(image, sinogram []float32) {
	if len(image) != p.size*p.size || len(sinogram) != len(p.rows)*p.columns {
		panic("projector: the image or the sinogram has the wrong length")
	}
	if p.views != nil {
		return
	}
	p.views = kernel.Floats(len(p.rows) * p.viewLength)
	if p.octets != nil {
		p.sheets = kernel.Floats(p.octets.sheets * p.octets.sheetLength)
	}
	stride := kernel.RowLength(p.size)
	p.transposed = kernel.Matrix{Values: kernel.Floats(p.size * stride), Stride: stride}
	for i := range p.threads {
		p.threads[i] = newScratch(p.layout)
	}
}

// imageRow returns a row of the image as an orientation sees it, but for its reversal.
func (p *Projector) imageRow(image []float32, o orientation, row int) []float32 {
	if o&flipRows != 0 {
		row = p.size - 1 - row
	}
	if o&transpose != 0 {
		return p.transposed.Values[row*p.transposed.Stride:][:p.size]
	}
	return image[row*p.size:][:p.size]
}

// measured returns the stretch of one view that both the detector and the
// working sinogram hold, in each of them.
func (p *Projector) measured(sinogram []float32, row int) (detector, working []float32) {
	if p.firstMeasured >= p.endMeasured {
		return nil, nil
	}
	count := p.endMeasured - p.firstMeasured
	detector = sinogram[p.rows[row].view*p.columns+p.firstMeasured+p.firstColumn:][:count]
	return detector, p.views[row*p.viewLength+p.firstMeasured:][:count]
}

// scratch is one thread's band of the image in each orientation.
type scratch struct {
	forward, back bandSet
	octets        octetScratch
}

type bandSet struct {
	oriented  [orientations][]float32
	rowLength int
	// byClass arranges the oriented bands as each class of views needs them.
	byClass []kernel.Bands
}

func newScratch(l *layout) scratch {
	if l.octets != nil {
		return scratch{octets: newOctetScratch(l.octets)}
	}
	return scratch{
		forward: newBandSet(l, kernel.ForwardRows, l.size+2*bandMargin),
		back:    newBandSet(l, kernel.BackRows, l.size),
	}
}

func newBandSet(l *layout, rows, pixels int) bandSet {
	set := bandSet{rowLength: kernel.RowLength(pixels)}
	for _, class := range l.classes {
		bands := kernel.Bands{RowLength: set.rowLength}
		for _, o := range class.orientations {
			if set.oriented[o] == nil {
				// The spare row keeps the bands out of each other's cache sets.
				set.oriented[o] = kernel.Floats((rows + 1) * set.rowLength)
			}
			bands.Ways = append(bands.Ways, set.oriented[o])
		}
		set.byClass = append(set.byClass, bands)
	}
	return set
}
