package main

import (
	"encoding/csv"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// studyTable returns the cells of a CSV file by the row's leading cells and the column's name.
func studyTable(t *testing.T, dir, name string, keyColumns int) func(row, column string) float64 {
	file := orFatal(os.Open(filepath.Join(dir, name)))(t)
	defer file.Close()
	rows, cells := orFatal(csv.NewReader(file).ReadAll())(t), map[[2]string]string{}
	for _, row := range rows[1:] {
		for i, column := range rows[0] {
			cells[[2]string{filepath.ToSlash(filepath.Join(row[:keyColumns]...)), column}] = row[i]
		}
	}
	return func(row, column string) float64 {
		return orFatal(strconv.ParseFloat(cells[[2]string{row, column}], 64))(t)
	}
}

// The constants hardly depend on the size, so a small image has those of 512².
func TestStudyReproducesTheTheory(t *testing.T) {
	if testing.Short() {
		t.Skip("runs some forty solvers")
	}
	dir := filepath.Join(t.TempDir(), "study")
	runProgram(t, exitDone, "study", "-o", dir, "--size", "48", "--views", "20", "--seeds", "2")
	theory, summary := studyTable(t, dir, "theory.csv", 1), studyTable(t, dir, "summary.csv", 2)
	for levels, want := range map[string][3]float64{"1": {2.460, 0.0326, 0.9684}, "2": {1.739, 0.0322, 0.9688}, "4": {1.230, 0.0313, 0.9696}} {
		for i, column := range []string{"L_bar", "sigma_star", "theta_star"} {
			if got := theory(levels, column); math.Abs(got/want[i]-1) > 0.02 {
				t.Errorf("%s levels: %s is %g, want %g", levels, column, got, want[i])
			}
		}
		if rate := summary("l2/ImaSk r="+levels, "rate"); rate > theory(levels, "theta_star") {
			t.Errorf("%s levels: the rate %g is slower than θ*", levels, rate)
		}
	}
	if one, four := summary("l2/ImaSk r=1", "pairs"), summary("l2/ImaSk r=4", "pairs"); four > 0.6*one {
		t.Errorf("four levels take %g pairs, and one takes %g", four, one)
	}
	for _, name := range []string{"l2", "steps", "square", "tv", "sketches"} {
		file := orFatal(os.Open(filepath.Join(dir, name+".png")))(t)
		orFatal(png.Decode(file))(t)
		file.Close()
	}
	runProgram(t, exitRefused, "study", "-o", dir, "--size", "48")
}

func TestStudyTakesASliceOfAScan(t *testing.T) {
	dir := t.TempDir()
	runProgram(t, exitRefused, "study", t.TempDir(), "-o", dir)
	runProgram(t, exitRefused, "study", "-o", dir, "--size", "4")
	if testing.Short() {
		return
	}
	runProgram(t, exitDone, "study", "../../testdata/phantom", "-o", dir, "--size", "16", "--views", "8", "--seeds", "1")
	if runs := studyTable(t, dir, "summary.csv", 2)("tv/default", "arrived"); runs != 1 {
		t.Errorf("%g runs of the default arrived", runs)
	}
}
