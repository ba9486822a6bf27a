package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// sampleScan is the scan of the README's first command.
const sampleScan = "../../testdata/phantom"

// seriesFolder is a folder of CT images.
type seriesFolder string

// convertOne converts an input that holds one scan into a new folder.
func convertOne(t testing.TB, input string, flags ...string) seriesFolder {
	t.Helper()
	output := runProgram(t, exitDone, append([]string{"convert", input, "-o", t.TempDir(), "--json"}, flags...)...)
	scans := parseJSON[convertSummary](t, output.stdout).Scans
	if len(scans) != 1 {
		t.Fatalf("%s holds %d scans", input, len(scans))
	}
	return seriesFolder(scans[0].Dir)
}

func parseJSON[T any](t testing.TB, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

func (f seriesFolder) report(t testing.TB) *report.Report {
	t.Helper()
	return orFatal(report.Read(string(f)))(t)
}

func (f seriesFolder) files(t testing.TB) []string {
	t.Helper()
	return orFatal(filepath.Glob(filepath.Join(string(f), "*.dcm")))(t)
}

// read returns the series and the HU of each of its slices.
func (f seriesFolder) read(t testing.TB) (*dicomio.Series, [][]float32) {
	t.Helper()
	series := orFatal(dicomio.OpenDir(t.Context(), string(f)))(t)
	images := make([][]float32, len(series.Slices))
	for i := range images {
		images[i] = make([]float32, series.Columns*series.Rows)
		orFatal(series.Slices[i].ReadHU(t.Context(), images[i]))(t)
	}
	return series, images
}

func orFatal[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// putFile writes a file and the folders above it, and returns its path.
func putFile(t testing.TB, content []byte, pathParts ...string) string {
	t.Helper()
	path := filepath.Join(pathParts...)
	err := os.MkdirAll(filepath.Dir(path), 0o700)
	if err == nil {
		err = os.WriteFile(path, content, 0o600)
	}
	return orFatal(path, err)(t)
}
