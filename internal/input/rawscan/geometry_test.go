package rawscan

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
	"github.com/imask-dicom/imask-dicom/recon"
)

func asFan(in *rawsim.Instrument) {
	in.AnglesDeg, in.PitchMM, in.SourceToAxisMM, in.SourceToDetectorMM = rawsim.EvenAngles(240, 360), 4.2, 600, 1000
}

func TestEveryGeometryGivesThePhantomsHU(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for name, c := range map[string]struct {
		change      func(in *rawsim.Instrument)
		dropsAngles bool
	}{
		"half turn":          {func(*rawsim.Instrument) {}, true},
		"half turn and end":  {func(in *rawsim.Instrument) { in.AnglesDeg = append(in.AnglesDeg, 180) }, true},
		"full turn and end":  {func(in *rawsim.Instrument) { in.AnglesDeg = append(rawsim.EvenAngles(175, 360), 360) }, true},
		"falling":            {func(in *rawsim.Instrument) { in.AnglesDeg = rawsim.EvenAngles(180, -180) }, false},
		"half turn, shifted": {func(in *rawsim.Instrument) { in.Columns = 240 }, true},
		"far off centre": {func(in *rawsim.Instrument) {
			in.AnglesDeg, in.Columns, in.AxisColumn = rawsim.EvenAngles(240, 360), 85, 8.4
		}, true},
		"uneven": {func(in *rawsim.Instrument) {
			for view := range in.AnglesDeg {
				in.AnglesDeg[view] += 1.5*random.Float64() - 70
			}
		}, false},
		"fan":           {asFan, true},
		"clockwise fan": {func(in *rawsim.Instrument) { asFan(in); in.AnglesDeg = rawsim.EvenAngles(240, -360) }, true},
		"short fan":     {func(in *rawsim.Instrument) { asFan(in); in.AnglesDeg = rawsim.EvenAngles(150, 225) }, false},
		"offset fan":    {func(in *rawsim.Instrument) { asFan(in); in.Columns = 88 }, false},
	} {
		t.Run(name, func(t *testing.T) {
			in := fineInstrument()
			c.change(&in)
			f := saved(t, measure(t, in), rawsim.NumPy)
			if c.dropsAngles {
				f.remove("angles.txt")
			}
			source := f.open(scan.Options{})
			worst, layout := worstRegionHU(t, source, recon.FBP), source.Layout()
			t.Logf("%.1f HU, axis off by %.2f", worst, axisOf(source)-in.AxisColumn)
			if worst > 5 || math.Abs(axisOf(source)-in.AxisColumn) > 0.1 || assumes(source, "wider") {
				t.Errorf("%v\n%v", layout.Facts, layout.Assumptions)
			}
			if widthMM := float64(layout.Crop.Dx()) * layout.Grid.PixelMM; widthMM < 2*phantom.BodyRadiusMM {
				t.Errorf("the image is %g mm wide, and cuts the body", widthMM)
			}
		})
	}
}

func TestTheLargestSizeIsTakenWithTheAxisOffTheMiddle(t *testing.T) {
	in := fineInstrument()
	in.AxisColumn = float64(in.Columns) / 2
	layout := saved(t, measure(t, in), rawsim.NumPy).open(scan.Options{Size: 8192}).Layout()
	if layout.Grid.Size != 8192 || layout.Crop.Dx() != 8192 {
		t.Errorf("got %v of %v", layout.Crop, layout.Grid)
	}
}

func TestAChosenGridKeepsTheValuesAndTheMiddle(t *testing.T) {
	f := saved(t, measure(t, fineInstrument()), rawsim.NumPy)
	for _, options := range []scan.Options{{Size: 100}, {PixelMM: 1.9}, {Size: 41, PixelMM: 3}, {Size: 200, PixelMM: 2.4, Views: 120}} {
		source := f.open(options)
		layout := source.Layout()
		size, pixelMM := layout.Crop.Dx(), layout.Grid.PixelMM
		middle := layout.Planes[0].Shifted(float64(size-1)/2*pixelMM, float64(size-1)/2*pixelMM).PositionMM
		if options.Size != 0 && size != options.Size || options.PixelMM != 0 && pixelMM != options.PixelMM ||
			options.Views != 0 && layout.Beam.Views() != options.Views ||
			layout.Crop.Min.X+layout.Crop.Max.X != layout.Grid.Size || math.Hypot(middle[0], middle[1]) > 1e-9 {
			t.Errorf("%+v gave %v of %v about %v", options, layout.Crop, layout.Grid, middle)
		}
		if worst := worstRegionHU(t, source, recon.FBP); worst > 5 {
			t.Errorf("%+v: a region is off by %.1f HU", options, worst)
		}
	}
}

