package arrayfile

import (
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func open(path string) (File, error) {
	if filepath.Ext(path) == ".npy" {
		return OpenNumPy(path)
	}
	if filepath.Ext(path) == ".png" {
		return OpenPNG(path)
	}
	return OpenTIFF(path)
}

func upTo(count int) []int {
	indices := make([]int, count)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

func readAll(t testing.TB, path string) (Array, error) {
	file, err := open(path)
	if err != nil {
		return Array{}, err
	}
	shape := file.Shape()
	array := Array{Shape: shape, Values: make([]float32, shape.Pages*shape.Rows*shape.Columns)}
	return array, file.Read(t.Context(), upTo(shape.Pages), upTo(shape.Rows), array.Values)
}

func writeFile(t testing.TB, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

// The files in testdata/forms were written by other programs: see make_forms.py.
func forms(t testing.TB) []string {
	t.Helper()
	paths, err := filepath.Glob("testdata/forms/*")
	if err != nil || len(paths) == 0 {
		t.Fatal("no files in testdata/forms", err)
	}
	return paths
}

func TestFilesOfOtherProgramsGiveTheirValues(t *testing.T) {
	pages, rows := []int{4, 0, 1}, []int{0, 3, 4, 5, 17}
	for _, path := range forms(t) {
		file, err := open(path)
		if err != nil {
			t.Errorf("%s: %v", path, err)
			continue
		}
		shape := Shape{Pages: 5, Rows: 18, Columns: 19}
		got := make([]float32, len(pages)*len(rows)*shape.Columns)
		if err := file.Read(t.Context(), pages, rows, got); err != nil || file.Shape() != shape {
			t.Errorf("%s: shape %v, %v", path, file.Shape(), err)
			continue
		}
		for i, value := range got {
			page, row, column := pages[i/shape.Columns/len(rows)], rows[i/shape.Columns%len(rows)], i%shape.Columns
			want := float32((37*page + 11*row + 29*(column/2)) % 251)
			if strings.Contains(path, "signed") {
				want -= 125
			}
			if !(math.Abs(float64(value-want)) < 1e-4) {
				t.Errorf("%s: page %d, row %d, column %d is %g, want %g", path, page, row, column, value, want)
				break
			}
		}
	}
}

func TestWrittenFilesAreReadByPython(t *testing.T) {
	python := testenv.Python(t, "tifffile", "python3-tifffile")
	dir := t.TempDir()
	array := Array{Shape: Shape{Pages: 2, Rows: 1, Columns: 3}, Values: []float32{0, 1, 2, 3, 4, 60000}}
	for _, name := range []string{"floats", "counts"} {
		array.Counts = name == "counts"
		writeFile(t, filepath.Join(dir, name+".tif"), array.TIFF())
		writeFile(t, filepath.Join(dir, name+".npy"), array.NumPy())
	}
	command := exec.Command(python, "-c", `
import numpy, tifffile
for name in "floats", "counts":
    for array in tifffile.imread(name + ".tif"), numpy.load(name + ".npy"):
        assert array.tolist() == [[[0, 1, 2]], [[3, 4, 60000]]], array`)
	command.Dir = dir
	if output, err := command.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestRandomArraysSurviveBothFormats(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	dir := t.TempDir()
	for range 50 {
		want := Array{Shape: Shape{1 + random.IntN(4), 1 + random.IntN(9), 1 + random.IntN(9)}, Counts: random.IntN(2) == 0}
		for range want.Pages * want.Rows * want.Columns {
			want.Values = append(want.Values, float32(random.IntN(1<<16)))
		}
		for name, data := range map[string][]byte{"a.tif": want.TIFF(), "a.npy": want.NumPy()} {
			writeFile(t, filepath.Join(dir, name), data)
			got, err := readAll(t, filepath.Join(dir, name))
			if err != nil || got.Shape != want.Shape || !slices.Equal(got.Values, want.Values) {
				t.Fatalf("%s of %v: got %v, %v", name, want, got, err)
			}
		}
	}
}

func TestUnusableFilesNameTheirCause(t *testing.T) {
	for name, want := range map[string]string{
		"colour.tif":          "in colour",
		"jpeg.tif":            "compression 7",
		"upside-down.tif":     "Orientation",
		"unequal-pages.tif":   "page 2 differs",
		"hyperstack.tif":      "several axes",
		"complex.npy":         "plain integers or floats",
		"four-dimensions.npy": "4 dimensions",
	} {
		if _, err := open(filepath.Join("testdata/refused", name)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error about %q", name, err, want)
		}
	}
}

func FuzzTIFF(f *testing.F)  { fuzzFormat(f, ".tif") }
func FuzzNumPy(f *testing.F) { fuzzFormat(f, ".npy") }

func fuzzFormat(f *testing.F, extension string) {
	for _, path := range forms(f) {
		if data, err := os.ReadFile(path); err == nil && filepath.Ext(path) == extension {
			f.Add(data)
		}
	}
	path := filepath.Join(f.TempDir(), "input"+extension)
	f.Fuzz(func(t *testing.T, data []byte) {
		writeFile(t, path, data)
		array, _ := readAll(t, path)
		if len(array.Values) > 2*maxInflation*len(data) {
			t.Errorf("%d bytes claimed %v", len(data), array.Shape)
		}
	})
}
