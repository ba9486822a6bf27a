package kernel

import "math"

// dualGuard zeros stand before each part of a dual row: the left neighbour of its first pixel.
const dualGuard = cacheLineFloats

// DualRow is one image row of the total variation's dual field. Its parts are
// the rightward component, the downward one and, in a stack, that towards the next slice.
type DualRow []float32

// DualRowLength returns the length of a DualRow for so many pixels and parts.
func DualRowLength(pixels, parts int) int { return parts * RowLength(pixels+dualGuard) }

func (r DualRow) right(pixels int) []float32 { return r[dualGuard:][:pixels] }

func (r DualRow) down(pixels int) []float32 { return r[DualRowLength(pixels, 1)+dualGuard:][:pixels] }

// Onward returns the component towards the next slice.
func (r DualRow) Onward(pixels int) []float32 { return r[DualRowLength(pixels, 2)+dualGuard:][:pixels] }

// TVPrimal sets a row of the image to max(0, noisy + weight * div dual), within the slice.
func (s Set) TVPrimal(image, noisy []float32, dual, dualAbove DualRow, weight float32) {
	pixels := len(image)
	routine := assembly[s].tvPrimal
	done := vectorPart(routine != nil, pixels, s.lanes())
	if done > 0 {
		routine(&image[0], &noisy[:pixels][0], &dual.right(pixels)[0], &dual.down(pixels)[0], &dualAbove.down(pixels)[0], done, weight)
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
	// The dual is divided by the root of its squared length, or of Floor if that
	// is more. A Floor of 1 gives TV, and a higher one rounds its corner.
	Floor float32

	// LeadBefore is nil for a lone slice. In a stack it is LeadBelow of the
	// slice before, and ImageAfter is Image of the slice after.
	LeadBefore DualRow
	ImageAfter []float32
	// These are Weight and Step times the coupling to that slice.
	WeightBefore, WeightAfter, StepAfter float32
}

// TVStep sets Below as TVPrimal does, takes a projected gradient step from
// Last.Lead into Next.Field, and extrapolates by Momentum into Next.Lead.
func (s Set) TVStep(t *TVStep) {
	pixels, length := len(t.Below), len(t.LeadBelow)
	lone, stacked := assembly[s].tvStep, assembly[s].tvStackStep
	done := vectorPart(t.LeadBefore == nil && lone != nil || t.LeadBefore != nil && stacked != nil, pixels, s.lanes())
	if done > 0 {
		first := func(row DualRow) *float32 { return &row[:length][dualGuard] }
		image, noisy, part := &t.Image[:pixels+1][0], &t.NoisyBelow[:pixels][0], DualRowLength(pixels, 1)
		if t.LeadBefore == nil {
			_ = t.LeadBelow.down(pixels)
			lone(first(t.Next.Field), first(t.Next.Lead), first(t.Last.Field), first(t.Last.Lead), first(t.LeadBelow),
				image, &t.Below[0], noisy, part, done, t.Weight, t.Step, t.Momentum, t.Floor)
		} else {
			_ = t.LeadBelow.Onward(pixels)
			stacked(first(t.Next.Field), first(t.Next.Lead), first(t.Last.Field), first(t.Last.Lead), first(t.LeadBelow),
				image, &t.Below[0], noisy, &t.LeadBefore.Onward(pixels)[0], &t.ImageAfter[:pixels][0], part, done,
				t.Weight, t.Step, t.Momentum, t.Floor, t.WeightBefore, t.WeightAfter, t.StepAfter)
		}
	}
	if done < pixels {
		t.runFrom(done)
	}
}

func (t *TVStep) runFrom(first int) {
	pixels, inStack := len(t.Below), t.LeadBefore != nil
	image, below, noisy := t.Image[:pixels+1], t.Below, t.NoisyBelow[:pixels]
	var nextOnward, leadOnward, lastOnward, fromOnward []float32
	if inStack {
		after, before := t.LeadBelow.Onward(pixels), t.LeadBefore.Onward(pixels)
		for i := first; i < pixels; i++ {
			below[i] = noisy[i] + t.WeightAfter*after[i] - t.WeightBefore*before[i]
		}
		noisy = below
		nextOnward, leadOnward = t.Next.Field.Onward(pixels), t.Next.Lead.Onward(pixels)
		lastOnward, fromOnward = t.Last.Field.Onward(pixels), t.Last.Lead.Onward(pixels)
	}
	tvPrimalFrom(first, below, noisy, t.LeadBelow, t.Last.Lead, t.Weight)
	nextRight, nextDown := t.Next.Field.right(pixels), t.Next.Field.down(pixels)
	leadRight, leadDown := t.Next.Lead.right(pixels), t.Next.Lead.down(pixels)
	lastRight, lastDown := t.Last.Field.right(pixels), t.Last.Field.down(pixels)
	fromRight, fromDown := t.Last.Lead.right(pixels), t.Last.Lead.down(pixels)
	step, momentum, least := t.Step, t.Momentum, 1/float32(math.Sqrt(float64(t.Floor)))
	for i := first; i < pixels; i++ {
		right := fromRight[i] + step*(image[i+1]-image[i])
		down := fromDown[i] + step*(below[i]-image[i])
		var onward float32
		if inStack {
			onward = fromOnward[i] + t.StepAfter*(t.ImageAfter[i]-image[i])
		}
		shrink := least
		if squared := right*right + down*down + onward*onward; squared > t.Floor {
			shrink = 1 / float32(math.Sqrt(float64(squared)))
		}
		right, down, onward = right*shrink, down*shrink, onward*shrink
		leadRight[i], leadDown[i] = right+momentum*(right-lastRight[i]), down+momentum*(down-lastDown[i])
		nextRight[i], nextDown[i] = right, down
		if inStack {
			leadOnward[i] = onward + momentum*(onward-lastOnward[i])
			nextOnward[i] = onward
		}
	}
}
