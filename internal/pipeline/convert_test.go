package pipeline

import (
	"bytes"
	"context"
	"errors"
	"image"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/deidentify"
)

func readHU(t *testing.T, dir string, index int) []float32 {
	t.Helper()
	series, err := dicomio.OpenDir(t.Context(), dir)
	must(t, err)
	values := make([]float32, series.Columns*series.Rows)
	_, err = series.Slices[index].ReadHU(t.Context(), values)
	must(t, err)
	return values
}

func TestThreadsChangeNoByte(t *testing.T) {
	for _, sliceCount := range []int{1, 5} {
		var want map[string][]byte
		for _, threads := range []int{1, 2, 7} {
			request := newRequest(t)
			request.Threads = threads
			got := filesIn(t, mustConvert(t, request, newFakeScan(sliceCount)).Dir, "*.dcm")
			if want == nil {
				want = got
			}
			if len(got) != sliceCount || !reflect.DeepEqual(got, want) {
				t.Errorf("%d slices on %d threads differ from those on one", sliceCount, threads)
			}
		}
	}
}

func TestASliceIsTheSameWhicheverOthersAreChosen(t *testing.T) {
	request := newRequest(t)
	whole := mustConvert(t, request, newFakeScan(6))
	request.Settings.Slices = config.SliceRange{First: 4, End: 5}
	part := mustConvert(t, request, newFakeScan(6))
	if got, want := part.Report.Solver.Lambda, whole.Report.Solver.Lambda; got != want || want <= 0 {
		t.Errorf("the weight is %g for one slice and %g for all", got, want)
	}
	if !slices.Equal(readHU(t, part.Dir, 0), readHU(t, whole.Dir, 4)) {
		t.Error("slice 4 alone differs from slice 4 of the whole series")
	}
}

func TestSlicesOfAirDoNotSetTheWeight(t *testing.T) {
	request := newRequest(t)
	// Neighbours lower the weight too.
	request.Settings.Slices.End, request.Settings.ZWeight = 1, new(0.0)
	want := mustConvert(t, request, newFakeScan(1)).Report.Solver
	for _, sliceCount := range []int{2, 30} {
		source := newFakeScan(sliceCount)
		source.isAir = func(index int) bool { return index > 0 }
		if diff := cmp.Diff(want, mustConvert(t, request, source).Report.Solver); diff != "" {
			t.Errorf("one slice with the object among %d: %s", sliceCount, diff)
		}
	}
	empty := newFakeScan(3)
	empty.isAir = func(int) bool { return true }
	mustConvert(t, request, empty)
}

func TestCropIsAWindowOnTheWholeImage(t *testing.T) {
	source := newFakeScan(1)
	whole := readHU(t, mustConvert(t, newRequest(t), source).Dir, 0)
	source.layout.Crop = image.Rect(3, 11, 30, 25)
	cropped := readHU(t, mustConvert(t, newRequest(t), source).Dir, 0)
	for row := range 14 {
		if !slices.Equal(cropped[row*27:][:27], whole[(row+11)*40+3:][:27]) {
			t.Fatalf("row %d differs", row)
		}
	}
}

func TestEveryChangeGivesANewSeriesInTheSameStudy(t *testing.T) {
	first := mustConvert(t, newRequest(t), newFakeScan(2)).Report.Series
	seen := map[string]string{first.UID: "nothing"}
	for name, change := range map[string]func(*Request, *fakeScan){
		"strength": func(r *Request, _ *fakeScan) { r.Settings.Strength = 2 },
		"seed":     func(r *Request, _ *fakeScan) { r.Settings.Seed = 1 },
		"solver":   func(r *Request, _ *fakeScan) { r.Settings.Solver = solverFBP },
		"slices":   func(r *Request, _ *fakeScan) { r.Settings.Slices.End = 1 },
		"axis":     func(_ *Request, s *fakeScan) { s.layout.Beam.AxisColumn += 0.25 },
		"content":  func(_ *Request, s *fakeScan) { s.content = "other" },
	} {
		request, source := newRequest(t), newFakeScan(2)
		change(&request, source)
		series := mustConvert(t, request, source).Report.Series
		if other, isRepeat := seen[series.UID]; isRepeat {
			t.Errorf("changing %s gives the UID of changing %s", name, other)
		}
		seen[series.UID] = name
		if sameStudy := series.StudyUID == first.StudyUID; sameStudy != (name != "content") {
			t.Errorf("changing %s: same study is %t", name, sameStudy)
		}
	}
}

func TestABadScanFailsAloneAndLeavesNothing(t *testing.T) {
	errDisk := errors.New("the disk went away")
	for name, test := range map[string]struct {
		fault     func() error
		permanent bool
	}{
		"refusal": {func() error { return scan.Refuse(errors.New("damaged")) }, true},
		"panic":   {func() error { panic("a bug") }, true},
		"disk":    {func() error { return errDisk }, false},
	} {
		// Slice 3 is read for the weight, and slice 4 by a worker.
		for _, badIndex := range []int{3, 4} {
			request, bad := newRequest(t), newFakeScan(6)
			request.Threads, bad.content = 2, "bad"
			bad.onRead = func(index int) error {
				if index == badIndex {
					return test.fault()
				}
				return nil
			}
			result, err := convertAll(t.Context(), request, findingsOf(bad, newFakeScan(1)))
			must(t, err)
			if err := result.Outcomes[0].Err; err == nil || fault.IsPermanent(err) != test.permanent {
				t.Errorf("%s in slice %d: got %v", name, badIndex, err)
			}
			must(t, result.Outcomes[1].Err)
			if diff := cmp.Diff([]string{filepath.Base(result.Outcomes[1].Dir)}, namesIn(request.OutputDir)); diff != "" {
				t.Errorf("%s in slice %d: %s", name, badIndex, diff)
			}
		}
	}
}

