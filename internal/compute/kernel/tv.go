package kernel

import "math"

// dualGuard zeros stand before each half of a dual row: the left neighbour of its first pixel.
const dualGuard = cacheLineFloats

// DualRow is one image row of the total variation's dual field. Its first
// half is the rightward component, and its second the downward one.
type DualRow []float32

// DualRowLength returns the length of a DualRow for so many pixels.
func DualRowLength(pixels int) int { return 2 * RowLength(pixels+dualGuard) }

func (r DualRow) right(pixels int) []float32 { return r[dualGuard:][:pixels] }

func (r DualRow) down(pixels int) []float32 { return r[len(r)/2+dualGuard:][:pixels] }

// TVPrimal sets a row of the image to max(0, noisy + weight * div dual).
func (s Set) TVPrimal(image, noisy []float32, dual, dualAbove DualRow, weight float32) {
	pixels := len(image)
	done := s.vectorPart(pixels, s.lanes())
	if done > 0 {
		assembly[s].tvPrimal(&image[0], &noisy[:pixels][0], &dual.right(pixels)[0], &dual.down(pixels)[0], &dualAbove.down(pixels)[0], done, weight)
	}
	tvPrimalFrom(done, image, noisy, dual, dualAbove, weight)
}

func tvPrimalFrom(first int, image, noisy []float32, dual, dualAbove DualRow, weight float32) {
	pixels := len(image)
	noisy = noisy[:pixels]
	right, left := dual.right(pixels), dual[dualGuard-1:][:pixels]
	down, downAbove := dual.down(pixels), dualAbove.down(pixels)
	for i := first; i < pixels; i++ {
		image[i] = max(0, noisy[i]+weight*((right[i]-left[i])+(down[i]-downAbove[i])))
	}
}

// DualState is a row of an iterate of the dual field, and of the point that
// the momentum leads to. When both are one row, it ends up as the iterate.
type DualState struct{ Field, Lead DualRow }

// TVStep is one inner iteration on one row of the dual. All its dual rows are equally long.
type TVStep struct {
	// Next may be Last.
	Next, Last *DualState
	// LeadBelow is Last.Lead of the row below.
	LeadBelow DualRow
	// Image is one longer than the rows below it, and repeats its last pixel.
	Image, Below, NoisyBelow []float32
	Weight, Step, Momentum   float32
}

// TVStep sets Below as TVPrimal does, takes a projected gradient step from
// Last.Lead into Next.Field, and extrapolates by Momentum into Next.Lead.
func (s Set) TVStep(t *TVStep) {
	pixels, length := len(t.Below), len(t.LeadBelow)
	image, below := t.Image[:pixels+1], t.Below
	done := s.vectorPart(pixels, s.lanes())
	if done > 0 {
		_ = t.LeadBelow.down(pixels)
		first := func(row DualRow) *float32 { return &row[:length][dualGuard] }
		assembly[s].tvStep(first(t.Next.Field), first(t.Next.Lead), first(t.Last.Field), first(t.Last.Lead), first(t.LeadBelow),
			&image[0], &below[0], &t.NoisyBelow[:pixels][0], length/2, done, t.Weight, t.Step, t.Momentum)
	}
	if done == pixels {
		return
	}
	tvPrimalFrom(done, below, t.NoisyBelow, t.LeadBelow, t.Last.Lead, t.Weight)
	nextRight, nextDown := t.Next.Field.right(pixels), t.Next.Field.down(pixels)
	leadRight, leadDown := t.Next.Lead.right(pixels), t.Next.Lead.down(pixels)
	lastRight, lastDown := t.Last.Field.right(pixels), t.Last.Field.down(pixels)
	fromRight, fromDown := t.Last.Lead.right(pixels), t.Last.Lead.down(pixels)
	step, momentum := t.Step, t.Momentum
	for i := done; i < pixels; i++ {
		right := fromRight[i] + step*(image[i+1]-image[i])
		down := fromDown[i] + step*(below[i]-image[i])
		if squared := right*right + down*down; squared > 1 {
			shrink := 1 / float32(math.Sqrt(float64(squared)))
			right, down = right*shrink, down*shrink
		}
		leadRight[i], leadDown[i] = right+momentum*(right-lastRight[i]), down+momentum*(down-lastDown[i])
		nextRight[i], nextDown[i] = right, down
	}
}
