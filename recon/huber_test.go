package recon

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/regularizers"
)

// solveStack solves scans of one geometry as the slices of a slab.
func solveStack(t testing.TB, stack []fixture, distancesMM []float64, options Options) ([]float32, Result, Tuning) {
	t.Helper()
	plan := stack[0].plan(t, options)
	slab := Slab{DistancesMM: distancesMM, Read: func(i int) (Data, error) { return stack[i].data, nil }}
	image, result, err := plan.NewWorker(options.Threads).SolveSlab(t.Context(), slab)
	if err != nil {
		t.Fatal(err)
	}
	return image, result, plan.Tuning()
}

// denseHuber minimises the manual's cost by accelerated projected gradients on a dense matrix, in 1/mm.
func denseHuber(stack []fixture, couplings []float64, tuning Tuning) []float32 {
	grid := stack[0].grid
	size, pixels := grid.Size, grid.Pixels()
	k := dense.Projection(grid, stack[0].beam, 0, 0)
	normals, rights := make([]mat.Dense, len(stack)), make([]mat.VecDense, len(stack))
	lambda := tuning.Lambda * grid.PixelMM
	var curvature float64
	for i, f := range stack {
		weighted, data := mat.DenseCopyOf(k), mat.NewVecDense(len(f.data.Sinogram), nil)
		for ray, weight := range tuning.Weights(f.data.Photons) {
			data.SetVec(ray, float64(f.data.Sinogram[ray]))
			for pixel := range pixels {
				weighted.Set(ray, pixel, float64(weight)*k.At(ray, pixel))
			}
		}
		normals[i].Mul(weighted.T(), k)
		rights[i].MulVec(weighted.T(), data)
		curvature = max(curvature, mat.Norm(&normals[i], 1))
	}
	step := 1 / (curvature + 12*lambda/tuning.CornerPerMM)
	x, ahead, gradient := make([]float64, len(stack)*pixels), make([]float64, len(stack)*pixels), make([]float64, len(stack)*pixels)
	for iteration := range 2500 {
		for i := range stack {
			own := mat.NewVecDense(pixels, gradient[i*pixels:][:pixels])
			own.MulVec(&normals[i], mat.NewVecDense(pixels, ahead[i*pixels:][:pixels]))
			own.SubVec(own, &rights[i])
		}
		for i := range x {
			next, factors := [3]int{i, i, i}, [3]float64{1, 1, 0}
			if i%size < size-1 {
				next[0] = i + 1
			}
			if i%pixels < pixels-size {
				next[1] = i + size
			}
			if i+pixels < len(x) {
				next[2], factors[2] = i+pixels, couplings[i/pixels]
			}
			var length float64
			for axis, j := range next {
				length = math.Hypot(length, factors[axis]*(ahead[j]-ahead[i]))
			}
			for axis, j := range next {
				pull := lambda * factors[axis] * factors[axis] * (ahead[j] - ahead[i]) / max(length, tuning.CornerPerMM)
				gradient[i], gradient[j] = gradient[i]-pull, gradient[j]+pull
			}
		}
		for i, before := range x {
			x[i] = max(0, ahead[i]-step*gradient[i])
			ahead[i] = x[i] + float64(iteration)/float64(iteration+3)*(x[i]-before)
		}
	}
	image := make([]float32, len(x))
	for i, value := range x {
		image[i] = float32(value)
	}
	return image
}

func TestEverySolverReachesTheDenseHuberSolution(t *testing.T) {
	stack := []fixture{evenScan(12, 14, 1e4), evenScan(12, 14, 2e3), evenScan(12, 14, 5e4)}
	for i := range stack[1].data.Sinogram {
		stack[1].data.Sinogram[i] *= 1.1
	}
	// The second step is twice as long as one that couples fully.
	distancesMM := []float64{1, 5 * stack[0].grid.PixelMM}
	var want []float32
	for _, options := range []Options{{}, {Levels: 1}, {Probabilities: []float64{0.5, 0.5}}, {Solver: PDHG}, {Solver: ImaSkSeq}, {Solver: ImaSk, Iterations: 20000}} {
		options.Prior = Huber
		got, result, tuning := solveStack(t, stack, distancesMM, options)
		if want == nil {
			want = denseHuber(stack, []float64{1, 0.5}, tuning)
		}
		if miss := rmsHU(got, want); miss > 2 || result.Stop != StopConverged {
			t.Errorf("%+v: %.2f HU away after %d iterations (%s)", options, miss, result.Iterations, result.Stop)
		}
	}
}