func TestCancellingAtAnySliceLeavesNothing(t *testing.T) {
	for stopAt := range 4 {
		ctx, cancel := context.WithCancel(t.Context())
		request := newRequest(t)
		request.OnProgress = func(progress Progress) {
			if progress.Done == stopAt {
				cancel()
			}
		}
		if _, err := convertAll(ctx, request, findingsOf(newFakeScan(3))); !errors.Is(err, context.Canceled) {
			t.Errorf("after %d slices: got %v", stopAt, err)
		}
		if _, err := os.Stat(request.OutputDir); err == nil {
			t.Errorf("after %d slices: left %q", stopAt, namesIn(request.OutputDir))
		}
		cancel()
	}
}

func TestHittingTheCapWarnsUnlessItWasAskedFor(t *testing.T) {
	request := newRequest(t)
	if warnings := mustConvert(t, request, newFakeScan(2)).Report.Warnings; len(warnings) != 0 {
		t.Errorf("the defaults warn: %q", warnings)
	}
	request.Settings.Iterations = 2
	if warnings := mustConvert(t, request, newFakeScan(2)).Report.Warnings; len(warnings) != 1 || !strings.HasPrefix(warnings[0], "2 of 2 slices hit the cap") {
		t.Errorf("got %q", warnings)
	}
	request.Settings.Tolerance = new(0.0)
	if warnings := mustConvert(t, request, newFakeScan(2)).Report.Warnings; len(warnings) != 0 {
		t.Errorf("tolerance 0 warns: %q", warnings)
	}
}

func TestAssumptionsReachTheWarningsAndEverySlice(t *testing.T) {
	const text = "the patient lay feet first"
	source := newFakeScan(2)
	source.layout.Assumptions = []scan.Assumption{{Key: scan.KeyPatientPosition, Text: text}}
	outcome := mustConvert(t, newRequest(t), source)
	if !slices.Contains(outcome.Report.Warnings, text+" (see patient-position)") {
		t.Errorf("got warnings %q", outcome.Report.Warnings)
	}
	for name, content := range filesIn(t, outcome.Dir, "*.dcm") {
		if !bytes.Contains(content, []byte(text)) {
			t.Errorf("%s does not tell the assumption", name)
		}
	}
}

func TestUnusableRequestsAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Request, *fakeScan){
		"slices are 0:2":      func(r *Request, _ *fakeScan) { r.Settings.Slices.End = 3 },
		"past the end":        func(r *Request, _ *fakeScan) { r.Settings.Slices.First = 2 },
		"needs photon counts": func(r *Request, _ *fakeScan) { r.Settings.Weights = weightsPhotons },
		"no slices":           func(_ *Request, s *fakeScan) { s.layout.Planes = nil },
		"image size":          func(_ *Request, s *fakeScan) { s.layout.Grid.Size = 1 << 20 },
		"not finite":          func(_ *Request, s *fakeScan) { s.layout.WaterPerMM = math.Inf(1) },
	} {
		request, source := newRequest(t), newFakeScan(2)
		spoil(&request, source)
		if err := convertOne(t, request, source).Err; !fault.IsPermanent(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
}

func TestDeidentifiedOutputNamesNobody(t *testing.T) {
	keyPath := filepath.Join(t.TempDir(), "key")
	must(t, os.WriteFile(keyPath, []byte(strings.Repeat("0123456789abcdef", 4)), 0o600))
	key, err := deidentify.LoadKey(keyPath)
	must(t, err)
	source := newFakeScan(2)
	source.layout.Skipped = []scan.Skipped{{Name: "secret-copy", Reason: "a copy"}}
	found := findingsOf(source)
	found.skipped = []scan.Skipped{{Name: "secret-folder/secret.txt", Reason: "not part of any scan"}}

	for key, wantSecrets := range map[*deidentify.Key]int{nil: 3, key: 0} {
		request := newRequest(t)
		request.Key = key
		result, err := convertAll(t.Context(), request, found)
		must(t, errors.Join(err, result.Outcomes[0].Err))
		secrets := 0
		for _, content := range filesIn(t, result.Outcomes[0].Dir, "*") {
			if bytes.Contains(bytes.ToLower(content), []byte("secret")) {
				secrets++
			}
		}
		if secrets != wantSecrets {
			t.Errorf("%d files name the patient or a file, want %d", secrets, wantSecrets)
		}
	}
}

func TestAReportNamesNoFileFromOtherFolders(t *testing.T) {
	found := findingsOf(newFakeScan(1))
	found.skipped = []scan.Skipped{{Name: "secret-folder/notes.txt"}, {Name: "other-patient/notes.txt"}}
	result, err := convertAll(t.Context(), newRequest(t), found)
	must(t, errors.Join(err, result.Outcomes[0].Err))
	if diff := cmp.Diff(found.skipped[:1], result.Outcomes[0].Report.Input.Skipped); diff != "" {
		t.Error(diff)
	}
}
