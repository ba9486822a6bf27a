package projector_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
)

func newFourier(t testing.TB, grid geometry.Grid, beam geometry.Parallel) *projector.Fourier {
	t.Helper()
	p, err := projector.NewFourier(grid, beam)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// anyBeam has views all around, the axes among them, and a detector that may miss part of the grid.
func anyBeam(random *rand.Rand, grid geometry.Grid) geometry.Parallel {
	beam := geometry.Parallel{AnglesRad: []float64{0, math.Pi / 2, math.Pi}, Columns: 1 + random.IntN(3*grid.Size), PitchMM: grid.PixelMM}
	beam.AxisColumn = random.Float64() * float64(beam.Columns-1)
	for range random.IntN(70) {
		beam.AnglesRad = append(beam.AnglesRad, 20*random.Float64()-10)
	}
	return beam
}

// A Gaussian's pixel means and its line integrals are both known. Square pixels
// blur it twice by a box, which adds a sixth of a pixel squared to its variance.
func TestFourierProjectsAGaussianAsAnalysisSays(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{43, 64, 85, 128} {
		grid := geometry.Grid{Size: size, PixelMM: 0.7}
		beam, middle := anyBeam(random, grid), float64(size-1)/2
		const deviation = 2.5
		x, y := 0.21*float64(size), -0.13*float64(size)
		mean := func(offset float64) float64 {
			return (math.Erf((offset+0.5)/deviation/math.Sqrt2) - math.Erf((offset-0.5)/deviation/math.Sqrt2)) / 2
		}
		image, got, want := make([]float32, grid.Pixels()), make([]float32, beam.Samples()), make([]float32, beam.Samples())
		for i := range image {
			image[i] = float32(mean(float64(i%size)-middle-x) * mean(middle-float64(i/size)-y))
		}
		for i := range want {
			sin, cos := math.Sincos(beam.AnglesRad[i/beam.Columns])
			offset, variance := float64(i%beam.Columns)-beam.AxisColumn-x*cos-y*sin, deviation*deviation+1.0/6
			want[i] = float32(grid.PixelMM * math.Exp(-offset*offset/2/variance) / math.Sqrt(2*math.Pi*variance))
		}
		newFourier(t, grid, beam).Forward(got, image)
		if miss := dense.RelativeError(got, want); miss > 2e-3 {
			t.Errorf("size %d: error %g", size, miss)
		}
	}
}

func TestFourierBackIsTheAdjointOnAnyThreadsAndInAnyWindow(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, size := range []int{1, 2, 7, 21, 31, 32, 33, 100, 171} {
		grid := geometry.Grid{Size: size, PixelMM: 2}
		beam := anyBeam(random, grid)
		p := newFourier(t, grid, beam)
		if miss := dense.AdjointError(random, grid.Pixels(), beam.Samples(), p.Forward, p.Back); miss > 1e-5 {
			t.Errorf("size %d: the adjoint is off by %g", size, miss)
		}
		image := dense.Noise(random, grid.Pixels())
		pair := func(p *projector.Fourier) []float32 {
			sinogram, back := dense.Noise(random, beam.Samples()), dense.Noise(random, len(image))
			p.Forward(sinogram, image)
			p.Back(back, sinogram)
			return append(sinogram, back...)
		}
		want := pair(p)
		if !slices.Equal(pair(p.Clone(3)), want) {
			t.Errorf("size %d: three threads give another result", size)
		}
		const before = 300
		wide := make([]float32, beam.Views()*(beam.Columns+2*before))
		p.Window(-before, beam.Columns+2*before).Forward(wide, image)
		if !slices.Equal(wide[before:][:beam.Columns], want[:beam.Columns]) {
			t.Errorf("size %d: a wider window gives other values", size)
		}
	}
}

func TestFourierThreadsShareNoCellWhenLanesAreEmpty(t *testing.T) {
	grid := geometry.Grid{Size: 200, PixelMM: 1}
	beam := geometry.Covering(grid, 129)
	one := newFourier(t, grid, beam)
	two, sinogram := one.Clone(2), dense.Noise(rand.New(rand.NewPCG(5, 6)), beam.Samples())
	want, got := make([]float32, grid.Pixels()), make([]float32, grid.Pixels())
	one.Back(want, sinogram)
	for range 20 {
		if two.Back(got, sinogram); !slices.Equal(got, want) {
			t.Fatal("two threads give another image")
		}
	}
}
