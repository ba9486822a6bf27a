package main

import (
	"os"
	"path/filepath"
	"testing"
)

func TestSimulateWritesWhatInspectExplains(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "scan")
	runProgram(t, exitDone, "simulate", "-o", dir, "--views", "60", "--columns", "64", "--rows", "1", "--range", "360", "--center", "30", "--flaws")
	if err := os.Remove(filepath.Join(dir, "angles.txt")); err != nil {
		t.Fatal(err)
	}
	wantText(t, runProgram(t, exitDone, "inspect", dir).stdout, "a turn of 360 degrees in steps of 6,", "(opposed views)", "rings", "mirrored")
	wantText(t, runProgram(t, exitRefused, "simulate", "-o", dir).stderr, "not an empty folder")
}

func TestSimulateRefusesAnImpossibleInstrument(t *testing.T) {
	for want, flags := range map[string][]string{
		"not a format":         {"--format", "png"},
		"--views":              {"--views", "-1"},
		"columns are outside":  {"--columns", "0"},
		"at most":              {"--rows", "30000"},
		"outside the detector": {"--center", "300"},
		"--source-to-detector": {"--source-to-axis", "600"},
		"16 bits":              {"--format", "dicom", "--photons", "1e6"},
	} {
		parent := t.TempDir()
		wantText(t, runProgram(t, exitRefused, append([]string{"simulate", "-o", filepath.Join(parent, "scan")}, flags...)...).stderr, want)
		if left := orFatal(os.ReadDir(parent))(t); len(left) > 0 {
			t.Errorf("%v left %v", flags, left)
		}
	}
}

func TestThePapersSolversTakeOnlyTheMiddleOfACone(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "cone")
	runProgram(t, exitDone, "simulate", "-o", dir, "--format", "npy", "--views", "60", "--columns", "64", "--rows", "20",
		"--source-to-axis", "600", "--source-to-detector", "1000")
	wantText(t, runProgram(t, exitRefused, "convert", dir, "-o", t.TempDir(), "--solver", "pdhg").stderr, "cone angle", "8:12", "--slices")
	if files := convertOne(t, dir, "--slices", "8:12", "--solver", "pdhg").files(t); len(files) != 4 {
		t.Errorf("%d slices were written, want 4", len(files))
	}
}
