package sketches

import (
	"fmt"
	"math/bits"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// MaxLevels returns the most levels that a grid allows. The coarsest block is no larger than the grid.
func MaxLevels(grid geometry.Grid) int { return bits.Len(uint(grid.Size)) }

// frame centres a grid in one whose side is a multiple of the coarsest block.
// The margin is held at zero, so that the minimiser does not depend on it.
type frame struct {
	grid           geometry.Grid
	padded, margin int
}

func newFrame(grid geometry.Grid, levels int) (frame, error) {
	if err := grid.Validate(); err != nil {
		return frame{}, err
	}
	if levels < 1 || levels > MaxLevels(grid) {
		return frame{}, fmt.Errorf("an image of %d pixels a side allows 1 to %d levels, not %d", grid.Size, MaxLevels(grid), levels)
	}
	block := 1 << (levels - 1)
	padded := (grid.Size + block - 1) / block * block
	return frame{grid: grid, padded: padded, margin: (padded - grid.Size) / 2}, nil
}

func (f frame) gridAt(level int) geometry.Grid {
	return geometry.Grid{Size: f.padded >> level, PixelMM: f.grid.PixelMM * float64(int(1)<<level)}
}

func (f frame) projectorAt(level int, beam geometry.Parallel) (*projector.Projector, error) {
	// An odd padding has its extra pixel on the right and at the bottom.
	shiftMM := float64((f.padded-f.grid.Size)%2) * f.grid.PixelMM / 2
	return projector.NewOffCenter(f.gridAt(level), beam, shiftMM, -shiftMM)
}

// pyramid holds one padded image for each level.
type pyramid struct {
	frame
	images [][]float32
	zeros  []float32
}

func newPyramid(f frame, levels int) *pyramid {
	p := &pyramid{frame: f, zeros: kernel.Floats(f.padded)}
	for level := range levels {
		p.images = append(p.images, kernel.Floats(f.gridAt(level).Pixels()))
	}
	return p
}

// pad returns image with its margin, in images[0] unless there is none.
func (p *pyramid) pad(image []float32) []float32 {
	if p.padded == p.grid.Size {
		return image
	}
	clear(p.images[0])
	for row := range p.grid.Size {
		copy(p.images[0][(row+p.margin)*p.padded+p.margin:], image[row*p.grid.Size:][:p.grid.Size])
	}
	return p.images[0]
}

// within lets work change a padded copy of image, and takes the result back.
func (p *pyramid) within(image []float32, work func(padded []float32)) {
	work(p.pad(image))
	for row := 0; row < p.grid.Size && p.padded != p.grid.Size; row++ {
		copy(image[row*p.grid.Size:][:p.grid.Size], p.images[0][(row+p.margin)*p.padded+p.margin:])
	}
}

// average fills the levels from 1 to coarsest with the block means of padded.
func (p *pyramid) average(padded []float32, coarsest int) {
	fine := padded
	for level := 1; level <= coarsest; level++ {
		size := p.padded >> level
		for row := range size {
			kernel.Active.Halve(p.images[level][row*size:][:size], fine[4*row*size:], fine[(4*row+2)*size:], 0.25)
		}
		fine = p.images[level]
	}
}

// mixUp sets dst, on the level above coarseLevel, to a*x + b times that level's
// image repeated. A nil x is zero.
func (p *pyramid) mixUp(dst []float32, a float32, x []float32, b float32, coarseLevel int) {
	size := p.padded >> (coarseLevel - 1)
	for row := range size {
		from := p.zeros
		if x != nil {
			from = x[row*size:]
		}
		kernel.Active.MixRepeated(dst[row*size:][:size], a, from, b, p.images[coarseLevel][row/2*(size/2):])
	}
}

// repeat sets each block of padded to scale times its pixel on a level.
func (p *pyramid) repeat(padded []float32, scale float32, level int) {
	for ; level > 1; level-- {
		p.mixUp(p.images[level-1], 0, nil, 1, level)
	}
	p.mixUp(padded, 0, nil, scale, 1)
}

// blockShare is the adjoint's factor on a block mean: one over the pixels of a block.
func blockShare(level int) float32 { return 1 / float32(int(1)<<(2*level)) }