func TestASampleWiderThanTheDetectorHasNoBrightRim(t *testing.T) {
	in := fineInstrument()
	in.Columns, in.AxisColumn, in.PitchMM, in.AnglesDeg, in.Photons = 64, 31.8, 3, rawsim.EvenAngles(96, 180), 5e4
	f := saved(t, measure(t, in), rawsim.NumPy)
	rimErrorHU := func(solver recon.Solver, skipped ...string) float64 {
		source := f.open(scan.Options{SkipCorrections: skipped})
		if !assumes(source, "wider than the detector") || slices.Contains(source.Layout().Corrections, correctDrift) {
			t.Errorf("assumed %v, corrected %v", source.Layout().Assumptions, source.Layout().Corrections)
		}
		image, worst := reconstruct(t, source, 0, solver), 0.0
		// These patches of water touch the edge of the field, 96 mm from the axis.
		for _, angleDeg := range []float64{50, 130, 215, 315} {
			sin, cos := math.Sincos(angleDeg * degree)
			patch := phantom.Region{XMM: 89 * cos, YMM: 89 * sin, RadiusMM: 5}

			worst = max(worst, math.Abs(toHU(patch.Mean(image, source.Layout().Grid))))
		}
		return worst
	}
	direct, iterated, without := rimErrorHU(recon.FBP), rimErrorHU(""), rimErrorHU(recon.FBP, correctTruncation)
	t.Logf("the rim is off by %.0f HU with FBP and %.0f with the default, against %.0f uncorrected", direct, iterated, without)
	if max(direct, iterated) > 80 || without < 500 {
		t.Error("that is a rim")
	}
}

func TestRowsOfAirDoNotHideTheAxis(t *testing.T) {
	in := smallInstrument()
	in.Rows, in.Photons = 70, 2000
	bead := func(xMM, yMM, radiusMM float64) phantom.Solid {
		return phantom.Solid{Ellipse: phantom.Ellipse{XMM: xMM, YMM: yMM, RadiusXMM: radiusMM, RadiusYMM: radiusMM, PerMM: 0.01}, ZMM: -170, HalfHeightMM: 20}
	}
	m := must(in.Measure(t.Context(), phantom.NewVolume(bead(50, 60, 50), bead(-40, -80, 30))))(t)
	source := saved(t, m, rawsim.NumPy).remove("angles.txt").open(scan.Options{})
	if math.Abs(axisOf(source)-in.AxisColumn) > 0.2 {
		t.Errorf("the axis is at %g, want %g", axisOf(source), in.AxisColumn)
	}
	// The rows span several bands, which are read here in an awkward order.
	for _, row := range []int{63, 0, 40, 62, 17, 69} {
		if showsBead := slices.Max(sinogramOf(t, source, row)) > 0.5; showsBead != (row == 62 || row == 63) {
			t.Errorf("row %d shows a bead: %t", row, showsBead)
		}
	}
}

func TestRowsBeyondTheConeLimitAreRefused(t *testing.T) {
	in := smallInstrument()
	asFan(&in)
	in.AnglesDeg, in.PitchMM, in.Rows = rawsim.EvenAngles(60, 360), 10, 10
	source := saved(t, measure(t, in), rawsim.NumPy).open(scan.Options{FlatRows: true})
	// One degree is 17.5 mm at the detector.
	if limit := source.Layout().Limit; limit == nil || limit.First != 3 || limit.End != 7 {
		t.Fatalf("the limit is %v, want 3:7", limit)
	}
	sinogramOf(t, source, 3)
	_, err := source.Read(t.Context(), 7)
	if _, isRefusal := errors.AsType[*scan.Refusal](err); !isRefusal || !strings.Contains(err.Error(), "cone angle") {
		t.Errorf("row 7 gave %v", err)
	}
}

