package rawscan

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
	"github.com/imask-dicom/imask-dicom/recon"
)

var filters = []string{correctDeadPixels, correctDrift, correctSpots, correctRings}

func TestEachCorrectionRemovesItsFaultAndCanBeSkipped(t *testing.T) {
	in := fineInstrument()
	in.Photons = 1e6
	clean := measure(t, in)
	want := reconstruct(t, saved(t, clean, rawsim.NumPy).describe("center: 76.3").open(scan.Options{SkipCorrections: filters}), 0, recon.FBP)
	random := rand.New(rand.NewPCG(5, 6))
	gains := make([]float32, in.Columns)
	for column := range gains {
		gains[column] = 1 + 0.02*float32(random.NormFloat64())
	}
	gains[100], gains[101] = 1.15, 1.12
	rarely := func(value, fault float32) float32 {
		if random.IntN(200) == 0 {
			return fault
		}
		return value
	}
	dark := clean.Darks.Values[0]
	for correction, c := range map[string]struct {
		spoil func(view, column int, signal float32) float32
		// alsoSkipped would mend the same fault.
		alsoSkipped []string
		mostLeft    float64
	}{
		correctFlat:        {func(_, _ int, signal float32) float32 { return signal }, filters, 0.01},
		correctDark:        {func(_, _ int, signal float32) float32 { return signal }, filters, 0.01},
		correctNaN:         {func(_, _ int, signal float32) float32 { return rarely(signal, notMeasured) }, filters, 0.05},
		correctNonPositive: {func(_, _ int, signal float32) float32 { return rarely(signal, -5) }, filters, 0.05},
		correctSpots:       {func(_, _ int, signal float32) float32 { return rarely(signal, signal+8e5) }, nil, 0.1},
		correctDrift:       {func(view, _ int, signal float32) float32 { return signal * (0.7 + 0.02*float32(view%7)) }, nil, 0.02},
		correctRings:       {func(_, column int, signal float32) float32 { return signal * gains[column] }, []string{correctDeadPixels}, 0.5},
		correctDeadPixels: {func(_, column int, signal float32) float32 {
			if column == 0 || column == 50 || column == 95 || column == 96 {
				return 2e5
			}
			return signal
		}, []string{correctRings}, 0.05},
	} {
		m := clean
		random = rand.New(rand.NewPCG(7, 8))
		m.Projections.Values = slices.Clone(clean.Projections.Values)
		for i, count := range m.Projections.Values {
			m.Projections.Values[i] = dark + c.spoil(i/in.Columns, i%in.Columns, count-dark)
		}
		f := saved(t, m, rawsim.NumPy).describe("center: 76.3")
		with := f.open(scan.Options{SkipCorrections: c.alsoSkipped})
		without := f.open(scan.Options{SkipCorrections: append([]string{correction}, c.alsoSkipped...)})
		left := rmsDifference(reconstruct(t, with, 0, recon.FBP), want) / rmsDifference(reconstruct(t, without, 0, recon.FBP), want)
		t.Logf("%s leaves %.3f of the error", correction, left)
		if !(left <= c.mostLeft) || !slices.Contains(with.Layout().Corrections, correction) || slices.Contains(without.Layout().Corrections, correction) {
			t.Errorf("%s: ran %v, and when skipped %v", correction, with.Layout().Corrections, without.Layout().Corrections)
		}
	}
}

// Whatever is round about the axis stays in one column, just as a fault of the detector does.
func TestCorrectionsSpareASoundScanOfRoundThings(t *testing.T) {
	disc := func(xMM, radiusMM, perMM float64) phantom.Solid {
		return phantom.Solid{Ellipse: phantom.Ellipse{XMM: xMM, RadiusXMM: radiusMM, RadiusYMM: radiusMM, PerMM: perMM}, HalfHeightMM: 99, Cylinder: true}
	}
	for name, object := range map[string]phantom.Volume{
		"the body":          phantom.Body(),
		"a cylinder":        phantom.NewVolume(disc(0, 130, 0.0192)),
		"a tube and a wire": phantom.NewVolume(disc(0, 130, 0.03), disc(0, 126, -0.025), disc(0, 1.5, 0.1), disc(60, 2, -0.005)),
	} {
		in := fineInstrument()
		exact := must(in.Measure(t.Context(), object))(t)
		imageOf := func(m rawsim.Measurement, skipped []string) []float32 {
			// The flat field's own noise would make real rings.
			m.Flats = exact.Flats
			return reconstruct(t, saved(t, m, rawsim.NumPy).open(scan.Options{SkipCorrections: skipped}), 0, recon.FBP)
		}
		want := imageOf(exact, filters)
		in.Photons = 5e4
		noisy := must(in.Measure(t.Context(), object))(t)
		errorHU := func(image []float32) float64 { return 1000 * rmsDifference(image, want) / phantom.WaterPerMM }
		change, with, without := errorHU(imageOf(exact, nil)), errorHU(imageOf(noisy, nil)), errorHU(imageOf(noisy, filters))
		t.Logf("%s: exact data change by %.2f HU; noisy data err by %.2f HU, and %.2f uncorrected", name, change, with, without)
		if change > 0.1 || with > 1.01*without {
			t.Errorf("%s: the corrections did harm", name)
		}
	}
}

func TestAFlawedInstrumentGivesThePhantomsHU(t *testing.T) {
	in := fineInstrument()
	in.Photons, in.Flawed, in.Rows = 5e4, true, 2
	source := saved(t, measure(t, in), rawsim.NumPy).remove("angles.txt").open(scan.Options{})
	worst := worstRegionHU(t, source, recon.FBP)
	t.Logf("%.1f HU, axis off by %.2f", worst, axisOf(source)-in.AxisColumn)
	if worst > 10 || math.Abs(axisOf(source)-in.AxisColumn) > 0.2 {
		t.Error(source.Layout().Facts)
	}
}

func TestPhotonsAreTheCountsAboveTheDarkLevel(t *testing.T) {
	in := smallInstrument()
	in.AxisColumn = 31.5
	m := measure(t, in)
	source := saved(t, m, rawsim.NumPy).describe("center: 31.5").open(scan.Options{WantPhotons: true, SkipCorrections: filters})
	photons, columns := must(source.Read(t.Context(), 0))(t).Photons, source.Layout().Beam.Columns
	for column, count := range m.Projections.Values[:in.Columns] {
		if got, want := photons[column+(columns-in.Columns)/2], count-m.Darks.Values[0]; abs(got/want-1) > 1e-4 {
			t.Errorf("column %d has %g photons, want %g", column, got, want)
		}
	}
	logged := newFolder(t).put("proj.npy", integralsOf(m).NumPy()).open(scan.Options{WantPhotons: true})
	if must(logged.Read(t.Context(), 0))(t).Photons != nil {
		t.Error("line integrals gave photons")
	}
}

func TestARowThatTheBeamMissesIsEmptyAndMarked(t *testing.T) {
	m := measure(t, smallInstrument())
	random := rand.New(rand.NewPCG(7, 8))
	for _, values := range [][]float32{m.Projections.Values, m.Flats.Values} {
		for i := range values {
			if i/m.Columns%m.Rows == 0 {
				values[i] = m.Darks.Values[0] + float32(random.IntN(9)-4)
			}
		}
	}
	source := saved(t, m, rawsim.NumPy).open(scan.Options{})
	if empty := sinogramOf(t, source, 0); slices.Max(empty) != 0 || slices.Min(empty) != 0 || !assumes(source, "left empty") {
		t.Errorf("the row reaches %g, with %v", slices.Max(empty), source.Layout().Assumptions)
	}
}
