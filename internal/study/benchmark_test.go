package study

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/recon"
	"github.com/imask-dicom/imask-dicom/regularizers"
	"github.com/imask-dicom/imask-dicom/sketches"
)

func must(b testing.TB, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// abdomen scans the middle slice of mayo-ldct.
func abdomen(b *testing.B, size, views int, photons float64) *measurement {
	var settings config.Reconstruction
	config.SetDefaults(&settings)
	settings.Size = size
	layout, slice, err := pipeline.ReadSlice(b.Context(), pipeline.Input{Path: testenv.RealData(b, "mayo-ldct")}, settings, 1)
	must(b, err)
	m, err := Subject{Grid: layout.Grid, PerMM: slice.TruthPerMM}.measure(views, photons, 0)
	must(b, err)
	return m
}

// oneHU is in attenuation per pixel, for an abdomen's field of 400 mm.
func oneHU(m *measurement) float64 { return phantom.WaterPerMM / 1000 * 400 / float64(m.grid.Size) }

func distanceHU(m *measurement, a, b []float32) float64 {
	return math.Sqrt(kernel.Active.SquaredDistance(a, b)/float64(len(a))) / oneHU(m)
}

// tunedPDHG is PDHG from FBP with the given τλ, on the problem that the tuning describes.
func tunedPDHG(b *testing.B, m *measurement, tuning recon.Tuning, primalStep float64) contestant {
	family, err := sketches.New(m.grid, m.beam, sketches.Uniform(1))
	must(b, err)
	fbp, _, err := m.minimise(b.Context(), recon.Options{Solver: recon.FBP})
	must(b, err)
	whole, err := projector.New(m.grid, m.beam)
	must(b, err)
	image, sinogram := slices.Clone(m.truth), make([]float32, m.beam.Samples())
	var normSquared float64
	for range 6 {
		kernel.Active.Scale(image, float32(1/math.Sqrt(kernel.Dot(image, image))), image)
		whole.Forward(sinogram, image)
		whole.Back(image, sinogram)
		normSquared = math.Sqrt(kernel.Dot(image, image))
	}
	tau := primalStep * tuning.TypicalPerMM / tuning.Lambda
	return stepped("PDHG", family, func(uint64) *recon.Iteration {
		problem := recon.Saddle{
			Family: family, Primal: regularizers.NewTV(m.grid.Size, tuning.Lambda, 3, 1),
			Dual: recon.LeastSquares{Data: m.data.Sinogram, Weights: tuning.Weights(m.data.Photons)},
		}
		run := recon.NewImaSkSeq(problem, recon.Steps{Primal: tau, Dual: 0.99 / (tau * normSquared), Extrapolation: 1}, 0)
		run.StartAt(fbp)
		return run
	})
}

// BenchmarkTimeTo2HU races the default against its own single level, and
// against PDHG at the best of a sweep of steps. Run it with -benchtime 1x.
func BenchmarkTimeTo2HU(b *testing.B) {
	for _, views := range []int{100, 576} {
		for _, weights := range []string{"photons", "none"} {
			b.Run(fmt.Sprintf("views=%d/weights=%s", views, weights), func(b *testing.B) {
				m := abdomen(b, 512, views, 1e5)
				if weights == "none" {
					m.data.Photons = nil
				}
				minimiser, tuning, err := m.minimise(b.Context(), recon.Options{Iterations: 250, RunToCap: true, Threads: runtime.GOMAXPROCS(0)})
				must(b, err)
				course := track{minimiser: minimiser, truth: m.truth, pairs: 200, finish: relativeDistance(2*oneHU(m), minimiser)}
				finish := func(c contestant) point {
					run, err := course.run(b.Context(), c, 0)
					must(b, err)
					if _, at, arrived := run.arrival(course.finish); arrived {
						return at
					}
					return point{pairs: course.pairs, seconds: math.Inf(1)}
				}
				var tuned contestant
				for _, step := range []float64{0.011, 0.008, 0.016, 0.0055, 0.023, 0.004, 0.002} {
					// A step that has lost already need not finish.
					c := tunedPDHG(b, m, tuning, step)
					if pairs := finish(c).pairs; pairs < course.pairs {
						tuned, course.pairs = c, pairs
						b.Logf("PDHG with τλ = %g: %g pairs", step, course.pairs)
					}
				}
				// The three take turns, so that a disturbance hits them alike.
				field := []contestant{m.planned("", recon.Options{Solver: recon.Auto}), m.planned("", recon.Options{Solver: recon.Auto, Levels: 1}), tuned}
				totals := make([]point, len(field))
				const rounds = 4
				for range rounds {
					for i, c := range field {
						at := finish(c)
						totals[i].pairs, totals[i].seconds = at.pairs, totals[i].seconds+at.seconds/rounds
					}
				}
				fast, single, pdhg := totals[0], totals[1], totals[2]
				b.ReportMetric(fast.seconds, "s")
				b.ReportMetric(fast.pairs, "pairs")
				b.ReportMetric(single.pairs, "one-level-pairs")
				b.ReportMetric(single.seconds/fast.seconds, "one-level/default")
				b.ReportMetric(pdhg.seconds/fast.seconds, "PDHG/default")
			})
		}
	}
}

// BenchmarkStoppingRule reports where the default stops, against a run eight
// times as long or of 2,500 iterations, and fails beyond 2 HU. Run it with -benchtime 1x.
func BenchmarkStoppingRule(b *testing.B) {
	for _, c := range []struct {
		size, views       int
		photons, strength float64
		prior             recon.Prior
	}{
		{512, 100, 1e5, 1, recon.Huber}, {512, 30, 1e5, 1, recon.Huber}, {512, 100, 0, 1, recon.Huber}, {512, 100, 1e3, 1, recon.Huber},
		{512, 576, 1e5, 1, recon.Huber}, {256, 1000, 1e3, 10, recon.Huber}, {256, 300, 0, 0.1, recon.Huber}, {256, 30, 0, 0.1, recon.Huber},
		{256, 30, 1e3, 10, recon.Huber}, {256, 100, 1e5, 0.1, recon.Huber}, {256, 100, 1e5, 10, recon.Huber}, {256, 300, 1e3, 1, recon.Huber},
		{512, 100, 1e5, 1, recon.TV}, {512, 100, 1e5, 1, recon.L2}, {512, 30, 1e5, 1, recon.TV}, {512, 100, 0, 1, recon.TV},
		{512, 100, 1e3, 1, recon.TV}, {256, 1000, 1e5, 1, recon.TV}, {256, 1000, 1e3, 10, recon.TV}, {256, 300, 0, 0.1, recon.TV},
		{256, 30, 0, 0.1, recon.TV}, {256, 30, 1e3, 10, recon.TV}, {256, 100, 1e5, 0.1, recon.TV}, {256, 100, 1e5, 0.5, recon.TV},
		{256, 100, 1e5, 2, recon.TV}, {256, 100, 1e5, 10, recon.TV}, {256, 100, 1e3, 0.1, recon.TV}, {256, 300, 1e4, 0.1, recon.L2},
	} {
		b.Run(fmt.Sprint(c), func(b *testing.B) {
			m, threads := abdomen(b, c.size, c.views, c.photons), runtime.GOMAXPROCS(0)
			options := recon.Options{Prior: c.prior, Strength: c.strength, Threads: threads}
			plan, err := recon.NewPlan(m.grid, m.beam, []recon.Data{m.data}, options)
			must(b, err)
			image := make([]float32, m.grid.Pixels())
			result, err := plan.NewWorker(threads).Solve(b.Context(), m.data, image)
			must(b, err)
			options.Iterations, options.RunToCap = min(8*result.Iterations, 2500), true
			minimiser, _, err := m.minimise(b.Context(), options)
			must(b, err)
			b.ReportMetric(distanceHU(m, image, minimiser), "HU")
			b.ReportMetric(float64(result.Iterations), "iterations")
			b.ReportMetric(float64(result.Restarts), "restarts")
			if result.Stop == recon.StopCap {
				b.Log("it hit the cap, and said so")
			}
			if distanceHU(m, image, minimiser) > 2 {
				b.Errorf("%s at %.2f HU", result.Stop, distanceHU(m, image, minimiser))
			}
		})
	}
}
