package sketches

import (
	"errors"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// Binned is a coarse level that sketches the detector too: it projects the
// block means onto columns as wide as a block, at 4^-level of the cost of K.
// It only approximates K S_level, so it suits a solver that takes its fixed
// point from K itself. Give each goroutine its own, from Clone.
type Binned struct {
	level       int
	fineColumns int
	beam        geometry.Parallel
	projector   *projector.Projector
	pyramid     *pyramid
	// view and zeros are as long as the bins are wide together.
	view, zeros []float32
}

// NewBinned returns a single-threaded operator for a level of at least 1.
func NewBinned(grid geometry.Grid, beam geometry.Parallel, level int) (*Binned, error) {
	if level < 1 {
		return nil, errors.New("a binned level starts at 1")
	}
	frame, err := newFrame(grid, level+1)
	if err != nil {
		return nil, err
	}
	block := 1 << level
	b := &Binned{level: level, fineColumns: beam.Columns, pyramid: &pyramid{frame: frame}, beam: geometry.Parallel{
		AnglesRad: beam.AnglesRad, Columns: (beam.Columns + block - 1) / block, PitchMM: beam.PitchMM * float64(block),
		AxisColumn: (beam.AxisColumn+0.5)/float64(block) - 0.5,
	}}
	if b.projector, err = frame.projectorAt(level, b.beam); err != nil {
		return nil, err
	}
	return b.Clone(1), nil
}

// Clone returns the same operator with its own scratch memory, which splits
// each projection over so many goroutines.
func (b *Binned) Clone(threads int) *Binned {
	clone := *b
	clone.projector, clone.pyramid = b.projector.Clone(threads), newPyramid(b.pyramid.frame, b.level+1)
	clone.view, clone.zeros = kernel.Floats(b.beam.Columns<<b.level), kernel.Floats(b.beam.Columns<<b.level)
	return &clone
}

// Beam returns the binned detector.
func (b *Binned) Beam() geometry.Parallel { return b.beam }

// Forward sets binned to the projection of the block means of image.
func (b *Binned) Forward(binned, image []float32) {
	b.pyramid.average(b.pyramid.pad(image), b.level)
	b.projector.Forward(binned, b.pyramid.images[b.level])
}

// Back sets image to about what Kᵀ makes of binned, spread over the columns of each bin.
func (b *Binned) Back(image, binned []float32) {
	b.projector.Back(b.pyramid.images[b.level], binned)
	b.pyramid.within(image, func(padded []float32) {
		b.pyramid.repeat(padded, blockShare(b.level)*float32(int(1)<<b.level), b.level)
	})
}

// Bin sets binned to the mean of each bin of a full sinogram. Columns past the detector count as zero.
func (b *Binned) Bin(binned, sinogram []float32) {
	for view := range b.beam.Views() {
		clear(b.view[copy(b.view, sinogram[view*b.fineColumns:][:b.fineColumns]):])
		for level := 1; level <= b.level; level++ {
			kernel.Active.Halve(b.view[:len(b.view)>>level], b.view, b.view, 0.25)
		}
		copy(binned[view*b.beam.Columns:][:b.beam.Columns], b.view)
	}
}

// Spread sets each column of a full sinogram to the value of its bin.
func (b *Binned) Spread(sinogram, binned []float32) {
	for view := range b.beam.Views() {
		from := binned[view*b.beam.Columns:][:b.beam.Columns]
		for level := b.level - 1; level > 0; level-- {
			// Each level has a stretch of its own, as long as the gap before it.
			to := b.view[len(b.view)>>level:][:len(b.view)>>level]
			kernel.Active.MixRepeated(to, 0, b.zeros, 1, from)
			from = to
		}
		kernel.Active.MixRepeated(sinogram[view*b.fineColumns:][:b.fineColumns], 0, b.zeros, 1, from)
	}
}
