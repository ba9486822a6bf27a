package recon

import (
	"math"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// centroid returns the centre of mass, in pixels.
func centroid(image []float32, size int) (column, row float64) {
	var mass float64
	for i, value := range image {
		mass, column, row = mass+float64(value), column+float64(value)*float64(i%size), row+float64(value)*float64(i/size)
	}
	return column / mass, row / mass
}

func TestAnalyticPhantomHasItsValuesAndPlace(t *testing.T) {
	changes := map[string]func(grid *geometry.Grid, beam *geometry.Parallel){
		"plain":           func(*geometry.Grid, *geometry.Parallel) {},
		"odd size":        func(grid *geometry.Grid, _ *geometry.Parallel) { grid.Size-- },
		"axis off centre": func(_ *geometry.Grid, beam *geometry.Parallel) { beam.AxisColumn -= 11.3 },
		"fine detector": func(_ *geometry.Grid, beam *geometry.Parallel) {
			beam.PitchMM, beam.Columns, beam.AxisColumn = beam.PitchMM/2.7, 330, 163.2
		},
		"coarse detector": func(_ *geometry.Grid, beam *geometry.Parallel) { beam.PitchMM *= 1.3 },
		"whole turn, backwards and uneven": func(_ *geometry.Grid, beam *geometry.Parallel) {
			for view, angle := range beam.AnglesRad {
				beam.AnglesRad[view] = 1 - 2.013*angle + 0.2*math.Sin(3*angle)
			}
		},
	}
	for name, change := range changes {
		if testing.Short() && name != "odd size" {
			continue
		}
		grid := bodyGrid(112)
		beam := geometry.Covering(grid, 120)
		change(&grid, &beam)
		f := scanBody(grid, beam, 0)
		wantColumn, wantRow := centroid(phantom.Body().Section(0).Raster(grid, 4), grid.Size)
		for _, solver := range []Solver{Auto, FBP} {
			image, _ := f.solve(t, Options{Solver: solver})
			for _, region := range phantom.BodyRegions() {
				if missHU := 1000 * (region.Mean(image, grid) - region.PerMM()) / phantom.WaterPerMM; !(math.Abs(missHU) <= 5) {
					t.Errorf("%s, %s: the %s is off by %.1f HU", name, solver, region.Name, missHU)
				}
			}
			if column, row := centroid(image, grid.Size); !(math.Hypot(column-wantColumn, row-wantRow) <= 0.1) {
				t.Errorf("%s, %s: shifted by (%.3f, %.3f) pixels", name, solver, column-wantColumn, row-wantRow)
			}
		}
	}
}

func TestPriorsAndWeightsLowerTheError(t *testing.T) {
	f := evenScan(64, 48, 3e3)
	truth := phantom.Body().Section(0).Raster(f.grid, 4)
	miss := func(f fixture, options Options) float64 {
		image, _ := f.solve(t, options)
		return rmsHU(image, truth)
	}
	fbp, plain, weighted := miss(f, Options{Solver: FBP}), miss(f.unweighted(), Options{}), miss(f, Options{})
	if !(weighted < plain && plain < 0.7*fbp) {
		t.Errorf("errors in HU: FBP %.1f, TV %.1f, weighted TV %.1f", fbp, plain, weighted)
	}
}

func TestImageDependsNeitherOnThreadsNorOnEarlierSlices(t *testing.T) {
	f, other := evenScan(37, 40, 1e4), evenScan(37, 40, 1e3)
	for _, options := range []Options{{}, {Levels: 3, Seed: 5}, {Prior: L2}, {Solver: ImaSkSeq}, {Solver: FBP}} {
		options.Iterations = 20
		want, _ := f.solve(t, options)
		options.Threads = 3
		worker := f.plan(t, options).NewWorker(3)
		other.run(t, worker)
		if got, _ := f.run(t, worker); !slices.Equal(got, want) {
			t.Errorf("%+v: the images differ", options)
		}
	}
}

func TestImageScalesWithTheUnits(t *testing.T) {
	f := evenScan(24, 20, 1e5)
	for _, prior := range []Prior{TV, L2} {
		want, _ := f.solve(t, Options{Prior: prior})
		for _, factor := range []float32{0x1p-40, 0x1p30} {
			scaled := f
			scaled.data.Sinogram = slices.Clone(f.data.Sinogram)
			for i := range scaled.data.Sinogram {
				scaled.data.Sinogram[i] *= factor
			}
			// The reported weight must mean what the option means.
			got, _ := scaled.solve(t, Options{Prior: prior, Lambda: scaled.plan(t, Options{Prior: prior}).Tuning().Lambda})
			for i := range got {
				got[i] /= factor
			}
			if miss := rmsHU(got, want); !(miss < 0.01) {
				t.Errorf("%s times %g: %.3f HU away", prior, factor, miss)
			}
		}
	}
}
