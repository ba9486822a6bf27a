package projector_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
	"github.com/imask-dicom/imask-dicom/internal/dev/yardstick"
)

// pairFlops counts a multiply and an add for each pixel that a ray crosses,
// in both directions. A view crosses each pixel 4/π times on average.
func pairFlops(grid geometry.Grid, views int) float64 {
	const crossingsPerPixel = 1.2732
	return 2 * 2 * crossingsPerPixel * float64(grid.Pixels()) * float64(views)
}

func benchmarkPair(b *testing.B, grid geometry.Grid, beam geometry.Parallel) (pair time.Duration) {
	p, err := projector.New(grid, beam)
	if err != nil {
		b.Fatal(err)
	}
	image := dense.Noise(rand.New(rand.NewPCG(1, 1)), grid.Pixels())
	sinogram, back := make([]float32, beam.Samples()), make([]float32, len(image))
	for b.Loop() {
		p.Forward(sinogram, image)
		p.Back(back, sinogram)
	}
	pair = b.Elapsed() / time.Duration(b.N)
	b.ReportMetric(pairFlops(grid, beam.Views())/float64(pair.Nanoseconds()), "GFLOP/s")
	return pair
}

func BenchmarkPairAgainstU(b *testing.B) {
	unit, grid := yardstick.U(b), geometry.Grid{Size: 512, PixelMM: 1}
	for _, spacing := range []string{"even", "uneven"} {
		b.Run(spacing, func(b *testing.B) {
			beam := geometry.Covering(grid, 100)
			for view := 0; view < beam.Views() && spacing == "uneven"; view++ {
				beam.AnglesRad[view] += 1e-4 * float64(view)
			}
			b.ReportMetric(float64(unit)/float64(benchmarkPair(b, grid, beam)), "pairs/U")
		})
	}
}

func BenchmarkPairGrowth(b *testing.B) {
	for _, shape := range [][2]int{{256, 100}, {512, 100}, {1024, 100}, {2048, 100}, {512, 576}, {512, 1152}} {
		b.Run(fmt.Sprintf("size=%d/views=%d", shape[0], shape[1]), func(b *testing.B) {
			grid := geometry.Grid{Size: shape[0], PixelMM: 1}
			benchmarkPair(b, grid, geometry.Covering(grid, shape[1]))
		})
	}
}

func BenchmarkFourierPair(b *testing.B) {
	for _, shape := range [][2]int{{512, 100}, {512, 401}, {512, 1152}, {1024, 750}, {2048, 1500}, {4096, 3000}} {
		b.Run(fmt.Sprintf("size=%d/views=%d", shape[0], shape[1]), func(b *testing.B) {
			grid := geometry.Grid{Size: shape[0], PixelMM: 1}
			beam := geometry.Covering(grid, shape[1])
			p, image := newFourier(b, grid, beam), dense.Noise(rand.New(rand.NewPCG(1, 1)), grid.Pixels())
			sinogram, back := make([]float32, beam.Samples()), make([]float32, len(image))
			p.Forward(sinogram, image)
			for b.Loop() {
				p.Forward(sinogram, image)
				p.Back(back, sinogram)
			}
		})
	}
}
