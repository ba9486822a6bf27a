package cone

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

// nineDegrees is a full turn whose square detector sees 256 mm at the axis.
func nineDegrees(size, views int) Geometry {
	const sourceMM, magnification = 808, 1.5
	pixelMM := 256 / float64(size)
	g := Geometry{
		Orbit: geometry.Orbit{
			Columns: size, PitchMM: magnification * pixelMM, AxisColumn: float64(size-1) / 2,
			SourceToAxisMM: sourceMM, SourceToDetectorMM: magnification * sourceMM,
		},
		Rows: Span{0, size}, RowPitchMM: magnification * pixelMM, CenterRow: float64(size-1) / 2,
		Grid: geometry.Grid{Size: size, PixelMM: pixelMM}, RadiusMM: 128,
	}
	for view := range views {
		g.Orbit.AnglesRad = append(g.Orbit.AnglesRad, 2*math.Pi*float64(view)/float64(views))
	}
	return g
}

func noise(seed uint64, count int) []float32 {
	random, values := rand.New(rand.NewPCG(seed, 0)), kernel.Floats(count)
	for i := range values {
		values[i] = random.Float32() - 0.4
	}
	return values
}

func randomSlab(random *rand.Rand) (Geometry, Slab) {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	g := nineDegrees(4+random.IntN(60), 1+random.IntN(5))
	for view := range g.Orbit.AnglesRad {
		g.Orbit.AnglesRad[view] = between(-7, 7)
	}
	g.Orbit.SourceToAxisMM, g.RadiusMM = between(300, 1200), between(60, 190)
	g.Orbit.PitchMM *= between(0.3, 2)
	g.RowPitchMM *= between(0.3, 2)
	g.Orbit.AxisColumn, g.CenterRow = between(0, float64(g.Orbit.Columns-1)), between(0, float64(g.Rows.End-1))
	first := random.IntN(g.Rows.End)
	return g, g.SlabFor(Span{first, first + 1 + random.IntN(g.Rows.End-first)})
}

func project(t *testing.T, g Geometry, slab Slab, threads int, volume, views []float32) (forward, back []float32) {
	t.Helper()
	p, err := NewProjector(g, slab, threads)
	if err != nil {
		t.Fatal(err)
	}
	forward, back = noise(3, slab.Rows.Count()*g.Samples()), noise(4, len(volume))
	err = p.Forward(t.Context(), forward, volume)
	if views != nil {
		err = errors.Join(err, p.Back(t.Context(), back, views))
	}
	if err != nil {
		t.Fatal(err)
	}
	return forward, back
}

func TestBackIsTheTransposeOnAnyThreadsAndKernels(t *testing.T) {
	fastest := kernel.Active
	defer func() { kernel.Active = fastest }()
	for seed := range uint64(40) {
		g, slab := randomSlab(rand.New(rand.NewPCG(seed, 1)))
		volume, views := noise(1, slab.Slices.Count()*g.Grid.Pixels()), noise(2, slab.Rows.Count()*g.Samples())
		kernel.Active = fastest
		forward, back := project(t, g, slab, 1, volume, views)
		scale := math.Sqrt(kernel.Dot(forward, forward) * kernel.Dot(views, views))
		if left, right := kernel.Dot(forward, views), kernel.Dot(volume, back); !(math.Abs(left-right) < 1e-6*scale) {
			t.Errorf("seed %d: <Kx, y> is %g and <x, Ky> is %g", seed, left, right)
		}
		if f, b := project(t, g, slab, 3, volume, views); !slices.Equal(f, forward) || !slices.Equal(b, back) {
			t.Errorf("seed %d: three threads differ from one", seed)
		}
		kernel.Active = kernel.Go
		if f, b := project(t, g, slab, 1, volume, views); relativeError(f, forward) > 1e-5 || relativeError(b, back) > 1e-5 {
			t.Errorf("seed %d: plain Go differs by %g and %g", seed, relativeError(f, forward), relativeError(b, back))
		}
	}
}

func relativeError(got, want []float32) float64 {
	return math.Sqrt(kernel.Active.SquaredDistance(got, want) / kernel.Dot(want, want))
}

