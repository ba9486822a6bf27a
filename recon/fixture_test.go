package recon

import (
	"math"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// fixture is a scan of the body phantom, from its analytic projections.
type fixture struct {
	grid geometry.Grid
	beam geometry.Parallel
	data Data
}

func bodyGrid(size int) geometry.Grid {
	return geometry.Grid{Size: size, PixelMM: 2.1 * phantom.BodyRadiusMM / float64(size)}
}

// scanBody adds noise and photon counts, unless photons is 0.
func scanBody(grid geometry.Grid, beam geometry.Parallel, photons float64) fixture {
	f := fixture{grid: grid, beam: beam, data: Data{Sinogram: phantom.Body().Section(0).AveragedSinogram(beam, 4)}}
	if photons == 0 {
		return f
	}
	random := newRandom(7)
	for i, integral := range f.data.Sinogram {
		mean := photons * math.Exp(-float64(integral))
		count := max(1, mean+math.Sqrt(mean)*random.NormFloat64())
		f.data.Sinogram[i], f.data.Photons = float32(math.Log(photons/count)), append(f.data.Photons, float32(count))
	}
	return f
}

func evenScan(size, views int, photons float64) fixture {
	return scanBody(bodyGrid(size), geometry.Covering(bodyGrid(size), views), photons)
}

func (f fixture) unweighted() fixture {
	f.data.Photons = nil
	return f
}

func (f fixture) plan(t testing.TB, options Options) *Plan {
	t.Helper()
	plan, err := NewPlan(f.grid, f.beam, []Data{f.data}, options)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func (f fixture) run(t testing.TB, worker *Worker) ([]float32, Result) {
	t.Helper()
	image := make([]float32, f.grid.Pixels())
	result, err := worker.Solve(t.Context(), f.data, image)
	if err != nil {
		t.Fatal(err)
	}
	return image, result
}

func (f fixture) solve(t testing.TB, options Options) ([]float32, Result) {
	t.Helper()
	return f.run(t, f.plan(t, options).NewWorker(1))
}

func rmsHU(a, b []float32) float64 { return 1000 * rmsDistance(a, b) / phantom.WaterPerMM }
