package recon

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

func TestFindsTheNoiseAndTheTypicalValue(t *testing.T) {
	const deviation = 0.05
	f, random := evenScan(96, 300, 0), newRandom(3)
	for i, integral := range f.data.Sinogram {
		// Air stays exact, as padding is, and must not lower the estimate.
		if integral > 0 {
			f.data.Sinogram[i] += float32(deviation * random.NormFloat64())
		}
	}
	tuning := f.plan(t, Options{Solver: FBP}).Tuning()
	if math.Abs(tuning.Noise/deviation-1) > 0.15 || math.Abs(tuning.TypicalPerMM/phantom.WaterPerMM-1) > 0.03 {
		t.Errorf("noise %g, typical value %g", tuning.Noise, tuning.TypicalPerMM)
	}
}

func TestALongRunLeavesNoSubnormals(t *testing.T) {
	f := evenScan(32, 24, 1e4)
	worker := f.plan(t, Options{Iterations: 400, RunToCap: true}).NewWorker(1)
	fast, isFast := worker.method.(*fastMethod)
	if !isFast {
		t.Fatal("the default is not the fast method")
	}
	worker.Observe = func(progress Progress) {
		if i := slices.IndexFunc(fast.x, func(v float32) bool { return v != 0 && math.Abs(float64(v)) < 0x1p-126 }); i >= 0 {
			t.Fatalf("pixel %d is %g after %d iterations", i, fast.x[i], progress.Iterations)
		}
	}
	f.run(t, worker)
}

func TestRefusesBadInputByItsCause(t *testing.T) {
	for cause, change := range map[string]func(*fixture, *Options){
		"none of auto":             func(_ *fixture, o *Options) { o.Solver = "art" },
		"none of huber, tv and l2": func(_ *fixture, o *Options) { o.Prior = "wavelet" },
		"must be finite":           func(_ *fixture, o *Options) { o.Strength = math.NaN() },
		"must not be negative":     func(_ *fixture, o *Options) { o.Iterations = -1 },
		"at most 4 levels":         func(_ *fixture, o *Options) { o.Levels = 5 },
		"do not fit 3 levels":      func(_ *fixture, o *Options) { o.Levels, o.Probabilities = 3, []float64{0.5, 0.5} },
		"sum to 0.9":               func(_ *fixture, o *Options) { o.Probabilities = []float64{0.5, 0.4} },
		"out of all proportion":    func(_ *fixture, o *Options) { o.Lambda = 1e30 },
		"but the beam has":         func(f *fixture, _ *Options) { f.data.Sinogram = f.data.Sinogram[1:] },
		"photon counts for":        func(f *fixture, _ *Options) { f.data.Photons = f.data.Photons[1:] },
		"view 1, column 2 is not":  func(f *fixture, _ *Options) { f.data.Sinogram[f.beam.Columns+2] = float32(math.Inf(1)) },
		"no detector column sees":  func(f *fixture, _ *Options) { f.beam.AxisColumn = 500 },
		"is not a positive number": func(f *fixture, _ *Options) { f.grid.PixelMM = 0 },
	} {
		f, options := evenScan(8, 6, 1e5), Options{}
		change(&f, &options)
		if _, err := NewPlan(f.grid, f.beam, []Data{f.data}, options); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestDegenerateScansGiveFiniteImages(t *testing.T) {
	random := newRandom(11)
	for trial := range 60 {
		grid := geometry.Grid{Size: 1 + random.IntN(12), PixelMM: 1}
		beam := geometry.Covering(grid, 1+random.IntN(5))
		f := fixture{grid: grid, beam: beam, data: Data{Sinogram: make([]float32, beam.Samples())}}
		for i := range f.data.Sinogram {
			f.data.Sinogram[i] = []float32{0, -1, 1, float32(random.NormFloat64())}[trial%4]
		}
		options := Options{Solver: []Solver{Auto, Auto, ImaSk, ImaSkSeq, PDHG, FBP}[random.IntN(6)], Prior: []Prior{TV, L2}[random.IntN(2)], Iterations: 200}
		image, result := f.solve(t, options)
		if slices.ContainsFunc(image, func(value float32) bool { return !(math.Abs(float64(value)) < 100) }) || math.IsNaN(result.Cost) {
			t.Errorf("trial %d, %+v: %v at cost %g", trial, options, image, result.Cost)
		}
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	f := evenScan(16, 12, 1e5)
	ctx, cancel := context.WithCancel(t.Context())
	worker := f.plan(t, Options{RunToCap: true}).NewWorker(1)
	worker.Observe = func(Progress) { cancel() }
	if result, err := worker.Solve(ctx, f.data, make([]float32, f.grid.Pixels())); !errors.Is(err, context.Canceled) || result.Iterations != 1 {
		t.Errorf("got %v after %d iterations", err, result.Iterations)
	}
}

func TestViewShares(t *testing.T) {
	const degree = math.Pi / 180
	got := viewShares([]float64{90 * degree, 0, 30 * degree, 180 * degree})
	for view, want := range []float64{75, 30, 45, 30} {
		if math.Abs(got[view]/degree-want) > 1e-9 {
			t.Errorf("view %d stands for %g degrees, want %g", view, got[view]/degree, want)
		}
	}
}
