package recon

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
	"github.com/imask-dicom/imask-dicom/regularizers"
	"github.com/imask-dicom/imask-dicom/sketches"
)

// matrices is a Family of dense operators.
type matrices struct {
	members       []*mat.Dense
	probabilities []float64
}

func (m matrices) Dims() (inputs, outputs int) {
	outputs, inputs = m.members[0].Dims()
	return inputs, outputs
}

func (m matrices) Probabilities() []float64 { return m.probabilities }

func (m matrices) Forward(member int, y, x []float32) { copy(y, dense.Apply(m.members[member], x)) }

func (m matrices) Adjoint(member int, x, y []float32) { copy(x, dense.Apply(m.members[member].T(), y)) }

func largestSingularValue(t *testing.T, matrix mat.Matrix) float64 {
	var svd mat.SVD
	if !svd.Factorize(matrix, mat.SVDNone) {
		t.Fatal("the SVD failed")
	}
	return svd.Values(nil)[0]
}

func TestNormsMatchSingularValues(t *testing.T) {
	const rows, columns = 7, 5
	random, family := newRandom(1), matrices{probabilities: []float64{0.2, 0.5, 0.3}}
	for range family.probabilities {
		member := mat.NewDense(rows, columns, nil)
		member.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, member)
		family.members = append(family.members, member)
	}
	// The paper's joint operators B_i, each times a weight, stacked or summed.
	joint := func(weight func(float64) float64, stride int) float64 {
		all := mat.NewDense(rows+columns+2*stride, rows+columns, nil)
		for i, member := range family.members {
			for row := range rows {
				for column := range columns {
					value := weight(family.probabilities[i]) * member.At(row, column)
					all.Set(i*stride+column, columns+row, all.At(i*stride+column, columns+row)+value)
					all.Set(i*stride+columns+row, column, all.At(i*stride+columns+row, column)-value)
				}
			}
		}
		return largestSingularValue(t, all) / math.Sqrt(2*3)
	}
	theory, same := Analyze(family, 2, 3), func(p float64) float64 { return p }
	for name, pair := range map[string][2]float64{
		"L": {theory.L, joint(same, 0)}, "LBar": {theory.LBar, joint(same, rows+columns)}, "LBarP": {theory.LBarP, joint(math.Sqrt, rows+columns)},
	} {
		if math.Abs(pair[0]/pair[1]-1) > 1e-3 {
			t.Errorf("%s is %g, want %g", name, pair[0], pair[1])
		}
	}
}

// The search over c, ρ and η uses the theorem's two bounds alone, and none of the closed forms.
func TestOptimalStepMatchesABruteForceSearch(t *testing.T) {
	for _, levels := range []float64{1, 2, 4, 8, 100} {
		theory := Theory{L: 2.46, LBar: 2.46 / math.Sqrt(levels), LBarP: 2.46}
		theory.optimize(1 / levels)
		rate := func(c, rho, eta float64) float64 {
			l2, lp2 := theory.L*theory.L, theory.LBarP*theory.LBarP
			inverseAlpha := theory.LBar * theory.LBar / (rho * c) * (1 - (1+l2)*c) / (1 - (1+l2+lp2)*c)
			return max((eta-c)*(eta-c)/c+1-(1-rho)*c, inverseAlpha*eta*eta+1-1/levels)
		}
		best, largestC := 1.0, 1/(1+2*2.46*2.46)
		for c := largestC / 80; c < largestC; c += largestC / 80 {
			for rho := 0.01; rho < 1; rho += 0.0125 {
				for eta := c / 100; eta <= c; eta += c / 100 {
					best = min(best, rate(c, rho, eta))
				}
			}
		}
		claimed := rate(theory.C, theory.Rho, theory.Sigma/(1+theory.Sigma))
		if math.Abs(claimed-theory.Theta) > 1e-9 || theory.Theta > best+1e-9 || theory.Theta < best-3e-4 {
			t.Errorf("%g levels: θ is %g and its parameters give %g, but the search found %g", levels, theory.Theta, claimed, best)
		}
	}
}

func TestImaSkIsNoSlowerThanItsTheorem(t *testing.T) {
	f := evenScan(16, 12, 1e5)
	f.grid.PixelMM, f.beam.PitchMM = 1, 1
	matrix := dense.Projection(f.grid, geometry.Covering(f.grid, 12), 0, 0)
	mu := math.Pow(largestSingularValue(t, matrix)/2.46, 2)
	want := dense.Ridge(matrix, f.data.Sinogram, mu)
	for _, probabilities := range [][]float64{{1}, sketches.Uniform(4), {0.1, 0.3, 0.6}} {
		family, err := sketches.New(f.grid, f.beam, probabilities)
		if err != nil {
			t.Fatal(err)
		}
		const iterations, seeds = 250, 4
		theory, mean := Analyze(family, mu, 1), 0.0
		for seed := range uint64(seeds) {
			run := NewImaSk(Saddle{family, regularizers.L2{Mu: mu}, LeastSquares{Data: f.data.Sinogram}}, theory.Steps(theory.Sigma), seed)
			for range iterations {
				run.Step()
			}
			mean += kernel.Active.SquaredDistance(run.X(), want) / kernel.Dot(want, want) / seeds
		}
		if rate := math.Pow(mean, 1.0/iterations); !(rate <= theory.Theta) {
			t.Errorf("%v: the rate is %.4f, and θ* is %.4f", probabilities, rate, theory.Theta)
		}
	}
}
