package projector_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
)

func TestInterpolatorMatchesTheTriangleKernel(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for _, views := range []int{1, 6, 12} {
		grid := geometry.Grid{Size: 15 + views, PixelMM: 0.7}
		beam := geometry.Covering(grid, views)
		beam.AxisColumn += 0.3
		p, err := projector.NewInterpolator(grid, beam)
		if err != nil {
			t.Fatal(err)
		}
		sinogram, got, want := dense.Noise(random, beam.Samples()), make([]float32, grid.Pixels()), make([]float32, grid.Pixels())
		p.Back(got, sinogram)
		middle := float64(grid.Size-1) / 2
		for pixel := range want {
			for sample, value := range sinogram {
				sin, cos := math.Sincos(beam.AnglesRad[sample/beam.Columns])
				column := beam.AxisColumn + (float64(pixel%grid.Size)-middle)*cos + (middle-float64(pixel/grid.Size))*sin
				want[pixel] += value * float32(max(0, 1-math.Abs(column-float64(sample%beam.Columns))))
			}
		}
		if miss := dense.RelativeError(got, want); miss > 1e-5 {
			t.Errorf("%d views: error %g", views, miss)
		}
	}
}
