package regularizers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// stack is square slices that follow each other in one array.
type stack struct {
	size      int
	couplings []float64
}

func (s stack) depth() int { return len(s.couplings) + 1 }

func (s stack) dualRowLength() int { return kernel.DualRowLength(s.size, min(3, 1+s.depth())) }

func (s stack) dualLength() int { return s.size * s.depth() * s.dualRowLength() }

// coupling is 0 before the first slice and after the last.
func (s stack) coupling(slice int) float32 {
	if slice < 0 || slice >= len(s.couplings) {
		return 0
	}
	return float32(s.couplings[slice])
}

// TV is lambda times the isotropic total variation of a square image, or of a
// stack of them, by forward differences, and is infinite where the image is negative.
// With a corner c, a gradient of length g counts as Huber's function of it:
// g²/2c up to c, and g − c/2 beyond.
//
// Its proximal map is the fast gradient projection of Beck and Teboulle (IEEE
// Trans. Image Processing 18, 2009), which is FISTA on the dual. The dual field
// is kept between calls, so a few iterations a call are enough inside a solver.
// A TV is not safe for concurrent use.
type TV struct {
	stack          stack
	lambda, corner float64
	threads        int
	// momenta has one entry for each inner iteration.
	momenta []float32
	// field holds row 0 of each slice, then row 1, and so on. It lies in the owner's storage.
	field   []kernel.DualState
	storage []float32
	sweeps  []*sweep
	// owner is the TV itself, unless it shares another's memory.
	owner *TV
}

// NewTV takes the side of the image, the weight, the iterations of each
// proximal map, and the goroutines to split it over. The results do not depend
// on their number.
func NewTV(size int, lambda float64, iterations, threads int) *TV {
	return NewHuber(size, lambda, 0, iterations, threads)
}

// NewHuber is NewTV with a corner. A corner of 0 gives TV itself.
func NewHuber(size int, lambda, corner float64, iterations, threads int) *TV {
	r := &TV{stack: stack{size: size}, lambda: lambda, corner: corner, threads: threads, momenta: make([]float32, max(1, iterations))}
	r.owner = r
	t := 1.0
	for i := range r.momenta {
		next := (1 + math.Sqrt(1+4*t*t)) / 2
		r.momenta[i], t = float32((t-1)/next), next
	}
	r.Begin(nil)
	return r
}

// ShareMemoryOf keeps the dual field where a TV of a larger image keeps its own.
// The two must then take turns, each of which starts with Begin.
func (r *TV) ShareMemoryOf(larger *TV) {
	r.owner, r.field, r.storage = larger.owner, nil, nil
}

// Begin is Reset for a stack of slices that follow each other in one array.
// Each but the last has a coupling, the factor on its difference to the next.
// At 1 that counts as much as a difference within the slice.
func (r *TV) Begin(couplings []float64) {
	sameDepth := r.field != nil && len(couplings) == len(r.stack.couplings)
	r.stack.couplings = slices.Clone(couplings)
	if sameDepth {
		r.Reset()
		return
	}
	size, owner := r.stack.size, r.owner
	if needed := (stack{owner.stack.size, couplings}).dualLength(); needed > len(owner.storage) {
		owner.storage = kernel.Floats(needed)
	} else {
		clear(owner.storage[:r.stack.dualLength()])
	}
	r.field, r.sweeps = r.rowsIn(owner.storage[:r.stack.dualLength()]), nil
	// A sweep recomputes the rows beside its own, so a narrow one would do little else.
	const leastRows = 16
	sweeps := max(1, min(r.threads, size/leastRows))
	for i := range sweeps {
		r.sweeps = append(r.sweeps, newSweep(r, size*i/sweeps, size*(i+1)/sweeps))
	}
}

// rowsIn returns rows that lead nowhere, as the momentum starts anew with each call.
func (r *TV) rowsIn(values []float32) (rows []kernel.DualState) {
	for row := range slices.Chunk(values, r.stack.dualRowLength()) {
		rows = append(rows, kernel.DualState{Field: row, Lead: row})
	}
	return rows
}

// Reset forgets the dual field, so that the next image is treated as the first.
func (r *TV) Reset() {
	for _, row := range r.field {
		clear(row.Field)
	}
}

// Prox moves dst towards the proximal map at v. The two must not overlap.
func (r *TV) Prox(dst, v []float32, step float64) {
	// The floor keeps the dual step finite when there is no weight.
	weight := float32(max(step*r.lambda, 1e-12))
	for _, s := range r.sweeps {
		s.copyBorders()
	}
	kernel.Split(len(r.sweeps), len(r.sweeps), func(thread, _, _ int) { r.sweeps[thread].run(dst, v, weight) })
}

// Value returns the prior at x.
func (r *TV) Value(x []float32) float64 {
	values := make([]float64, r.stack.depth())
	kernel.Split(r.threads, len(values), func(_, first, end int) {
		for slice := first; slice < end; slice++ {
			values[slice] = r.sliceValue(x, slice)
		}
	})
	return floats.Sum(values)
}

func (r *TV) sliceValue(x []float32, slice int) float64 {
	size, corner, coupling := r.stack.size, float32(r.corner), r.stack.coupling(slice)
	image, next := x[slice*size*size:], x[min(slice+1, r.stack.depth()-1)*size*size:]
	curvature := 1 / max(2*corner, 1e-30)
	var sum float64
	for row := range size {
		here, below, after := image[row*size:][:size], image[min(row+1, size-1)*size:][:size], next[row*size:][:size]
		for i, value := range here {
			if value < 0 {
				return math.Inf(1)
			}
			right, down, onward := here[min(i+1, size-1)]-value, below[i]-value, coupling*(after[i]-value)
			length := float32(math.Sqrt(float64(right*right + down*down + onward*onward)))
			rounded := min(length, corner)
			sum += float64(length - rounded + rounded*rounded*curvature)
		}
	}
	return r.lambda * sum
}
