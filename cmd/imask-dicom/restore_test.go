package main

import (
	"math"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// windowedErrorHU is the literature's measure for the AAPM images.
func windowedErrorHU(a, b []float32) float64 {
	var squares float64
	for i := range a {
		difference := float64(min(max(a[i], -160), 240) - min(max(b[i], -160), 240))
		squares += difference * difference
	}
	return math.Sqrt(squares / float64(len(a)))
}

func TestRestoringBringsAQuarterDoseNearTheFullDose(t *testing.T) {
	for name, limitHU := range map[string]float64{"slice86": 9.4, "slice167": 13} {
		quarterDir, fullDir := realScan(t, "mayo-dose-pairs", name, "quarter"), realScan(t, "mayo-dose-pairs", name, "full")
		source, quarter := seriesFolder(quarterDir).read(t)
		_, full := seriesFolder(fullDir).read(t)
		written := convertOne(t, quarterDir, "--restore")
		series, restored := written.read(t)
		errorHU := windowedErrorHU(restored[0], full[0])
		if t.Logf("%s: %.2f HU from the full dose", name, errorHU); errorHU > limitHU {
			t.Errorf("the limit is %g HU", limitHU)
		}
		if shiftHU := meanChangeHU(restored[0], quarter[0], func(i int) bool { return full[0][i] > -500 }); math.Abs(shiftHU) > 1 {
			t.Errorf("%s: the body's mean moved by %.2f HU", name, shiftHU)
		}
		_, calm := convertOne(t, fullDir, "--restore").read(t)
		if windowedErrorHU(calm[0], full[0]) > 0.75*windowedErrorHU(restored[0], quarter[0]) {
			t.Errorf("%s: the full dose is changed about as much as the quarter", name)
		}
		if series.Slices[0].Plane != source.Slices[0].Plane || series.Columns != source.Columns {
			t.Errorf("%s: the grid has changed", name)
		}
		if summary := written.report(t); !summary.Input.Restored || summary.Input.Simulated {
			t.Errorf("%s is marked as %+v", name, summary.Input)
		}
		testenv.ValidateDICOM(t, written.files(t)...)
	}
}

func TestRestoringKeepsFaintLesions(t *testing.T) {
	const contrastHU = -25
	source, images := seriesFolder(realScan(t, "mayo-dose-pairs", "slice167", "quarter")).read(t)
	var lesions []int
	for _, at := range [][2]int{{110, 230}, {140, 190}, {130, 280}, {180, 170}, {160, 320}, {100, 290}} {
		lesions = append(lesions, discPixels(source, at[0], at[1], 4)...)
	}
	with := slices.Clone(images[0])
	for _, i := range lesions {
		with[i] += contrastHU
	}
	_, plain := convertOne(t, stackOf(t, source, 1, images), "--restore").read(t)
	_, marked := convertOne(t, stackOf(t, source, 1, [][]float32{with}), "--restore").read(t)
	kept := meanChangeHU(marked[0], plain[0], func(i int) bool { return slices.Contains(lesions, i) }) / contrastHU
	if t.Logf("the lesions keep %.0f %%", 100*kept); !(kept >= 0.75) {
		t.Error("they should keep 75 %")
	}
}

func TestRestoringLeavesNoRimWhereTheBodyLeavesTheField(t *testing.T) {
	const size, first, fieldPixels, paddingHU = 128, 170, 62, -3024
	source, images := seriesFolder(realScan(t, "mayo-dose-pairs", "slice167", "quarter")).read(t)
	small := *source
	small.Columns, small.Rows = size, size
	radius := func(i int) float64 { return math.Hypot(float64(i%size)-63.5, float64(i/size)-63.5) }
	var square, round []float32
	for i := range size * size {
		square = append(square, images[0][(first+i/size)*source.Columns+first+i%size])
		if round = append(round, square[i]); radius(i) > fieldPixels {
			round[i] = paddingHU
		}
	}
	_, restored := convertOne(t, stackOf(t, &small, 1, [][]float32{square}), "--restore").read(t)
	if rimHU := meanChangeHU(restored[0], square, func(i int) bool { return min(i%size, i/size) == 0 || max(i%size, i/size) == size-1 }); math.Abs(rimHU) > 4 {
		t.Errorf("the image's border moved by %.1f HU", rimHU)
	}
	_, restored = convertOne(t, stackOf(t, &small, 1, [][]float32{round}), "--restore").read(t)
	if rimHU := meanChangeHU(restored[0], round, func(i int) bool { return radius(i) > fieldPixels-1.5 && radius(i) <= fieldPixels }); math.Abs(rimHU) > 4 {
		t.Errorf("the field's border moved by %.1f HU", rimHU)
	}
	for i, value := range restored[0] {
		if (value == paddingHU) != (round[i] == paddingHU) {
			t.Fatalf("pixel %d is %g, and was %g", i, value, round[i])
		}
	}
}
