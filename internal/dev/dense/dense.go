// Package dense judges the solver's operators in tests. It writes the
// projection out as a gonum matrix, by clipping each line to each pixel, and
// shares no code with the projector.
package dense

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/imask-dicom/imask-dicom/geometry"
)

// Projection returns the lengths of all rays in all pixels, for a grid whose middle is at (xMM, yMM).
func Projection(grid geometry.Grid, beam geometry.Parallel, xMM, yMM float64) *mat.Dense {
	matrix := mat.NewDense(beam.Samples(), grid.Pixels(), nil)
	half := float64(grid.Size) * grid.PixelMM / 2
	for sample := range beam.Samples() {
		sin, cos := math.Sincos(beam.AnglesRad[sample/beam.Columns])
		t := (float64(sample%beam.Columns) - beam.AxisColumn) * beam.PitchMM
		for pixel := range grid.Pixels() {
			left := xMM - half + float64(pixel%grid.Size)*grid.PixelMM
			bottom := yMM + half - float64(pixel/grid.Size+1)*grid.PixelMM
			// The ray is (t cos - s sin, t sin + s cos).
			enterX, leaveX := crossing(t*cos, -sin, left, left+grid.PixelMM)
			enterY, leaveY := crossing(t*sin, cos, bottom, bottom+grid.PixelMM)
			if length := min(leaveX, leaveY) - max(enterX, enterY); length > 0 {
				matrix.Set(sample, pixel, length)
			}
		}
	}
	return matrix
}

func crossing(origin, direction, low, high float64) (enter, leave float64) {
	a, b := (low-origin)/direction, (high-origin)/direction
	return min(a, b), max(a, b)
}

// GrazesAnEdge reports a ray that runs almost along a pixel edge, where its length is a matter of convention.
func GrazesAnEdge(grid geometry.Grid, beam geometry.Parallel, xMM, yMM float64) bool {
	for sample := range beam.Samples() {
		sin, cos := math.Sincos(beam.AnglesRad[sample/beam.Columns])
		slope := min(math.Abs(sin), math.Abs(cos))
		t := (float64(sample%beam.Columns)-beam.AxisColumn)*beam.PitchMM - xMM*cos - yMM*sin
		fromEdge := math.Abs(math.Remainder(t/grid.PixelMM+float64(grid.Size)/2, 1))
		if slope < 0.002 && fromEdge < 0.002+slope*float64(grid.Size) {
			return true
		}
	}
	return false
}

// Apply multiplies a matrix with a vector.
func Apply(matrix mat.Matrix, x []float32) []float32 {
	var product mat.VecDense
	product.MulVec(matrix, mat.NewVecDense(len(x), widen(x)))
	return narrow(product.RawVector().Data)
}

// Ridge returns the minimiser of ½‖Kx − b‖² + (mu/2)‖x‖².
func Ridge(k *mat.Dense, b []float32, mu float64) []float32 {
	var normal mat.SymDense
	normal.SymOuterK(1, k.T())
	for i := range normal.SymmetricDim() {
		normal.SetSym(i, i, normal.At(i, i)+mu)
	}
	var right, solution mat.VecDense
	right.MulVec(k.T(), mat.NewVecDense(len(b), widen(b)))
	if err := solution.SolveVec(&normal, &right); err != nil {
		panic(err)
	}
	return narrow(solution.RawVector().Data)
}

// AdjointError returns how far ⟨Kx, y⟩ is from ⟨x, Kᵀy⟩, relative to the first. With y = Kx the
// products are as large as they can be, so that chance cancellation hides nothing.
func AdjointError(random *rand.Rand, inputs, outputs int, forward, adjoint func(dst, src []float32)) float64 {
	x, y, back := Noise(random, inputs), make([]float32, outputs), make([]float32, inputs)
	forward(y, x)
	adjoint(back, y)
	want := floats.Dot(widen(y), widen(y))
	return math.Abs(floats.Dot(widen(x), widen(back))-want) / max(want, math.SmallestNonzeroFloat32)
}

// RelativeError returns ‖got − want‖ / ‖want‖, which is infinite when got holds a NaN.
func RelativeError(got, want []float32) float64 {
	distance := floats.Distance(widen(got), widen(want), 2)
	if math.IsNaN(distance) {
		return math.Inf(1)
	}
	return distance / max(floats.Norm(widen(want), 2), math.SmallestNonzeroFloat32)
}

// Noise returns standard normal values.
func Noise(random *rand.Rand, count int) []float32 {
	values := make([]float32, count)
	for i := range values {
		values[i] = float32(random.NormFloat64())
	}
	return values
}

func widen(values []float32) []float64 {
	wide := make([]float64, len(values))
	for i, value := range values {
		wide[i] = float64(value)
	}
	return wide
}

func narrow(values []float64) []float32 {
	single := make([]float32, len(values))
	for i, value := range values {
		single[i] = float32(value)
	}
	return single
}
