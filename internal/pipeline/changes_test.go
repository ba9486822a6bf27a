package pipeline

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// sampleRequest converts a copy of the sample scan.
func sampleRequest(t *testing.T) Request {
	request := newRequest(t)
	request.Input.Path = t.TempDir()
	request.Settings.Solver, request.Settings.Size, request.Settings.Slices.End = solverFBP, 32, 1
	must(t, os.CopyFS(request.Input.Path, os.DirFS("../../testdata/phantom")))
	return request
}

func TestAScanThatChangesWhileItIsReadFails(t *testing.T) {
	create := func(path string) error { return os.WriteFile(path, nil, 0o600) }
	for name, test := range map[string]struct {
		change func(path string) error
		fails  bool
	}{
		"projections.tif": {func(path string) error { return os.Chtimes(path, time.Time{}, time.Unix(1, 0)) }, true},
		"flats.tif":       {func(path string) error { return os.Truncate(path, 100) }, true},
		"angles.txt":      {os.Remove, true},
		"flats_after.tif": {create, true},
		"notes.doc":       {create, false},
		"darks.tif":       {func(path string) error { return os.Chmod(path, 0o400) }, false},
	} {
		request := sampleRequest(t)
		change := sync.OnceFunc(func() { must(t, test.change(filepath.Join(request.Input.Path, name))) })
		request.OnProgress = func(Progress) { change() }
		result, err := Convert(t.Context(), request)
		must(t, err)
		err = result.Outcomes[0].Err
		if (err != nil) != test.fails || test.fails && (!strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), "changed while")) {
			t.Errorf("%s: got %v", name, err)
		}
		if written := namesIn(request.OutputDir); test.fails && len(written) > 0 {
			t.Errorf("%s: the output holds %v", name, written)
		}
	}
}

func TestTheFilesOfAFailedScanAreNotCalledSkipped(t *testing.T) {
	request := sampleRequest(t)
	must(t, os.Remove(filepath.Join(request.Input.Path, "scan.yaml")))
	must(t, os.CopyFS(request.Input.Path, folderOf("scan.yaml", "projections: none.tif", "more/a.txt", "", "far/away/b.txt", "", "c.tif.part", "")))
	want := []scan.Skipped{{Name: "c.tif.part", Reason: "a temporary file"}, {Name: "far/away/b.txt", Reason: "not part of any scan"}}
	result, err := Convert(t.Context(), request)
	must(t, err)
	_, inspected, err := Inspect(t.Context(), request.Input, request.Settings, 1)
	must(t, err)
	if diff := cmp.Diff(want, result.Skipped) + cmp.Diff(want, inspected); diff != "" || result.Outcomes[0].Err == nil {
		t.Errorf("error %v; skipped (-want +got):\n%s", result.Outcomes[0].Err, diff)
	}
}
