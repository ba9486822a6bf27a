package sketches

import (
	"errors"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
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
	b := &Binned{level: level, fineColumns: beam.Columns, pyramid: newPyramid(frame, level+1), beam: geometry.Parallel{
		AnglesRad: beam.AnglesRad, Columns: (beam.Columns + block - 1) / block, PitchMM: beam.PitchMM * float64(block),
		AxisColumn: (beam.AxisColumn+0.5)/float64(block) - 0.5,
	}}
	b.projector, err = frame.projectorAt(level, b.beam)
	return b, err
}

// Clone returns the same operator with its own scratch memory, which splits
// each projection over so many goroutines.
func (b *Binned) Clone(threads int) *Binned {
	clone := *b
	clone.projector, clone.pyramid = b.projector.Clone(threads), newPyramid(b.pyramid.frame, b.level+1)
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

// AddMeans adds the mean of each bin of a full sinogram to binned.
func (b *Binned) AddMeans(binned, sinogram []float32) {
	share := 1 / float32(int(1)<<b.level)
	for view := range b.beam.Views() {
		bins := binned[view*b.beam.Columns:][:b.beam.Columns]
		for column, value := range sinogram[view*b.fineColumns:][:b.fineColumns] {
			bins[column>>b.level] += share * value
		}
	}
}

// Spread sets each column of a full sinogram to the value of its bin.
func (b *Binned) Spread(sinogram, binned []float32) {
	for view := range b.beam.Views() {
		bins, columns := binned[view*b.beam.Columns:][:b.beam.Columns], sinogram[view*b.fineColumns:][:b.fineColumns]
		for column := range columns {
			columns[column] = bins[column>>b.level]
		}
	}
}
