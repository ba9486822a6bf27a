package geometry_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

func turn(views int, firstDeg, stepDeg float64) []float64 {
	angles := make([]float64, views)
	for view := range angles {
		angles[view] = (firstDeg + stepDeg*float64(view)) * math.Pi / 180
	}
	return angles
}

// measureOrbit traces each ray from the source to its pixel, as a scanner's drawing would.
func measureOrbit(object phantom.Section, o geometry.Orbit) []float32 {
	sinogram := make([]float32, 0, len(o.AnglesRad)*o.Columns)
	for _, angle := range o.AnglesRad {
		sin, cos := math.Sincos(angle)
		for column := range o.Columns {
			var sum float64
			for _, part := range []float64{-0.25, 0.25} {
				normal, t := angle, (float64(column)+part-o.AxisColumn)*o.PitchMM
				if o.SourceToAxisMM != 0 {
					normal = math.Atan2(o.SourceToDetectorMM*cos+t*sin, t*cos-o.SourceToDetectorMM*sin) - math.Pi/2
					t = o.SourceToAxisMM * (sin*math.Cos(normal) - cos*math.Sin(normal))
				}
				sum += object.Integral(normal, t) / 2
			}
			sinogram = append(sinogram, float32(sum))
		}
	}
	return sinogram
}

func bodyOrbit(angles []float64, columns int, axis float64, isFan bool) geometry.Orbit {
	o := geometry.Orbit{AnglesRad: angles, Columns: columns, PitchMM: 2.5, AxisColumn: axis}
	if isFan {
		o.PitchMM, o.SourceToAxisMM, o.SourceToDetectorMM = 5, 500, 1000
	}
	return o
}

func TestRebinnedViewsAreTheAnalyticParallelOnes(t *testing.T) {
	object := phantom.Body().Section(0)
	shuffled := turn(240, 0, 1.5)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(shuffled), func(a, b int) { shuffled[a], shuffled[b] = shuffled[b], shuffled[a] })
	for name, c := range map[string]struct {
		orbit     geometry.Orbit
		wantViews int
	}{
		"half turn":               {bodyOrbit(turn(120, 0, 1.5), 150, 70.3, false), 120},
		"falling, from anywhere":  {bodyOrbit(turn(120, 33.3, -1.5), 150, 74.5, false), 120},
		"full turn with a repeat": {bodyOrbit(turn(241, 0, 1.5), 150, 77, false), 120},
		"interleaved full turn":   {bodyOrbit(turn(225, 0, 1.6), 150, 77, false), 225},
		"unsorted":                {bodyOrbit(shuffled, 150, 77, false), 120},
		"limited":                 {bodyOrbit(turn(81, -60, 1.5), 150, 74.5, false), 81},
		"far off centre":          {bodyOrbit(turn(240, 0, 1.5), 80, 6.2, false), 120},
		"far off, interleaved":    {bodyOrbit(turn(225, 0, 1.6), 80, 71.7, false), 225},
		"fan":                     {bodyOrbit(turn(241, 0, 1.5), 150, 72.4, true), 120},
		"short fan":               {bodyOrbit(turn(150, 10, 1.5), 150, 74.5, true), 120},
		"limited fan":             {bodyOrbit(turn(81, -60, 1.5), 150, 74.5, true), 53},
		"fan far off centre":      {bodyOrbit(turn(240, 0, 1.5), 80, 8.4, true), 120},
	} {
		for _, grid := range []geometry.Grid{{Size: 150, PixelMM: 2.5}, {Size: 101, PixelMM: 3.7}, {Size: 200, PixelMM: 1.9}} {
			rebinner, err := geometry.NewOrbitRebinner(c.orbit, grid, 0)
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			beam, measured := rebinner.Beam(), measureOrbit(object, c.orbit)
			got, want := rebinner.Sinogram(measured, false), object.AveragedSinogram(beam, 3)
			var squares float64
			for i := range got {
				squares += float64((got[i] - want[i]) * (got[i] - want[i]))
			}
			// A shift of a quarter of a column gives 0.03, of a peak of 6.
			if rms := math.Sqrt(squares / float64(len(got))); !(rms < 0.017) || beam.Views() != c.wantViews || !slices.IsSorted(beam.AnglesRad) {
				t.Errorf("%s on %v: %d views, RMS error %.4f", name, grid, beam.Views(), rms)
			}
			if radius := rebinner.SampleRadiusMM(measured); radius != 0 {
				t.Errorf("%s on %v: a sample that fits was given a radius of %g", name, grid, radius)
			}
		}
	}
}

func TestOpposedRaysAddTheirPhotons(t *testing.T) {
	orbit := bodyOrbit(turn(8, 0, 45), 100, 49.5, false)
	rebinner, err := geometry.NewOrbitRebinner(orbit, geometry.Grid{Size: 100, PixelMM: 2.5}, 2)
	if err != nil {
		t.Fatal(err)
	}
	photons := rebinner.Photons(slices.Repeat([]float32{100}, 800))
	if len(photons) != 2*rebinner.Beam().Columns || slices.Min(photons) < 199.9 || slices.Max(photons) > 200.1 {
		t.Errorf("%d samples of %g to %g photons, want two views of 200", len(photons), slices.Min(photons), slices.Max(photons))
	}
}

func TestACutOffDiscIsContinuedExactly(t *testing.T) {
	disc := phantom.Section{{RadiusXMM: 150, RadiusYMM: 150, PerMM: 0.02}}
	orbit := bodyOrbit(turn(20, 0, 9), 80, 39.5, false)
	rebinner, err := geometry.NewOrbitRebinner(orbit, geometry.Grid{Size: 130, PixelMM: 2.5}, 0)
	if err != nil {
		t.Fatal(err)
	}
	measured := measureOrbit(disc, orbit)
	if radius := rebinner.SampleRadiusMM(measured); math.Abs(radius-150) > 2.5 {
		t.Errorf("the radius is %g, want 150", radius)
	}
	var missed, total float64
	for i, want := range disc.Sinogram(rebinner.Beam()) {
		missed, total = missed+math.Abs(float64(rebinner.Sinogram(measured, true)[i]-want)), total+float64(want)
		if i == rebinner.Beam().Columns {
			break
		}
	}
	if missed > 0.015*total {
		t.Errorf("the continued view misses by %.1f%%", 100*missed/total)
	}
}

func TestImpossibleOrbitsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*geometry.Orbit){
		"outside the detector": func(o *geometry.Orbit) { o.AxisColumn = 150 },
		"does not lie between": func(o *geometry.Orbit) { o.SourceToDetectorMM = 400 },
		"120 degrees wide":     func(o *geometry.Orbit) { o.PitchMM = 200 },
		"not a finite number":  func(o *geometry.Orbit) { o.AnglesRad[3] = math.NaN() },
		"too few":              func(o *geometry.Orbit) { o.AnglesRad = o.AnglesRad[:5] },
	} {
		orbit := bodyOrbit(turn(240, 0, 1.5), 150, 74.5, true)
		change(&orbit)
		if _, err := geometry.NewOrbitRebinner(orbit, geometry.Grid{Size: 150, PixelMM: 2.5}, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}
