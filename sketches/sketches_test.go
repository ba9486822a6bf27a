package sketches_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/sketches"
)

func TestSketchesAverageToTheProjectorAndHaveTrueAdjoints(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{1, 5, 16, 22, 37, 128} {
		grid := geometry.Grid{Size: size, PixelMM: 0.8}
		beam := geometry.Covering(grid, 12)
		beam.AxisColumn += 0.3
		whole, err := projector.New(grid, beam)
		if err != nil {
			t.Fatal(err)
		}
		image, want := dense.Noise(random, grid.Pixels()), make([]float32, beam.Samples())
		whole.Forward(want, image)
		for levels := 1; levels <= sketches.MaxLevels(grid); levels++ {
			for _, probabilities := range [][]float64{sketches.Uniform(levels), halving(levels)} {
				family, err := sketches.New(grid, beam, probabilities)
				if err != nil {
					t.Fatal(err)
				}
				mean, sinogram := make([]float32, len(want)), make([]float32, len(want))
				for level, probability := range probabilities {
					forward := func(dst, src []float32) { family.Forward(level, dst, src) }
					adjoint := func(dst, src []float32) { family.Adjoint(level, dst, src) }
					if got := dense.AdjointError(random, len(image), len(want), forward, adjoint); got > 1e-5 {
						t.Errorf("size %d, level %d of %v: adjoint error %g", size, level, probabilities, got)
					}
					forward(sinogram, image)
					for i, value := range sinogram {
						mean[i] += float32(probability) * value
					}
				}
				if got := dense.RelativeError(mean, want); got > 1e-5 {
					t.Errorf("size %d, %v: the mean misses K by %g", size, probabilities, got)
				}
			}
		}
	}
}

func halving(levels int) []float64 {
	probabilities := make([]float64, levels)
	for level := range probabilities {
		probabilities[level] = math.Ldexp(1, -min(level+1, levels-1))
	}
	return probabilities
}

func TestBinnedLevelsFollowTheProjectorOnASmoothObject(t *testing.T) {
	for _, size := range []int{64, 75} {
		grid := geometry.Grid{Size: size, PixelMM: 1}
		beam := geometry.Covering(grid, 30)
		blob := phantom.Section{}
		for radiusMM := 8.0; radiusMM < 26; radiusMM++ {
			blob = append(blob, phantom.Ellipse{XMM: 5, YMM: -3, RadiusXMM: radiusMM, RadiusYMM: 0.8 * radiusMM, PerMM: 1})
		}
		whole, err := projector.New(grid, beam)
		if err != nil {
			t.Fatal(err)
		}
		for level, allowed := range map[int]float64{1: 0.06, 2: 0.1} {
			binned, err := sketches.NewBinned(grid, beam, level)
			if err != nil {
				t.Fatal(err)
			}
			got, want := make([]float32, binned.Beam().Samples()), make([]float32, binned.Beam().Samples())
			binned.Forward(got, blob.Raster(grid, 2))
			binned.Bin(want, blob.Sinogram(beam))
			if miss := dense.RelativeError(got, want); miss > allowed {
				t.Errorf("size %d, level %d: forward misses the analytic projection by %g", size, level, miss)
			}

			spread, rebinned := make([]float32, beam.Samples()), slices.Clone(want)
			binned.Spread(spread, want)
			if binned.Bin(rebinned, spread); !slices.Equal(rebinned, want) {
				t.Errorf("size %d, level %d: Bin does not undo Spread", size, level)
			}
			coarse, fine := make([]float32, grid.Pixels()), make([]float32, grid.Pixels())
			binned.Back(coarse, want)
			whole.Back(fine, spread)
			if miss := dense.RelativeError(coarse, fine); miss > allowed {
				t.Errorf("size %d, level %d: back misses Kᵀ by %g", size, level, miss)
			}
		}
	}
}

func TestRefusesBadProbabilities(t *testing.T) {
	grid := geometry.Grid{Size: 4, PixelMM: 1}
	for _, probabilities := range [][]float64{nil, {0.5}, {1, 0}, {1.5, -0.5}, {math.NaN()}, sketches.Uniform(4)} {
		if _, err := sketches.New(grid, geometry.Covering(grid, 3), probabilities); err == nil {
			t.Errorf("%v was accepted", probabilities)
		}
	}
}

func ExampleFamily_Sketch() {
	grid := geometry.Grid{Size: 2, PixelMM: 1}
	family, err := sketches.New(grid, geometry.Covering(grid, 4), sketches.Uniform(2))
	if err != nil {
		panic(err)
	}
	for level := range 2 {
		image := []float32{1, 2, 3, 6}
		family.Sketch(level, image)
		fmt.Println(image)
	}
	// Output:
	// [-1 1 3 9]
	// [3 3 3 3]
}