func TestASlabHoldsAllThatItsRaysCross(t *testing.T) {
	for seed := range uint64(20) {
		g, slab := randomSlab(rand.New(rand.NewPCG(seed, 2)))
		const more = 5
		taller := Slab{slab.Rows, Span{slab.Slices.First - more, slab.Slices.End + more}}
		volume := noise(1, taller.Slices.Count()*g.Grid.Pixels())
		want, _ := project(t, g, taller, 1, volume, nil)
		got, _ := project(t, g, slab, 1, volume[more*g.Grid.Pixels():len(volume)-more*g.Grid.Pixels()], nil)
		if relativeError(got, want) > 1e-5 {
			t.Errorf("seed %d: more slices change the views by %g", seed, relativeError(got, want))
		}
	}
}

func balls() phantom.Volume {
	ball := func(xMM, yMM, zMM, radiusMM, perMM float64) phantom.Solid {
		return phantom.Solid{Ellipse: phantom.Ellipse{XMM: xMM, YMM: yMM, RadiusXMM: radiusMM, RadiusYMM: radiusMM, PerMM: perMM}, ZMM: zMM, HalfHeightMM: radiusMM}
	}
	return phantom.NewVolume(ball(5, -8, 10, 95, 0.02), ball(60, 50, 80, 30, 0.03), ball(-70, 20, -75, 35, 0.01))
}

// sampled averages eight points in each voxel.
func sampled(object phantom.Volume, g Geometry, slab Slab) (volume []float32) {
	for slice := slab.Slices.First; slice < slab.Slices.End; slice++ {
		image := make([]float32, g.Grid.Pixels())
		for _, dz := range []float64{-0.25, 0.25} {
			section := object.Section((g.CenterRow - float64(slice) + dz) * g.SliceMM())
			for i := range 4 * len(image) {
				xMM, yMM := g.place(i/4%g.Grid.Size, i/4/g.Grid.Size)
				image[i/4] += float32(section.At(xMM+(float64(i&1)-0.5)*g.Grid.PixelMM/2, yMM+(float64(i&2)-1)*g.Grid.PixelMM/4) / 8)
			}
		}
		volume = append(volume, image...)
	}
	return volume
}

func TestForwardMatchesAnalyticBalls(t *testing.T) {
	g := nineDegrees(63, 7)
	g.Orbit.AxisColumn, g.CenterRow = 28.3, 35.6
	scanner := rawsim.Instrument{
		Rows: g.Rows.End, PitchMM: g.Orbit.PitchMM, AxisColumn: g.Orbit.AxisColumn, RowOffset: g.CenterRow - float64(g.Rows.End-1)/2,
		SourceToAxisMM: g.Orbit.SourceToAxisMM, SourceToDetectorMM: g.Orbit.SourceToDetectorMM,
	}
	fine := g.SlabFor(Span{5, 60})
	half, coarse := g.Halved(fine)
	for _, level := range []struct {
		g                  Geometry
		slab               Slab
		bin, firstRow, bar float64
	}{{g, fine, 1, float64(fine.Rows.First), 0.012}, {half, coarse, 2, float64(fine.Rows.First), 0.025}} {
		got, _ := project(t, level.g, level.slab, 1, sampled(balls(), level.g, level.slab), nil)
		object, want, columns := balls(), make([]float32, len(got)), level.g.Orbit.Columns
		for i := range 4 * len(want) {
			row, view, column := i/4/level.g.Samples(), i/4%level.g.Samples()/columns, i/4%columns
			inPixel := func(index, half int) float64 { return (float64(index)+0.25+0.5*float64(half))*level.bin - 0.5 }
			want[i/4] += float32(scanner.Integral(object, g.Orbit.AnglesRad[view]*180/math.Pi, level.firstRow+inPixel(row, i&1), inPixel(column, i>>1&1)) / 4)
		}
		t.Logf("binned by %g, the views are off by %.2f %%", level.bin, 100*relativeError(got, want))
		if relativeError(got, want) > level.bar {
			t.Fail()
		}
	}
}

func TestAProjectionEndsWithItsContext(t *testing.T) {
	g := nineDegrees(16, 4)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := Interpolate(ctx, g, Slab{Span{0, 1}, Span{0, 1}}, 1, make([]float32, g.Grid.Pixels()), make([]float32, g.Samples()))
	if !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
