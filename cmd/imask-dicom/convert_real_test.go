package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func realScan(t testing.TB, parts ...string) string {
	t.Helper()
	skipConversionIfShort(t)
	return testenv.RealData(t, parts...)
}

// rmsErrorHU is taken from the files, and so checks the report's own figure.
// Nothing in the source is darker than air, because attenuation is not negative.
func rmsErrorHU(t *testing.T, written seriesFolder, source [][]float32) float64 {
	t.Helper()
	_, images := written.read(t)
	summary := written.report(t)
	sum := 0.0
	for i, image := range images {
		for pixel, truth := range source[summary.Slices[i].Index] {
			difference := float64(image[pixel] - max(truth, -1000))
			sum += difference * difference
		}
	}
	rms := math.Sqrt(sum / float64(len(images)*len(images[0])))
	if reported := *summary.RMSErrorHU; math.Abs(reported-rms) > 0.1 {
		t.Errorf("the report gives an error of %.2f HU, and the files %.2f", reported, rms)
	}
	return rms
}

func TestDefaultsBeatFBPOnMayoLDCT(t *testing.T) {
	input := realScan(t, "mayo-ldct")
	source, truth := seriesFolder(input).read(t)
	byDefault, byFBP, byL2 := convertOne(t, input), convertOne(t, input, "--solver", "fbp"), convertOne(t, input, "--prior", "l2", "--slices", "5:7")
	defaultHU, fbpHU, l2HU := rmsErrorHU(t, byDefault, truth), rmsErrorHU(t, byFBP, truth), rmsErrorHU(t, byL2, truth)
	t.Logf("RMS error: default %.1f HU, FBP %.1f HU (ratio %.3f), L2 %.1f HU", defaultHU, fbpHU, defaultHU/fbpHU, l2HU)
	if defaultHU > 39.4 || l2HU > fbpHU {
		t.Error("the default must end within 39.4 HU, and L2 no more than FBP's")
	}
	for _, written := range []seriesFolder{byDefault, byFBP, byL2} {
		testenv.ValidateDICOM(t, written.files(t)...)
		if warnings := written.report(t).Warnings; len(warnings) > 0 {
			t.Errorf("warnings: %q", warnings)
		}
	}
	series, images := byDefault.read(t)
	var flat, softTissue float64
	for index, image := range images {
		for i := 1; i < len(image)-1; i++ {
			if math.Abs(float64(truth[index][i])-40) < 100 {
				if softTissue++; image[i] == image[i-1] && image[i] == image[i+1] {
					flat++
				}
			}
		}
	}
	if t.Logf("%.1f %% of the soft tissue equals both neighbours", 100*flat/softTissue); flat > 0.03*softTissue {
		t.Error("the limit is 3 %")
	}
	if len(series.Slices) != 12 {
		t.Errorf("%d slices", len(series.Slices))
	}
	if got, want := series.Identity, source.Identity; got.PatientID != want.PatientID || got.StudyUID != want.StudyUID ||
		got.FrameOfReferenceUID != want.FrameOfReferenceUID || got.PatientPosition != "FFS" {
		t.Errorf("the identity is %+v, and was %+v", got, want)
	}
	wantText(t, byDefault.report(t).Series.Description, "simulated", "research")
}

// The figures are those of the scan's own description, not of our reader.
func TestTiltAndUnevenSpacingAreKept(t *testing.T) {
	written := convertOne(t, realScan(t, "ge-head-tilt"), "--solver", "fbp")
	testenv.ValidateDICOM(t, written.files(t)...)
	series, _ := written.read(t)
	var stepsMM, thicknessesMM []float64
	for i, slice := range series.Slices {
		if diff := cmp.Diff([6]float64{1, 0, 0, 0, 0.9483237, -0.3173047}, slice.Plane.Orientation, cmpopts.EquateApprox(0, 1e-6)); diff != "" {
			t.Errorf("slice %d: %s", i, diff)
		}
		thicknessesMM = append(thicknessesMM, slice.Plane.ThicknessMM)
		if i > 0 {
			stepsMM = append(stepsMM, slice.Plane.PositionMM[2]-series.Slices[i-1].Plane.PositionMM[2])
		}
	}
	wantSteps := []float64{4.22, 4.22, 4.22, 4.22, 4.22, 1.14, 7.38, 7.38, 7.38, 7.38, 7.38}
	wantThicknesses := []float64{4, 4, 4, 4, 4, 4, 7, 7, 7, 7, 7, 7}
	if diff := cmp.Diff(wantSteps, stepsMM, cmpopts.EquateApprox(0, 0.01)) + cmp.Diff(wantThicknesses, thicknessesMM); diff != "" {
		t.Error(diff)
	}
}

func TestEachOddityIsConvertedOrRefusedWithItsCause(t *testing.T) {
	dir := realScan(t, "ct-oddities")
	testenv.Program(t, "gdcmconv", "libgdcm-tools")
	for _, name := range strings.Fields("CT1_J2KR CT2_J2KR CT_small.dcm bad_sequence.dcm explicit_VR-UN.dcm") {
		written := convertOne(t, filepath.Join(dir, name))
		testenv.ValidateDICOM(t, written.files(t)...)
		_, truth := seriesFolder(filepath.Join(dir, name)).read(t)
		if errorHU := rmsErrorHU(t, written, truth); errorHU > 80 {
			t.Errorf("%s is %.0f HU from its source", name, errorHU)
		}
	}
	for charset, patient := range map[string]string{
		"latin1": "Buc^Jérôme", "utf8": "Wang^XiaoDong=王^小東", "iso2022_jp": "Yamada^Tarou=山田^太郎=やまだ^たろう",
	} {
		written := convertOne(t, filepath.Join(dir, "derived", "CT_small_"+charset+".dcm"))
		testenv.ValidateDICOM(t, written.files(t)...)
		if series, _ := written.read(t); series.Identity.PatientName != patient {
			t.Errorf("%s: the patient is %q", charset, series.Identity.PatientName)
		}
	}
	perfusionMap := filepath.Join(dir, "eCT_Supplemental.dcm")
	wantText(t, runProgram(t, exitRefused, "convert", perfusionMap, "-o", t.TempDir()).stderr, "eCT_Supplemental.dcm", "Hounsfield")
}
