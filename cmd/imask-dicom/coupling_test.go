package main

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio"
)

// stackOf writes images as a series on the source's grid, and returns its folder.
func stackOf(t testing.TB, source *dicomio.Series, spacingMM float64, images [][]float32) string {
	t.Helper()
	dir := t.TempDir()
	output := dicomio.Output{Identity: source.Identity, SeriesUID: dicomio.NewUID("stack")}
	for index, values := range images {
		plane := source.Slices[0].Plane
		plane.PositionMM[2] += spacingMM * float64(index)
		image := dicomio.Image{Index: index, Plane: plane, Columns: source.Columns, Rows: source.Rows, PixelMM: source.PixelWidthMM, Values: values}
		putFile(t, orFatal(output.Encode(image))(t), dir, fmt.Sprintf("%d.dcm", index))
	}
	return dir
}

func discPixels(series *dicomio.Series, column, row int, radiusMM float64) (pixels []int) {
	for i := range series.Columns * series.Rows {
		if math.Hypot(float64(i%series.Columns-column), float64(i/series.Columns-row))*series.PixelWidthMM <= radiusMM {
			pixels = append(pixels, i)
		}
	}
	return pixels
}

func meanChangeHU(after, before []float32, counts func(pixel int) bool) float64 {
	var sum, count float64
	for i := range after {
		if counts(i) {
			sum, count = sum+float64(after[i]-before[i]), count+1
		}
	}
	return sum / count
}

func TestADiscInOneSliceStaysThere(t *testing.T) {
	const contrastHU, middle = 300, 2
	source, images := seriesFolder(realScan(t, "mayo-ldct")).read(t)
	images = images[3:8]
	spacingMM := source.Slices[1].Plane.PositionMM[2] - source.Slices[0].Plane.PositionMM[2]
	_, plain := convertOne(t, stackOf(t, source, spacingMM, images)).read(t)
	disc := discPixels(source, 150, 230, 5)
	for _, i := range disc {
		images[middle][i] += contrastHU
	}
	_, marked := convertOne(t, stackOf(t, source, spacingMM, images)).read(t)
	for index := middle - 1; index <= middle+1; index++ {
		share := meanChangeHU(marked[index], plain[index], func(i int) bool { return slices.Contains(disc, i) }) / contrastHU
		if t.Logf("slice %d has %.0f %%", index, 100*share); index == middle && !(share >= 0.7) || index != middle && !(share <= 0.15) {
			t.Error("its own slice should keep 70 %, and a neighbour get 15 % at most")
		}
	}
}

// The same slices lie on both sides of a border in the long series, and in one slab in the short one.
func TestTheBorderOfASlabDoesNotShow(t *testing.T) {
	source, images := seriesFolder(realScan(t, "mayo-ldct")).read(t)
	backwards := slices.Clone(images)
	slices.Reverse(backwards)
	long := slices.Concat(images, backwards)[:20]
	flags := []string{"--size", "256", "--views", "60", "--photons", "0", "--lambda", "0.1"}
	_, cut := convertOne(t, stackOf(t, source, 2, long), flags...).read(t)
	_, whole := convertOne(t, stackOf(t, source, 2, long[4:18]), flags...).read(t)
	for index := 8; index < 12; index++ {
		if missHU := windowedErrorHU(cut[index], whole[index-4]); missHU > 1 {
			t.Errorf("slice %d differs by %.2f HU", index, missHU)
		}
	}
}