func TestDoubtsAboutStatedGeometryAreMarked(t *testing.T) {
	m := measure(t, smallInstrument())
	if source := saved(t, m, rawsim.NumPy).open(scan.Options{}); len(source.Layout().Assumptions) > 0 {
		t.Errorf("a fully described scan assumed %v", source.Layout().Assumptions)
	}
	if source := saved(t, m, rawsim.NumPy).describe("center: 35").open(scan.Options{}); axisOf(source) != 35 || !assumes(source, "put it at 30.") {
		t.Errorf("a wrong centre: %v", source.Layout().Assumptions)
	}
	in := smallInstrument()
	in.AxisColumn += 3
	for i, count := range measure(t, in).Projections.Values {
		if i/in.Columns%in.Rows == 2 {
			m.Projections.Values[i] = count
		}
	}
	if source := saved(t, m, rawsim.NumPy).open(scan.Options{}); !assumes(source, "taken as upright") {
		t.Errorf("a tilted axis: %v", source.Layout().Assumptions)
	}
	in.AnglesDeg = rawsim.EvenAngles(60, 120)
	source := saved(t, measure(t, in), rawsim.NumPy).open(scan.Options{})
	if !assumes(source, "only 118 of 180") || !assumes(source, "centre of mass") || math.Abs(axisOf(source)-in.AxisColumn) > 0.3 {
		t.Errorf("a limited range: %v, %v", source.Layout().Facts, source.Layout().Assumptions)
	}
}

func TestEveryPositionTurnsTheVolumeAndNoneMirrorsIt(t *testing.T) {
	f := saved(t, measure(t, smallInstrument()), rawsim.NumPy).text(descriptionName, "pixel_mm: 6")
	// The patient's direction that points at the floor, and whether the first row is nearest the head.
	for position, want := range map[string][4]float64{
		"": {0, 1, 0, 1}, "FFP": {0, -1, 0, 1}, "FFDR": {-1, 0, 0, 1}, "FFDL": {1, 0, 0, 1},
		"HFS": {0, 1, 0, -1}, "HFP": {0, -1, 0, -1}, "HFDR": {-1, 0, 0, -1}, "HFDL": {1, 0, 0, -1},
	} {
		source := f.open(scan.Options{PatientPosition: position})
		planes := source.Layout().Planes
		_, _, depthMM := planes[0].OffsetTo(planes[1])
		if [3]float64(planes[0].Orientation[3:]) != [3]float64(want[:3]) || planes[0].PositionMM[2] != 6*want[3] ||
			depthMM != -6 || assumes(source, "feet first") != (position == "") {
			t.Errorf("%q: %v", position, planes)
		}
	}
}

func TestOpposedRaysNameAWrongDistanceAndAFanTakenForParallel(t *testing.T) {
	in := fineInstrument()
	asFan(&in)
	in.Photons = 1e4
	f := saved(t, measure(t, in), rawsim.NumPy)
	if source := f.open(scan.Options{}); len(source.Layout().Assumptions) > 0 {
		t.Errorf("the true distances gave %v", source.Layout().Assumptions)
	}
	source := f.text(descriptionName, "pixel_mm: 4.2\nsource_to_axis_mm: 600\nsource_to_detector_mm: 640").open(scan.Options{})
	if !assumes(source, "the detector about 99") {
		t.Errorf("a wrong distance gave %v", source.Layout().Assumptions)
	}
	// In this much noise the fan is too faint to refuse.
	in.AnglesDeg, in.Photons, in.PitchMM, in.SourceToAxisMM, in.SourceToDetectorMM = rawsim.EvenAngles(200, 200), 400, 3, 1700, 2100
	source = saved(t, measure(t, in), rawsim.NumPy).text(descriptionName, "").open(scan.Options{})
	if !assumes(source, "fan or cone beam") {
		t.Errorf("a short fan gave %v", source.Layout().Assumptions)
	}
}
