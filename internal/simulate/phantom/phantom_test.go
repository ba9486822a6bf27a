package phantom

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
)

func TestVolumeIntegralMatchesQuadrature(t *testing.T) {
	body := Body()
	random := rand.New(rand.NewPCG(1, 2))
	segments := [][2][3]float64{
		{{62, -55, -1100}, {62, -55, 30}},
		{{-200, -58, -14}, {200, -55, -10}},
	}
	for range 10 {
		var ends [2][3]float64
		for i := range 6 {
			ends[i/3][i%3] = 300 * (random.Float64() - 0.5)
		}
		segments = append(segments, ends)
	}
	for _, ends := range segments {
		from, to := ends[0], ends[1]
		const steps = 20000
		var sum float64
		for step := range steps {
			f := (float64(step) + 0.5) / steps
			sum += body.At(from[0]+f*(to[0]-from[0]), from[1]+f*(to[1]-from[1]), from[2]+f*(to[2]-from[2]))
		}
		want := sum / steps * math.Hypot(math.Hypot(to[0]-from[0], to[1]-from[1]), to[2]-from[2])
		if got := body.Integral(from, to); math.Abs(got-want) > 2e-3 {
			t.Errorf("%v: integral %g, quadrature %g", ends, got, want)
		}
	}
}

func TestSinogramMatchesVolumeIntegrals(t *testing.T) {
	const zMM = 8
	body := Body()
	beam := geometry.Parallel{AnglesRad: []float64{0, 0.7, 2, 4.5}, Columns: 90, PitchMM: 4, AxisColumn: 41.3}
	for i, got := range body.Section(zMM).Sinogram(beam) {
		sin, cos := math.Sincos(beam.AnglesRad[i/beam.Columns])
		tMM := (float64(i%beam.Columns) - beam.AxisColumn) * beam.PitchMM
		from := [3]float64{tMM*cos - 300*sin, tMM*sin + 300*cos, zMM}
		to := [3]float64{tMM*cos + 300*sin, tMM*sin - 300*cos, zMM}
		if want := body.Integral(from, to); math.Abs(float64(got)-want) > 1e-5 {
			t.Fatalf("sample %d is %g, want %g", i, got, want)
		}
	}
}

func TestRegionsHaveTheirStatedValues(t *testing.T) {
	grid := geometry.Grid{Size: 160, PixelMM: 2}
	for _, region := range append(BodyRegions(), BodyBeads()...) {
		pixels := Body().Section(region.ZMM).Raster(grid, 2)
		if got := region.Mean(pixels, grid); !(math.Abs(got-region.PerMM()) < 1e-7) {
			t.Errorf("%s is %g, want %g", region.Name, got, region.PerMM())
		}
	}
}
