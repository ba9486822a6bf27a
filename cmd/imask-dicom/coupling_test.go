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

// The noise moves one disc's contrast by about 4 % of it, so the test takes the mean of many.
func TestADiscInOneSliceStaysThere(t *testing.T) {
	const contrastHU, spacingMM = 300, 2
	source, images := seriesFolder(realScan(t, "mayo-ldct")).read(t)
	_, plain := convertOne(t, stackOf(t, source, spacingMM, images)).read(t)
	inDisc, markedSlices := make([]bool, len(images[0])), []int{2, 5, 9}
	for _, place := range [][2]int{{150, 230}, {120, 280}, {200, 190}, {256, 200}, {330, 230}, {380, 280}, {180, 300}, {256, 256}, {300, 170}} {
		for _, i := range discPixels(source, place[0], place[1], 5) {
			inDisc[i] = true
			for _, index := range markedSlices {
				images[index][i] += contrastHU
			}
		}
	}
	_, marked := convertOne(t, stackOf(t, source, spacingMM, images)).read(t)
	for offset := -1; offset <= 1; offset++ {
		var share float64
		for _, index := range markedSlices {
			share += meanChangeHU(marked[index+offset], plain[index+offset], func(i int) bool { return inDisc[i] }) / contrastHU / float64(len(markedSlices))
		}
		if t.Logf("slice %+d has %.1f %%", offset, 100*share); offset == 0 && !(share >= 0.7) || offset != 0 && !(share <= 0.15) {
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
