package recon

import (
	"math/rand/v2"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// Family is a set of linear operators A_i, each with the probability p_i of
// being drawn. It stands for the operator A = Σ p_i A_i.
type Family interface {
	// Dims returns the lengths of x and of y.
	Dims() (inputs, outputs int)
	// Probabilities are positive and sum to 1.
	Probabilities() []float64
	// Forward sets y to A_member x.
	Forward(member int, y, x []float32)
	// Adjoint sets x to the transpose of A_member applied to y.
	Adjoint(member int, x, y []float32)
}

// Proximal is a convex function h, known by its proximal map.
type Proximal interface {
	// Prox sets dst to argmin ½‖z − v‖² + step·h(z). The two never overlap.
	Prox(dst, v []float32, step float64)
}

// Saddle is the problem min over x, max over y of ⟨Ax, y⟩ + g(x) − f*(y),
// whose x minimises f(Ax) + g(x).
type Saddle struct {
	Family Family
	// Primal is g, and Dual is f*, the conjugate of the data term.
	Primal, Dual Proximal
}

// LeastSquares is the conjugate of the data term ½ Σ w (z − b)².
type LeastSquares struct {
	Data []float32
	// Weights are positive. Nil means 1, which makes the conjugate 1-strongly convex.
	Weights []float32
}

// Prox sets dst to the proximal map of the conjugate at v.
func (f LeastSquares) Prox(dst, v []float32, step float64) {
	if f.Weights == nil {
		kernel.Active.Mix(dst, float32(1/(1+step)), v, float32(-step/(1+step)), f.Data)
		return
	}
	sigma := float32(step)
	for i, weight := range f.Weights {
		dst[i] = (v[i] - sigma*f.Data[i]) * weight / (weight + sigma)
	}
}

// Steps are the step sizes of an Iteration.
type Steps struct {
	// Primal is τ and Dual is σ.
	Primal, Dual float64
	// Extrapolation is θ of the sequential method. The parallel one has none.
	Extrapolation float64
}

// Iteration is a run of one of the paper's methods. It starts at zero.
type Iteration struct {
	problem       Saddle
	steps         Steps
	sequential    bool
	probabilities []float64
	random        *rand.Rand
	count         int
	// primal remembers the A_iᵀy, and dual the A_i x.
	primal, dual side
	// extrapolated is what the sequential method projects in place of x.
	extrapolated []float32
}

// side is one of the two variables, with the memory of its gradient.
type side struct {
	value, fresh, scratch []float32
	remembered            [][]float32
	// mean is Σ p_i remembered[i].
	mean []float32
}

func newSide(length, members int) side {
	s := side{value: kernel.Floats(length), fresh: kernel.Floats(length), scratch: kernel.Floats(length)}
	if members > 1 {
		s.mean = kernel.Floats(length)
		for range members {
			s.remembered = append(s.remembered, kernel.Floats(length))
		}
	}
	return s
}

// advance takes a proximal step along the estimate fresh − remembered + mean,
// and remembers fresh. It leaves the former value in scratch.
func (s *side) advance(h Proximal, member int, probability, direction, step float64) {
	k, signed := kernel.Active, float32(direction*step)
	if s.mean == nil {
		k.Mix(s.fresh, 1, s.value, signed, s.fresh)
	} else {
		s.fresh, s.remembered[member] = s.remembered[member], s.fresh
		change := s.fresh
		k.Mix(change, 1, s.remembered[member], -1, change)
		k.Mix(s.mean, 1, s.mean, float32(probability), change)
		k.Mix3(s.fresh, 1, s.value, signed, s.mean, signed*float32(1-probability), change)
	}
	h.Prox(s.scratch, s.fresh, step)
	s.value, s.scratch = s.scratch, s.value
}

// resum sheds the rounding that mean gathers from being updated by differences.
func (s *side) resum(probabilities []float64) {
	clear(s.mean)
	for member, values := range s.remembered {
		kernel.Active.Mix(s.mean, 1, s.mean, float32(probabilities[member]), values)
	}
}

// NewImaSk returns the paper's method, which updates x and y side by side.
// [Theory.Steps] gives steps with which it provably converges.
func NewImaSk(problem Saddle, steps Steps, seed uint64) *Iteration {
	inputs, outputs := problem.Family.Dims()
	probabilities := problem.Family.Probabilities()
	return &Iteration{
		problem: problem, steps: steps, probabilities: probabilities, random: newRandom(seed),
		primal: newSide(inputs, len(probabilities)), dual: newSide(outputs, len(probabilities)),
	}
}

// NewImaSkSeq returns the paper's sequential variant, which updates y first
// and extrapolates x. On a family of one operator it is PDHG.
func NewImaSkSeq(problem Saddle, steps Steps, seed uint64) *Iteration {
	it := NewImaSk(problem, steps, seed)
	it.sequential, it.extrapolated = true, kernel.Floats(len(it.primal.value))
	return it
}

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x696d61736b)) }

// X returns the current x. It is valid until the next Step, and must not be changed.
func (it *Iteration) X() []float32 { return it.primal.value }

// StartAt moves x, and sets y to zero. It applies every member once.
func (it *Iteration) StartAt(x []float32) {
	copy(it.primal.value, x)
	copy(it.extrapolated, x)
	clear(it.dual.value)
	for member := range it.dual.remembered {
		it.problem.Family.Forward(member, it.dual.remembered[member], x)
		clear(it.primal.remembered[member])
	}
	it.primal.resum(it.probabilities)
	it.dual.resum(it.probabilities)
}

// Step runs one iteration, and returns the member that it drew.
func (it *Iteration) Step() (member int) {
	member = pick(it.probabilities, it.random.Float64())
	family, probability, x, y := it.problem.Family, it.probabilities[member], &it.primal, &it.dual
	if it.sequential {
		family.Forward(member, y.fresh, it.extrapolated)
		y.advance(it.problem.Dual, member, probability, +1, it.steps.Dual)
		family.Adjoint(member, x.fresh, y.value)
	} else {
		family.Forward(member, y.fresh, x.value)
		family.Adjoint(member, x.fresh, y.value)
		y.advance(it.problem.Dual, member, probability, +1, it.steps.Dual)
	}
	x.advance(it.problem.Primal, member, probability, -1, it.steps.Primal)
	if it.sequential {
		theta := float32(it.steps.Extrapolation)
		kernel.Active.Mix(it.extrapolated, 1+theta, x.value, -theta, x.scratch)
	}
	const resumEvery = 64
	if it.count++; it.count%resumEvery == 0 {
		x.resum(it.probabilities)
		y.resum(it.probabilities)
	}
	return member
}

// pick returns the member in whose share of the unit interval the point lies.
func pick(probabilities []float64, point float64) int {
	for member, probability := range probabilities {
		if point -= probability; point < 0 {
			return member
		}
	}
	return len(probabilities) - 1
}
