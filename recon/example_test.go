package recon_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/recon"
	"github.com/imask-dicom/imask-dicom/regularizers"
)

// Reconstruct a disc of water from its line integrals.
func Example() {
	const waterPerMM, radiusMM = 0.0192, 80
	grid := geometry.Grid{Size: 64, PixelMM: 3}
	beam := geometry.Covering(grid, 60)
	data := recon.Data{Sinogram: make([]float32, beam.Samples())}
	for i := range data.Sinogram {
		tMM := (float64(i%beam.Columns) - beam.AxisColumn) * beam.PitchMM
		data.Sinogram[i] = float32(2 * waterPerMM * math.Sqrt(max(0, radiusMM*radiusMM-tMM*tMM)))
	}

	plan, err := recon.NewPlan(grid, beam, []recon.Data{data}, recon.Options{})
	if err != nil {
		log.Fatal(err)
	}
	imagePerMM := make([]float32, grid.Pixels())
	result, err := plan.NewWorker(1).Solve(context.Background(), data, imagePerMM)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.3f per mm in the middle\n", result.Stop, imagePerMM[32*64+32])
	// Output: converged: 0.019 per mm in the middle
}

// echoes is a channel that delivers a signal along paths of different delays.
// Each path is one member of the family, and its strength is its probability.
type echoes struct {
	length    int
	delays    []int
	strengths []float64
}

func (e echoes) Dims() (inputs, outputs int) { return e.length, e.length }

func (e echoes) Probabilities() []float64 { return e.strengths }

func (e echoes) Forward(path int, y, x []float32) {
	clear(y)
	copy(y[e.delays[path]:], x)
}

func (e echoes) Adjoint(path int, x, y []float32) {
	clear(x)
	copy(x, y[e.delays[path]:])
}

// A problem that is not CT: remove the echoes from a signal, looking at one
// path in each iteration.
func ExampleNewImaSk() {
	channel := echoes{length: 8, delays: []int{0, 1, 3}, strengths: []float64{0.7, 0.2, 0.1}}
	received := []float32{0, 0.7, 0.2, 1.4, 0.5, 0, 0.2, 0}
	const mu = 0.01
	problem := recon.Saddle{Family: channel, Primal: regularizers.L2{Mu: mu}, Dual: recon.LeastSquares{Data: received}}

	theory := recon.Analyze(channel, mu, 1)
	run := recon.NewImaSk(problem, theory.Steps(theory.Sigma), 0)
	// The theorem says how many iterations shrink the squared distance to a millionth.
	for range int(math.Log(1e-6) / math.Log(theory.Theta)) {
		run.Step()
	}
	for at, value := range run.X() {
		if value > 0.1 {
			fmt.Printf("a pulse of %.0f at %d\n", value, at)
		}
	}
	// Output:
	// a pulse of 1 at 1
	// a pulse of 2 at 3
}
