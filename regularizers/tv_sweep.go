package regularizers

import "github.com/imask-dicom/imask-dicom/internal/compute/kernel"

// gradientNormSquared bounds the squared norm of forward differences in two dimensions.
const gradientNormSquared = 8

// sweep runs all inner iterations in one pass down the image. Each iteration
// trails the one before by a row, and overwrites its results in a ring of
// rows, so that only the first and the last leave the cache.
type sweep struct {
	tv    *TV
	ring  []sweepRow
	zeros kernel.DualState
}

type sweepRow struct {
	dual  kernel.DualState
	image []float32
}

func newSweep(tv *TV) sweep {
	dualRow := func() kernel.DualRow { return kernel.Floats(kernel.DualRowLength(tv.size)) }
	s := sweep{tv: tv, zeros: kernel.DualState{Field: dualRow(), Lead: dualRow()}, ring: make([]sweepRow, len(tv.momenta)+2)}
	for i := range s.ring {
		s.ring[i] = sweepRow{dual: kernel.DualState{Field: dualRow(), Lead: dualRow()}, image: kernel.Floats(tv.size + 1)}
	}
	return s
}

func (s *sweep) row(row int) *sweepRow { return &s.ring[uint32(row)%uint32(len(s.ring))] }

// state returns a row of the dual as it enters an iteration. Rows above top belong to another thread.
func (s *sweep) state(iteration, row, top int) *kernel.DualState {
	switch {
	case row < 0:
		return &s.zeros
	case iteration == 0:
		return &s.tv.field[row]
	case iteration == len(s.tv.momenta) && row >= top:
		return &s.tv.nextField[row]
	}
	return &s.row(row).dual
}

// run fills rows top to bottom of dst. It recomputes the rows beside them that
// they depend on, so that threads need not wait for each other.
func (s *sweep) run(dst, v []float32, weight float32, top, bottom int) {
	size, last := s.tv.size, len(s.tv.momenta)
	step := kernel.TVStep{Step: 1 / (gradientNormSquared * weight)}
	for front := max(0, top-last); front < bottom+last; front++ {
		for iteration := max(0, front-size); iteration < last; iteration++ {
			row, firstRow := front-iteration, max(0, top-(last-iteration))
			if row < firstRow {
				break
			}
			image := s.row(row).image
			if row == firstRow {
				kernel.Active.TVPrimal(image[:size], v[row*size:], s.state(iteration, row, top).Lead, s.state(iteration, row-1, top).Lead, weight)
			} else {
				step.Next, step.Last = s.state(iteration+1, row-1, top), s.state(iteration, row-1, top)
				step.Image, step.Below, step.Momentum = s.row(row-1).image, image[:size], s.tv.momenta[iteration]
				if row < size {
					step.LeadBelow, step.NoisyBelow, step.Weight = s.state(iteration, row, top).Lead, v[row*size:], weight
				} else {
					// The row below the image repeats the last one.
					step.LeadBelow, step.NoisyBelow, step.Weight = s.zeros.Lead, step.Image, 0
				}
				kernel.Active.TVStep(&step)
			}
			image[size] = image[size-1]
		}
		if row := front - last; row >= top {
			kernel.Active.TVPrimal(dst[row*size:][:size], v[row*size:], s.state(last, row, top).Field, s.state(last, row-1, top).Field, weight)
		}
	}
}
