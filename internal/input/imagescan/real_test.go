package imagescan

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// writeTruth writes the images that a perfect solver would return.
func writeTruth(t *testing.T, opened scan.Scan, folder string) []string {
	t.Helper()
	layout := opened.Layout()
	output := dicomio.Output{Identity: layout.Identity, SeriesUID: dicomio.NewUID(folder), Simulated: true}
	var paths []string
	for index, plane := range layout.Planes {
		values := mustRead(t, opened, index).TruthPerMM
		for i, value := range values {
			values[i] = value/waterPerMM*1000 - 1000
		}
		content, err := output.Encode(dicomio.Image{
			Index: index, Plane: plane, Source: layout.Sources[index],
			Columns: layout.Crop.Dx(), Rows: layout.Crop.Dy(), PixelMM: layout.Grid.PixelMM, Values: values,
		})
		if err != nil {
			t.Fatal(err)
		}
		paths = append(paths, testdicom.Write(t, filepath.Join(folder, fmt.Sprint(index, ".dcm")), content))
	}
	return paths
}

// compareScript takes a number of written files, those files, and their sources.
const compareScript = `
import sys, numpy, pydicom
count = int(sys.argv[1])
sources = {d.SOPInstanceUID: d for d in map(pydicom.dcmread, sys.argv[2 + count:])}
assert len(sources) == count
heights = []
for written in map(pydicom.dcmread, sys.argv[2:2 + count]):
    source = sources.pop(written.SourceImageSequence[0].ReferencedSOPInstanceUID)
    for key in ("ImagePositionPatient ImageOrientationPatient PixelSpacing SliceThickness PatientName PatientID "
                "StudyInstanceUID FrameOfReferenceUID PatientPosition").split():
        assert written[key].value == source[key].value, (key, written[key].value, source[key].value)
    assert written.get("GantryDetectorTilt", 0) == source.get("GantryDetectorTilt", 0)
    hu = lambda d: d.pixel_array * float(d.RescaleSlope) + float(d.RescaleIntercept)
    assert numpy.array_equal(hu(written), numpy.maximum(hu(source), -1000))
    heights.append(written.ImagePositionPatient[2])
assert heights == sorted(heights)
`

func TestRealSeriesKeepPatientPlaceAndValues(t *testing.T) {
	python := testenv.Python(t, "pydicom", "python3-pydicom")
	for name, facts := range map[string][]string{
		"mayo-ldct":    {"2 mm"},
		"ge-head-tilt": {"18.5 degrees from axial", "uneven, 1.08 to 7 mm"},
	} {
		t.Run(name, func(t *testing.T) {
			folder := testenv.RealData(t, name)
			opened := mustOpen(t, folder, scan.Options{Views: 1})
			layout := opened.Layout()
			for _, want := range facts {
				if !slices.ContainsFunc(layout.Facts, func(fact scan.Fact) bool { return fact.Value == want }) {
					t.Errorf("%q is not among %v", want, layout.Facts)
				}
			}
			if len(layout.Planes) != 12 || len(layout.Assumptions) > 0 {
				t.Fatalf("%d slices, assuming %v", len(layout.Planes), layout.Assumptions)
			}
			written := writeTruth(t, opened, t.TempDir())
			testenv.ValidateDICOM(t, written[0], written[11])
			arguments := append([]string{"-c", compareScript, "12"}, written...)
			for _, file := range findIn(t, folder).Candidates[0].Files {
				arguments = append(arguments, file.Path)
			}
			if output, err := exec.Command(python, arguments...).CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}

func TestEachOddityIsConvertedOrRefusedWithItsCause(t *testing.T) {
	testenv.Program(t, "gdcmconv", "libgdcm-tools")
	_, err := tryOpen(t, testenv.RealData(t, "ct-oddities", "eCT_Supplemental.dcm"), scan.Options{})
	wantRefusal(t, err, `not Hounsfield units (RescaleType "US")`)
	for name, patient := range map[string]string{
		"CT1_J2KR": "", "CT2_J2KR": "", "CT_small.dcm": "", "explicit_VR-UN.dcm": "", "bad_sequence.dcm": "",
		"derived/CT_small_latin1.dcm":     "Buc^Jérôme",
		"derived/CT_small_utf8.dcm":       "Wang^XiaoDong=王^小東",
		"derived/CT_small_iso2022_jp.dcm": "Yamada^Tarou=山田^太郎=やまだ^たろう",
	} {
		t.Run(name, func(t *testing.T) {
			opened := mustOpen(t, testenv.RealData(t, "ct-oddities", name), scan.Options{Views: 1})
			if got := opened.Layout().Identity.PatientName; patient != "" && got != patient {
				t.Errorf("the patient is %q", got)
			}
			testenv.ValidateDICOM(t, writeTruth(t, opened, t.TempDir())...)
		})
	}
}

func TestVersionsOfOneSliceAreNoSeries(t *testing.T) {
	testenv.Program(t, "gdcmconv", "libgdcm-tools")
	_, err := tryOpen(t, testenv.RealData(t, "ct-transfer-syntaxes"), scan.Options{})
	wantRefusal(t, err, "lie at one position")
}

// BenchmarkRead is all that a slice costs before the solver: reading, projecting and noise.
func BenchmarkRead(b *testing.B) {
	opened := mustOpen(b, testenv.RealData(b, "mayo-ldct"), scan.Options{Photons: 1e5})
	for index := 0; b.Loop(); index++ {
		mustRead(b, opened, index%12)
	}
}
