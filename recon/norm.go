package recon

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// powerMethod returns the largest eigenvalue of a positive semidefinite
// operator, from below. It stops when a step changes it by less than the tolerance.
func powerMethod(start []float32, apply func(dst, src []float32), tolerance float64, maxSteps int) float64 {
	vector, next := start, kernel.Floats(len(start))
	length, value := math.Sqrt(kernel.Dot(vector, vector)), 0.0
	for range maxSteps {
		if length == 0 {
			return 0
		}
		kernel.Active.Scale(vector, float32(1/length), vector)
		apply(next, vector)
		vector, next = next, vector
		length = math.Sqrt(kernel.Dot(vector, vector))
		previous := value
		if value = length; math.Abs(value-previous) < tolerance*value {
			break
		}
	}
	return value
}

// noiseAround returns the same normal values on every call.
func noiseAround(mean float64, count int) []float32 {
	random, values := newRandom(0), kernel.Floats(count)
	for i := range values {
		values[i] = float32(mean + random.NormFloat64())
	}
	return values
}

// stackedNorm returns the norm of the members stacked, each times the root of its weight.
func stackedNorm(family Family, weight func(probability float64) float64) float64 {
	inputs, outputs := family.Dims()
	x, y := kernel.Floats(inputs), kernel.Floats(outputs)
	return normFromSquare(inputs, func(dst, src []float32) {
		clear(dst)
		for member, probability := range family.Probabilities() {
			family.Forward(member, y, src)
			family.Adjoint(member, x, y)
			kernel.Active.Mix(dst, 1, dst, float32(weight(probability)), x)
		}
	})
}

// meanNorm returns the norm of Σ p_i A_i.
func meanNorm(family Family) float64 {
	inputs, outputs := family.Dims()
	x, y, sum := kernel.Floats(inputs), kernel.Floats(outputs), kernel.Floats(outputs)
	return normFromSquare(inputs, func(dst, src []float32) {
		clear(dst)
		clear(sum)
		for member, probability := range family.Probabilities() {
			family.Forward(member, y, src)
			kernel.Active.Mix(sum, 1, sum, float32(probability), y)
		}
		for member, probability := range family.Probabilities() {
			family.Adjoint(member, x, sum)
			kernel.Active.Mix(dst, 1, dst, float32(probability), x)
		}
	})
}

func normFromSquare(inputs int, square func(dst, src []float32)) float64 {
	// A projector's leading vector is positive, so a positive mean finds it in a few steps.
	return math.Sqrt(powerMethod(noiseAround(1, inputs), square, 1e-5, 1000))
}

// transposed swaps a family's forward and adjoint.
type transposed struct{ Family }

func (t transposed) Dims() (inputs, outputs int) {
	outputs, inputs = t.Family.Dims()
	return inputs, outputs
}

func (t transposed) Forward(member int, y, x []float32) { t.Family.Adjoint(member, y, x) }

func (t transposed) Adjoint(member int, x, y []float32) { t.Family.Forward(member, x, y) }

// lanczos is like powerMethod, but needs far fewer steps when the largest
// eigenvalues lie close together.
func lanczos(start []float32, apply func(dst, src []float32), steps int) float64 {
	k, tridiagonal := kernel.Active, mat.NewSymDense(steps, nil)
	previous, vector, next := kernel.Floats(len(start)), start, kernel.Floats(len(start))
	length := math.Sqrt(kernel.Dot(vector, vector))
	for step := range steps {
		k.Scale(vector, float32(1/length), vector)
		apply(next, vector)
		diagonal := kernel.Dot(next, vector)
		tridiagonal.SetSym(step, step, diagonal)
		if step > 0 {
			tridiagonal.SetSym(step-1, step, length)
		}
		k.Mix3(next, 1, next, float32(-diagonal), vector, float32(-length), previous)
		previous, vector, next = vector, next, previous
		if length = math.Sqrt(kernel.Dot(vector, vector)); length <= 1e-5*diagonal {
			break
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(tridiagonal, false) {
		return math.NaN()
	}
	return slices.Max(eigen.Values(nil))
}