func TestASlabDependsOnNoThreadsAndAGapPartsIt(t *testing.T) {
	// The second size is projected by Fourier transforms.
	for _, size := range []int{25, 130} {
		stack := []fixture{evenScan(size, size, 1e4), evenScan(size, size, 2e3), evenScan(size, size, 5e4)}
		options := Options{Prior: Huber, Iterations: 4, RunToCap: true}
		want, _, _ := solveStack(t, stack, []float64{1, math.Inf(1)}, options)
		for _, options.Threads = range []int{2, 7} {
			if got, _, _ := solveStack(t, stack, []float64{1, math.Inf(1)}, options); !slices.Equal(got, want) {
				t.Errorf("size %d: %d threads change the image", size, options.Threads)
			}
		}
		pair, _, _ := solveStack(t, stack[:2], []float64{1}, options)
		if miss := rmsHU(pair, want[:len(pair)]); miss > 0.01 {
			t.Errorf("size %d: the slice beyond the gap moves the others by %g HU", size, miss)
		}
	}
}

// tikhonov is a caller's own prior.
type tikhonov struct{ mu float64 }

func (tikhonov) Robust() bool { return false }

func (m tikhonov) Tune(Measures) PriorTuning { return PriorTuning{Weight: m.mu, Convexity: 1} }

func (tikhonov) New(_ int, tuning PriorTuning, _, _ int) Regularizer {
	return regularizers.L2{Mu: tuning.Weight}
}

func TestACallersModelIsSolved(t *testing.T) {
	f := evenScan(13, 9, 1e5)
	got, _ := f.solve(t, Options{Prior: "tikhonov", Model: tikhonov{mu: 7}, Tolerance: 2e-5})
	if miss := dense.RelativeError(got, denseRidge(t, f, 7)); miss > 1e-4 {
		t.Errorf("the error is %g", miss)
	}
}

func TestHuberStopsWithin2HUOfALongRun(t *testing.T) {
	if testing.Short() {
		t.Skip("the runs are long")
	}
	for _, c := range []struct {
		size, views       int
		photons, strength float64
	}{{96, 20, 1e5, 1}, {96, 60, 3e2, 1}, {96, 60, 1e4, 10}, {96, 60, 0, 0.1}, {160, 200, 1e4, 1}} {
		grid := bodyGrid(c.size)
		f := scanBody(grid, geometry.Covering(grid, c.views), c.photons)
		want, _ := f.solve(t, Options{Prior: Huber, Strength: c.strength, Levels: 1, Iterations: 1000, RunToCap: true})
		for _, probabilities := range [][]float64{nil, {0.5, 0.5}} {
			got, result := f.solve(t, Options{Prior: Huber, Strength: c.strength, Probabilities: probabilities})
			t.Logf("%+v, %v: %.2f HU, %d iterations, %d restarts", c, probabilities, rmsHU(got, want), result.Iterations, result.Restarts)
			if rmsHU(got, want) > 2 || result.Stop != StopConverged {
				t.Errorf("it ended as %s", result.Stop)
			}
		}
	}
}

func TestRaysThroughSteelCountForLittle(t *testing.T) {
	if testing.Short() {
		t.Skip("the runs are long")
	}
	const photons, steelPerMM, hardening = 1e5, 0.4, 0.02
	grid, body := bodyGrid(160), phantom.Body().Section(0)
	steel := phantom.Section{{XMM: -90, YMM: -30, RadiusXMM: 12, RadiusYMM: 12, PerMM: steelPerMM}, {XMM: 90, YMM: -30, RadiusXMM: 12, RadiusYMM: 12, PerMM: steelPerMM}}
	f := fixture{grid: grid, beam: geometry.Covering(grid, 120)}
	random, throughSteel := newRandom(3), steel.AveragedSinogram(f.beam, 4)
	for i, integral := range body.AveragedSinogram(f.beam, 4) {
		mean := photons * math.Exp(-float64(integral+throughSteel[i]/(1+hardening*throughSteel[i])))
		count := max(0.5, math.Round(mean+math.Sqrt(mean)*random.NormFloat64()))
		f.data.Sinogram, f.data.Photons = append(f.data.Sinogram, float32(math.Log(photons/count))), append(f.data.Photons, float32(count))
	}
	for i := range steel {
		steel[i].RadiusXMM, steel[i].RadiusYMM = 18, 18
	}
	truth, near := body.Raster(grid, 4), steel.Raster(grid, 1)
	errorOutsideHU := func(prior Prior) float64 {
		image, _ := f.solve(t, Options{Prior: prior, MetalPerMM: 4 * phantom.WaterPerMM})
		for i := range image {
			if near[i] > 0 {
				image[i] = truth[i]
			}
		}
		return rmsHU(image, truth)
	}
	huber, tv := errorOutsideHU(Huber), errorOutsideHU(TV)
	if t.Logf("outside the steel: %.1f HU, and %.1f HU under TV", huber, tv); huber > tv/2 {
		t.Error("the error is not halved")
	}
}
