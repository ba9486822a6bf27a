package convert_test

import (
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/convert"
)

const outsideProgram = `package main

import (
	"cmp"
	"context"
	"log"
	"os"

	"github.com/imask-dicom/imask-dicom/convert"
)

func main() {
	result, err := convert.Run(context.Background(), os.Args[1], os.Args[2], convert.Options{})
	if err := cmp.Or(err, result.Err()); err != nil {
		log.Fatal(err)
	}
	log.Print(result.Series[0].Dir)
}
`

// outsideNames compiles only while another module can name every type that a caller meets.
const outsideNames = `package main

import "github.com/imask-dicom/imask-dicom/convert"

var _ error = &convert.Refusal{}
var _ = convert.Result{Series: []convert.Series{{}}, Skipped: []convert.Skipped{{Name: "", Reason: ""}}}
var _ = convert.Options{Settings: convert.DefaultSettings(), Key: (*convert.Key)(nil), OnProgress: func(convert.Progress) {}}
`

func TestAProgramInAnotherModuleConverts(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a program")
	}
	if lines := strings.Count(outsideProgram, "\n"); lines >= 20 {
		t.Errorf("the program has %d lines", lines)
	}
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name, text := range map[string]string{"main.go": outsideProgram, "names.go": outsideNames} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, args := range [][]string{
		{"mod", "init", "example.com/outside"},
		{"work", "init", ".", root},
		{"run", ".", filepath.Join(root, "testdata", "phantom"), "out"},
	} {
		command := exec.Command("go", args...)
		command.Dir = dir
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("go %s: %v\n%s", args[0], err, output)
		}
	}
	if written, _ := filepath.Glob(filepath.Join(dir, "out", "*", "*.dcm")); len(written) == 0 {
		t.Error("no slice was written")
	}
}

func TestRunLeavesTheCollectorAlone(t *testing.T) {
	const percent = 123
	defer debug.SetGCPercent(debug.SetGCPercent(percent))
	settings, calls := convert.DefaultSettings(), 0
	settings.Size, settings.Solver = 32, "fbp"
	result, err := convert.Run(t.Context(), "../testdata/phantom", t.TempDir(), convert.Options{Settings: settings, OnProgress: func(convert.Progress) {
		calls++
		if now := debug.SetGCPercent(percent); now != percent {
			t.Errorf("the collector's pace is %d", now)
		}
	}})
	if err := errors.Join(err, result.Err()); err != nil || calls != result.Series[0].Slices+1 {
		t.Fatalf("%d calls, error %v", calls, err)
	}
}

func TestSettingsFromAProgramAreChecked(t *testing.T) {
	for key, settings := range map[string]config.Reconstruction{
		"size": {Size: -1}, "weights": {Weights: "foton"}, "patient-position": {PatientPosition: "supine"}, "tolerance": {Tolerance: new(math.NaN())},
		"slices": {Slices: config.SliceRange{First: -1}}, "skip-corrections": {SkipCorrections: []string{"rings", "ring"}}, "lambda": {Lambda: 1, Strength: 2},
	} {
		_, err := convert.Run(t.Context(), "../testdata/phantom", t.TempDir(), convert.Options{Settings: &settings})
		if _, isRefusal := errors.AsType[*convert.Refusal](err); !isRefusal || !strings.Contains(err.Error(), key) {
			t.Errorf("%s: got %v", key, err)
		}
	}
	want := convert.DefaultSettings()
	want.PatientPosition, want.Slices.First, want.ZWeight, want.Seed = "HFS", 2, new(0.0), math.MaxUint64
	got, err := config.Reconstruction{PatientPosition: "hfs", Slices: want.Slices, ZWeight: new(0.0), Seed: want.Seed, Photons: want.Photons}.Checked()
	if diff := cmp.Diff(*want, got); err != nil || diff != "" {
		t.Errorf("error %v; settings (-want +got):\n%s", err, diff)
	}
}

func TestRunRefuses(t *testing.T) {
	for want, run := range map[string]func() (convert.Result, error){
		"no scan found": func() (convert.Result, error) {
			return convert.Run(t.Context(), t.TempDir(), t.TempDir(), convert.Options{})
		},
		"no output": func() (convert.Result, error) {
			return convert.Run(t.Context(), "../testdata/phantom", "", convert.Options{})
		},
		"LoadKey": func() (convert.Result, error) {
			return convert.Run(t.Context(), "../testdata/phantom", t.TempDir(), convert.Options{Key: new(convert.Key)})
		},
	} {
		_, err := run()
		if _, isRefusal := errors.AsType[*convert.Refusal](err); !isRefusal || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
}
