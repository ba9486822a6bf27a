package pipeline

import (
	"cmp"
	"context"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

func describedJob(t *testing.T, source string, change func(*config.Reconstruction)) *job {
	j := &job{Request: newRequest(t), layout: newFakeScan(1).layout}
	j.layout.Origin.Description = source
	change(&j.Settings)
	return j
}

func TestDescriptionNamesSourceAndSettings(t *testing.T) {
	type settings = config.Reconstruction
	for want, c := range map[string]struct {
		source string
		change func(*settings)
	}{
		"ImaSk HUBER, 30 views, research only":                          {"", func(*settings) {}},
		"Knee: ImaSk HUBER, 30 views, research only":                    {"Knee", func(s *settings) { s.Prior, s.ThicknessMM = "huber", 2 }},
		"Knee: ImaSk TV, 30 views, lambda 0.5, research only":           {"Knee", func(s *settings) { s.Lambda = 0.5 }},
		"FBP, 30 views, slices 4:, like, research only":                 {"", func(s *settings) { s.Solver, s.Strength, s.Slices.First, s.LikeDir = "fbp", 2, 4, "a" }},
		"Low dose projections: ImaSk HUBER, strength 2, research only":  {"Low dose projections", func(s *settings) { s.Strength = 2 }},
		"Low dose projections: l2, tolerance 0, size 64, research only": {"Low dose projections", func(s *settings) { s.Prior, s.Tolerance, s.Size = "l2", new(0.0), 64 }},
	} {
		if got := describedJob(t, c.source, c.change).description(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestAnyDescriptionFitsAndKeepsItsMarks(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		j := describedJob(t, rapid.StringN(0, 80, -1).Draw(r, "source"), func(s *config.Reconstruction) {
			s.Seed, s.Size = rapid.Uint64().Draw(r, "seed"), rapid.IntRange(0, 999).Draw(r, "size")
			s.Probabilities = rapid.SliceOfN(rapid.Float64Range(0, 1), 0, 4).Draw(r, "probabilities")
		})
		j.layout.Simulated = true
		if got := j.description(); length(got) > maxDescription || !strings.Contains(got, "simulated") || !strings.HasSuffix(got, researchOnly) {
			r.Fatalf("got %q", got)
		}
	})
	long := strings.Repeat("Abdomen ", 8)
	if usual := func(*config.Reconstruction) {}; describedJob(t, long+"1", usual).description() == describedJob(t, long+"2", usual).description() {
		t.Error("two long descriptions became one")
	}
}

func TestASettingThatAppliesToNoScanIsNamed(t *testing.T) {
	settings := newRequest(t).Settings
	settings.Photons, settings.ThicknessMM, settings.CenterColumn, settings.Unit, settings.Size = 5, 2, new(3.0), "relative", 64
	for _, c := range []struct {
		kinds []scan.Kind
		want  string
	}{
		{nil, "--photons --unit --thickness"},
		{[]scan.Kind{"", scan.CTPD}, "--photons"},
		{[]scan.Kind{"", scan.CTPD, scan.ImageSeries}, ""},
	} {
		var among []scan.Candidate
		for _, kind := range c.kinds {
			among = append(among, scan.Candidate{Kind: kind})
		}
		var named []string
		for _, warning := range settingWarnings(settings, newFakeScan(1).layout, likelyLayouts(among, settings)) {
			named = append(named, strings.Fields(warning)[0])
		}
		if got := strings.Join(named, " "); got != c.want {
			t.Errorf("among %q: %s", c.kinds, got)
		}
	}
}

func TestWindowAndMarkOfDatesAreKept(t *testing.T) {
	source := newFakeScan(1)
	source.layout.Origin = dicomio.Origin{Window: dicomio.Window{Center: -600, Width: 1500}, Dates: "MODIFIED"}
	header, err := part10.ReadHeader(filepath.Join(mustConvert(t, newRequest(t), source).Dir, "00001.dcm"))
	must(t, err)
	if got := dicomio.ReadOrigin(header.Dataset); got.Window != source.layout.Origin.Window || got.Dates != "MODIFIED" {
		t.Errorf("got %+v", got)
	}
}

// denseScan has one slice, which is no sample, at a hundred times the density.
type denseScan struct{ *fakeScan }

func (d denseScan) Read(ctx context.Context, index int) (scan.Slice, error) {
	slice, err := d.fakeScan.Read(ctx, index)
	for i := range slice.Sinogram {
		if index == 0 {
			slice.Sinogram[i] *= 100
		}
	}
	return slice, err
}

func TestOneSlopeServesASeriesAndClipsNothing(t *testing.T) {
	source := denseScan{newFakeScan(7)}
	source.layout.WaterPerMM = 0
	convert := func(threads int, chosen config.SliceRange) (slopes, peaks []float64, warnings []string) {
		request := newRequest(t)
		request.Threads, request.Settings.Solver, request.Settings.Slices = threads, solverFBP, chosen
		found := findingsOf(source.fakeScan)
		found.candidates[0].Open = func(context.Context, scan.Options) (scan.Scan, error) { return source, nil }
		result, err := convertAll(t.Context(), request, found)
		must(t, cmp.Or(err, result.Outcomes[0].Err))
		for _, slice := range result.Outcomes[0].Report.Slices {
			path, values := filepath.Join(result.Outcomes[0].Dir, slice.File), make([]float32, source.layout.Grid.Pixels())
			header, err := part10.ReadHeader(path)
			must(t, cmp.Or(err, readWritten(t.Context(), path, values)))
			slope, _ := header.Number(part10.RescaleSlope)
			slopes, peaks = append(slopes, slope), append(peaks, float64(slices.Max(values)))
		}
		return slopes, peaks, result.Outcomes[0].Report.Warnings
	}
	slopes, peaks, warnings := convert(1, config.SliceRange{})
	if len(slices.Compact(slopes[1:])) != 1 || math.Abs(peaks[0]/peaks[1]-100) > 10 || len(warnings) != 1 || !strings.Contains(warnings[0], "1 of 7 slices") {
		t.Errorf("the slopes are %v, the peaks %v and the warnings %q", slopes, peaks, warnings)
	}
	if some, _, warnings := convert(3, config.SliceRange{First: 6}); some[0] != slopes[1] || len(warnings) > 0 {
		t.Errorf("the last slice alone has the slope %g, and %q", some[0], warnings)
	}
}
