package regularizers

import "github.com/imask-dicom/imask-dicom/internal/kernel"

// gradientNormSquared bounds the squared norm of forward differences in two dimensions.
const gradientNormSquared = 8

// sweep runs all inner iterations in one pass down the image. Each iteration
// trails the one before by a row and keeps two rows, so that only the first
// and the last leave the cache.
type sweep struct {
	tv *TV
	// states[i] enters iteration i, and images[i] follows from it. Rows alternate.
	states [][2]kernel.DualState
	images [][2][]float32
	zeros  kernel.DualRow
}

func newSweep(tv *TV) sweep {
	iterations := len(tv.momenta)
	dualRow := func() kernel.DualRow { return kernel.Floats(kernel.DualRowLength(tv.size)) }
	s := sweep{tv: tv, zeros: dualRow(), states: make([][2]kernel.DualState, iterations+1), images: make([][2][]float32, iterations)}
	for i := range iterations {
		for parity := range 2 {
			s.states[i+1][parity] = kernel.DualState{Field: dualRow(), Lead: dualRow()}
			s.images[i][parity] = kernel.Floats(tv.size + 1)
		}
	}
	return s
}

// run fills rows top to bottom of dst. It recomputes the rows beside them that
// they depend on, so that threads need not wait for each other.
func (s *sweep) run(dst, v []float32, weight float32, top, bottom int) {
	size, last := s.tv.size, len(s.tv.momenta)
	state := func(iteration, row int) kernel.DualState {
		var stored []float32
		switch {
		case row < 0:
			return kernel.DualState{Lead: s.zeros}
		case iteration == 0:
			stored = s.tv.field[row*len(s.zeros):][:len(s.zeros)]
		case iteration < last:
			return s.states[iteration][row&1]
		case row < top:
			stored = s.states[last][0].Field
		default:
			stored = s.tv.nextField[row*len(s.zeros):][:len(s.zeros)]
		}
		return kernel.DualState{Field: stored, Lead: stored}
	}
	for front := max(0, top-last); front < bottom+last; front++ {
		for iteration := max(0, front-size); iteration < last; iteration++ {
			row, firstRow := front-iteration, max(0, top-(last-iteration))
			if row < firstRow {
				break
			}
			above, below := s.images[iteration][(row+1)&1], s.images[iteration][row&1]
			if row < size {
				kernel.Active.TVPrimal(below[:size], v[row*size:], state(iteration, row).Lead, state(iteration, row-1).Lead, weight)
				below[size] = below[size-1]
			} else {
				below = above
			}
			if row > firstRow {
				kernel.Active.TVDual(state(iteration+1, row-1), state(iteration, row-1), above, below[:size],
					1/(gradientNormSquared*weight), s.tv.momenta[iteration])
			}
		}
		if row := front - last; row >= top {
			kernel.Active.TVPrimal(dst[row*size:][:size], v[row*size:], state(last, row).Lead, state(last, row-1).Lead, weight)
		}
	}
}
