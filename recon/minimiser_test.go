package recon

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
)

// denseRidge solves the L2 problem with gonum, on the plan's weights.
func denseRidge(t *testing.T, f fixture, mu float64) []float32 {
	matrix := dense.Projection(f.grid, f.beam, 0, 0)
	data := slices.Clone(f.data.Sinogram)
	for sample, weight := range f.plan(t, Options{}).Tuning().Weights(f.data.Photons) {
		root := math.Sqrt(float64(weight))
		data[sample] *= float32(root)
		for pixel := range f.grid.Pixels() {
			matrix.Set(sample, pixel, root*matrix.At(sample, pixel))
		}
	}
	return dense.Ridge(matrix, data, mu*f.grid.PixelMM*f.grid.PixelMM)
}

func TestEverySolverAndLevelReachesTheDenseRidgeSolution(t *testing.T) {
	const mu = 20
	// The odd size needs padding at every level.
	scans := map[string]fixture{"plain": evenScan(16, 14, 1e5).unweighted(), "odd and weighted": evenScan(13, 9, 1e5)}
	for name, f := range scans {
		want := denseRidge(t, f, mu)
		for _, solver := range []Solver{Auto, ImaSk, ImaSkSeq, PDHG} {
			for _, probabilities := range [][]float64{{1}, {0.5, 0.5}, {0.2, 0.5, 0.3}, {0.25, 0.25, 0.25, 0.25}} {
				if testing.Short() && len(probabilities)%2 == 0 {
					continue
				}
				got, result := f.solve(t, Options{Solver: solver, Prior: L2, Lambda: mu, Probabilities: probabilities, Tolerance: 2e-5})
				if miss := dense.RelativeError(got, want); miss > 1e-4 || result.Stop != StopConverged {
					t.Errorf("%s, %s, %v: error %g after %d iterations (%s)", name, solver, probabilities, miss, result.Iterations, result.Stop)
				}
			}
		}
	}
}

func TestEverySolverReachesTheSameTVImage(t *testing.T) {
	f := evenScan(14, 12, 1e4)
	want, reference := f.solve(t, Options{Solver: PDHG, Iterations: 3000, RunToCap: true})
	for _, options := range []Options{{Levels: 1}, {Levels: 2}, {Levels: 3}, {Solver: ImaSkSeq}, {Solver: ImaSk, Iterations: 20000}, {Solver: PDHG}} {
		got, result := f.solve(t, options)
		if miss := rmsHU(got, want); miss > 2 || result.Stop != StopConverged || math.Abs(result.Cost/reference.Cost-1) > 0.01 {
			t.Errorf("%+v: %.2f HU away after %d iterations (%s), at cost %g for %g", options, miss, result.Iterations, result.Stop, result.Cost, reference.Cost)
		}
	}
}

func TestDefaultStopsWithin2HUOfALongPDHGRun(t *testing.T) {
	type trial struct {
		views                     int
		arcDeg, photons, strength float64
	}
	trials := []trial{{30, 180, 1e5, 1}, {30, 180, 1e3, 10}}
	// The Go twins are too slow for all of them, and run the same method.
	if !testing.Short() && kernel.Active != kernel.Go {
		trials = append(trials, trial{30, 180, 0, 0.1}, trial{30, 180, 0, 10}, trial{30, 180, 1e3, 0.1}, trial{60, 120, 1e5, 1},
			trial{100, 180, 0, 1}, trial{100, 360, 1e4, 0.3}, trial{1000, 180, 1e4, 1})
	}
	for _, trial := range trials {
		t.Run(fmt.Sprintf("%+v", trial), func(t *testing.T) {
			grid, iterations := bodyGrid(40), 4000
			if testing.Short() || trial.views > 100 {
				grid, iterations = bodyGrid(24), 1500
			}
			beam := geometry.Covering(grid, trial.views)
			for view := range beam.AnglesRad {
				beam.AnglesRad[view] *= trial.arcDeg / 180
			}
			f := scanBody(grid, beam, trial.photons)
			want, _ := f.solve(t, Options{Solver: PDHG, Strength: trial.strength, Iterations: iterations, RunToCap: true})
			got, result := f.solve(t, Options{Strength: trial.strength})
			t.Logf("%.2f HU, %d iterations, %d restarts", rmsHU(got, want), result.Iterations, result.Restarts)
			if miss := rmsHU(got, want); miss > 2 || result.Stop != StopConverged {
				t.Errorf("%.2f HU away after %d iterations (%s)", miss, result.Iterations, result.Stop)
			}
		})
	}
}

func TestGuardRecoversFromStepsThatAreTooLong(t *testing.T) {
	f := evenScan(24, 20, 1e5)
	for _, prior := range []Prior{TV, L2} {
		want, _ := f.solve(t, Options{Prior: prior, Iterations: 300, RunToCap: true})
		for _, excess := range []float64{5, 30} {
			worker := f.plan(t, Options{Prior: prior}).NewWorker(1)
			spectrum := &worker.method.(*fastMethod).plan.spectrum
			spectrum.rayLength, spectrum.viewsPerRad = spectrum.rayLength/excess, spectrum.viewsPerRad/excess
			got, result := f.run(t, worker)
			if miss := rmsHU(got, want); miss > 2 || result.Restarts == 0 || result.Stop != StopConverged {
				t.Errorf("%s, steps times %g: %.2f HU away after %d iterations and %d restarts (%s)", prior, excess, miss, result.Iterations, result.Restarts, result.Stop)
			}
		}
	}
}

func TestSaysWhenItHitsTheCap(t *testing.T) {
	f := evenScan(24, 20, 1e5)
	for _, options := range []Options{{Iterations: 5}, {Iterations: 200, RunToCap: true}, {Solver: ImaSk, Iterations: 50}} {
		if _, result := f.solve(t, options); result.Stop != StopCap || result.Iterations != options.Iterations || result.Restarts > 0 {
			t.Errorf("%+v gave %+v", options, result)
		}
	}
}
