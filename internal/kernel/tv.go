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
	noisy = noisy[:pixels]
	right, left := dual.right(pixels), dual[dualGuard-1:][:pixels]
	down, downAbove := dual.down(pixels), dualAbove.down(pixels)
	done := s.vectorPart(pixels, s.lanes())
	if done > 0 {
		assembly[s].tvPrimal(&image[0], &noisy[0], &right[0], &down[0], &downAbove[0], done, weight)
	}
	for i := done; i < pixels; i++ {
		image[i] = max(0, noisy[i]+weight*((right[i]-left[i])+(down[i]-downAbove[i])))
	}
}

// DualState is a row of an iterate of the dual field, and of the point that
// the momentum leads to. When both are one row, it ends up as the iterate.
type DualState struct{ Field, Lead DualRow }

// TVDual takes a projected gradient step from last.Lead into next.Field, and
// extrapolates by momentum into next.Lead. The image row is one longer than
// the row below it, and repeats its last pixel.
func (s Set) TVDual(next, last DualState, image, below []float32, step, momentum float32) {
	pixels := len(below)
	image = image[:pixels+1]
	nextRight, nextDown := next.Field.right(pixels), next.Field.down(pixels)
	leadRight, leadDown := next.Lead.right(pixels), next.Lead.down(pixels)
	lastRight, lastDown := last.Field.right(pixels), last.Field.down(pixels)
	fromRight, fromDown := last.Lead.right(pixels), last.Lead.down(pixels)
	done := s.vectorPart(pixels, s.lanes())
	if done > 0 {
		assembly[s].tvDual(&nextRight[0], &leadRight[0], &lastRight[0], &fromRight[0], &image[0], &below[0],
			len(next.Field)/2*floatBytes, done, step, momentum)
	}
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
