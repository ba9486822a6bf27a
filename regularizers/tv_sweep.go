package regularizers

import (
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// sweep runs all inner iterations in one pass down its rows of the stack. Each
// iteration trails the one before by a row, and overwrites its results in a
// ring of rows, so that only the first and the last leave the cache.
//
// It recomputes the rows beside its own that they depend on, so that threads
// need not wait for each other.
type sweep struct {
	tv          *TV
	top, bottom int
	// above and below are copies of the rows beside its own, which other sweeps overwrite.
	above, below []kernel.DualState
	ring         []sweepRow
	zeros        kernel.DualState
}

type sweepRow struct {
	dual  kernel.DualState
	image []float32
}

func newSweep(tv *TV, top, bottom int) *sweep {
	dualRow := func() kernel.DualRow { return kernel.Floats(tv.stack.dualRowLength()) }
	reach := len(tv.momenta) + 1
	border := func(rows int) []kernel.DualState {
		return tv.rowsIn(kernel.Floats(min(reach, rows) * tv.stack.depth() * tv.stack.dualRowLength()))
	}
	s := &sweep{
		tv: tv, top: top, bottom: bottom, zeros: kernel.DualState{Field: dualRow(), Lead: dualRow()},
		above: border(top), below: border(tv.stack.size - bottom),
		ring: make([]sweepRow, (reach+1)*tv.stack.depth()),
	}
	for i := range s.ring {
		s.ring[i] = sweepRow{dual: kernel.DualState{Field: dualRow(), Lead: dualRow()}, image: kernel.Floats(tv.stack.size + 1)}
	}
	return s
}

func (s *sweep) copyBorders() {
	depth := s.tv.stack.depth()
	for i, row := range s.above {
		copy(row.Field, s.tv.field[s.top*depth-len(s.above)+i].Field)
	}
	for i, row := range s.below {
		copy(row.Field, s.tv.field[s.bottom*depth+i].Field)
	}
}

func (s *sweep) row(row, slice int) *sweepRow {
	return &s.ring[uint32(row*s.tv.stack.depth()+slice)%uint32(len(s.ring))]
}

// state returns a row of the dual as it enters an iteration.
func (s *sweep) state(iteration, row, slice int) *kernel.DualState {
	depth := s.tv.stack.depth()
	switch {
	case row < 0 || slice < 0:
		return &s.zeros
	case iteration == 0 && row < s.top:
		return &s.above[len(s.above)-(s.top-row)*depth+slice]
	case iteration == 0 && row >= s.bottom:
		return &s.below[(row-s.bottom)*depth+slice]
	case iteration == 0, iteration == len(s.tv.momenta) && row >= s.top:
		return &s.tv.field[row*depth+slice]
	}
	return &s.row(row, slice).dual
}

// run fills the sweep's rows of dst.
func (s *sweep) run(dst, v []float32, weight float32) {
	stack, last := s.tv.stack, len(s.tv.momenta)
	// This bounds the squared norm of the forward differences.
	strongest := float32(slices.Max(append([]float64{0}, stack.couplings...)))
	normSquared := 8 + 4*strongest*strongest
	step := kernel.TVStep{Step: 1 / (normSquared * weight)}
	rounding := 1 + step.Step*float32(s.tv.corner)
	step.Floor = rounding * rounding
	for front := max(0, s.top-last); front < s.bottom+last; front++ {
		for slice := range stack.depth() {
			noisy := v[slice*stack.size*stack.size:]
			for iteration := max(0, front-stack.size); iteration < last; iteration++ {
				row, firstRow := front-iteration, max(0, s.top-(last-iteration))
				if row < firstRow {
					break
				}
				image := s.row(row, slice).image
				if row == firstRow {
					s.primal(image[:stack.size], noisy, iteration, row, slice, weight)
				} else {
					s.advance(&step, image[:stack.size], noisy, iteration, row, slice, weight)
				}
				image[stack.size] = image[stack.size-1]
			}
			if row := front - last; row >= s.top {
				s.primal(dst[(slice*stack.size+row)*stack.size:][:stack.size], noisy, last, row, slice, weight)
			}
		}
	}
}

// primal sets a row of the image from the dual as it enters an iteration, or as the last leaves it.
func (s *sweep) primal(image, noisy []float32, iteration, row, slice int, weight float32) {
	stack := s.tv.stack
	dual := func(row, slice int) kernel.DualRow {
		if iteration == len(s.tv.momenta) {
			return s.state(iteration, row, slice).Field
		}
		return s.state(iteration, row, slice).Lead
	}
	noisy = noisy[row*stack.size:]
	if stack.depth() > 1 {
		kernel.Active.Mix3(image, 1, noisy, weight*stack.coupling(slice), dual(row, slice).Onward(stack.size),
			-weight*stack.coupling(slice-1), dual(row, slice-1).Onward(stack.size))
		noisy = image
	}
	kernel.Active.TVPrimal(image, noisy, dual(row, slice), dual(row-1, slice), weight)
}

// advance sets a row of the image, and takes the dual of the row above it through an iteration.
func (s *sweep) advance(step *kernel.TVStep, image, noisy []float32, iteration, row, slice int, weight float32) {
	stack := s.tv.stack
	step.Next, step.Last = s.state(iteration+1, row-1, slice), s.state(iteration, row-1, slice)
	step.Image, step.Below, step.Momentum = s.row(row-1, slice).image, image, s.tv.momenta[iteration]
	if row < stack.size {
		step.NoisyBelow = noisy[row*stack.size:]
	} else {
		// The row below the image repeats the last one.
		step.NoisyBelow, weight = step.Image, 0
	}
	// Past the image, the zeros above it serve.
	within := row
	if row == stack.size {
		within = -1
	}
	step.LeadBelow, step.Weight = s.state(iteration, within, slice).Lead, weight
	if stack.depth() > 1 {
		step.LeadBefore, step.ImageAfter = s.state(iteration, within, slice-1).Lead, s.row(row-1, min(slice+1, stack.depth()-1)).image
		step.WeightBefore, step.WeightAfter = weight*stack.coupling(slice-1), weight*stack.coupling(slice)
		step.StepAfter = step.Step * stack.coupling(slice)
	}
	kernel.Active.TVStep(step)
}
