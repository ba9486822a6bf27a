package dicomio

import (
	"bytes"
	"math"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

var axial = [6]float64{1, 0, 0, 0, 1, 0}

func testOutput() Output { return Output{SeriesUID: NewUID("test series")} }

func testImage(values ...float32) Image {
	return Image{Plane: Plane{Orientation: axial}, Columns: len(values), Rows: 1, PixelMM: 0.5, Values: values}
}

func encodeTo(t *testing.T, path string, output Output, image Image) *part10.File {
	t.Helper()
	content, err := output.Encode(image)
	if err != nil {
		t.Fatal(err)
	}
	header, err := part10.ReadHeader(testdicom.Write(t, path, content))
	if err != nil {
		t.Fatal(err)
	}
	return header
}

func TestOutputPassesOutsideValidators(t *testing.T) {
	long := strings.Repeat("長い\\text\x00\x1b\n\xff", 2000)
	sound := Identity{
		PatientName: "Test^Müller=試験^太郎", PatientID: "T1", PatientBirthDate: "1970.01.31", PatientSex: "f",
		PatientPosition: "HFS", StudyUID: "1.2.840.99.1", StudyDate: "20010105", StudyTime: "08:35:01.5",
		BodyPart: "KNEE", Laterality: "L", KVP: " 120", LossyCompressed: true, DeidentificationMethod: "test method",
	}
	invalid := Identity{
		PatientName: "a^b^c^d^e^f^g=h=i=j", PatientBirthDate: "20011399", PatientSex: "female", PatientPosition: "süd",
		StudyUID: "1.02.3", StudyDate: "00000000", StudyTime: "25", FrameOfReferenceUID: "0.0.0", BodyPart: "a,b",
		Laterality: "left", KVP: "NaN",
	}
	overlong := Identity{long, long, long, long, long, long, long, long, long, long, long, long, long, long, long, long, long, false, true, long}
	uid := NewUID("series")
	for name, output := range map[string]Output{
		"empty":        {SeriesUID: uid},
		"unpaired":     {SeriesUID: uid, Identity: Identity{BodyPart: "ABDOMEN"}},
		"sound":        {SeriesUID: uid, Identity: sound, Simulated: true, Description: "test", Comments: []string{"a", "b"}},
		"example root": {SeriesUID: uid, Identity: Identity{StudyUID: "2.999.1", FrameOfReferenceUID: "2.9992.0"}},
		"uncalibrated": {SeriesUID: uid, Uncalibrated: true},
		"invalid":      {SeriesUID: uid, Identity: invalid, SeriesNumber: -1},
		"overlong": {
			SeriesUID: uid, Identity: overlong, Description: long, Derivation: long, SoftwareVersion: long, Comments: []string{long},
		},
	} {
		t.Run(name, func(t *testing.T) {
			image := testImage(0.001, 0.02, -0.003)
			image.PixelMM = 1.0 / 3
			image.Plane = Plane{[3]float64{-1e-7 / 3, -1000.0 / 7, 5}, [6]float64{1, 0, 0, 0, 0.948, -0.317}, 2.0 / 3, 18.5}
			image.Source = Reference{enhancedCTClass, "1.2.840.99.2", 2}
			path := filepath.Join(t.TempDir(), "slice.dcm")
			encodeTo(t, path, output, image)
			testenv.ValidateDICOM(t, path)
		})
	}
}

func TestPydicomReadsWhatWasMeant(t *testing.T) {
	python := testenv.Python(t, "pydicom", "python3-pydicom")
	output := testOutput()
	output.Identity.PatientName = "Test^Müller=試験^太郎"
	image := testImage(-1000.4, 0.6, 3000, -1, 2, 3)
	image.Columns, image.Rows, image.Plane.PositionMM = 3, 2, [3]float64{-1.5, 2, 3}
	path := filepath.Join(t.TempDir(), "slice.dcm")
	encodeTo(t, path, output, image)
	got, err := exec.Command(python, "-X", "utf8", "-c", `
import sys, pydicom
d = pydicom.dcmread(sys.argv[1])
print(d.PatientName, d.pixel_array.tolist(), float(d.RescaleSlope), list(map(float, d.ImagePositionPatient)), d.ImageComments)`,
		path).CombinedOutput()
	want := "Test^Müller=試験^太郎 [[-1000, 1, 3000], [-1, 2, 3]] 1.0 [-1.5, 2.0, 3.0] " + researchNotice
	if err != nil || strings.TrimSpace(string(got)) != want {
		t.Errorf("got %s (%v), want %s", got, err, want)
	}
}

func TestNoValueClipsAndNoPrecisionIsWasted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "slice.dcm")
	rapid.Check(t, func(r *rapid.T) {
		output := testOutput()
		output.Uncalibrated = rapid.Bool().Draw(r, "uncalibrated")
		values := rapid.SliceOfN(rapid.Float32Range(-1e30, 1e30), 1, 8).Draw(r, "values")
		header := encodeTo(t, path, output, testImage(values...))
		slope, _ := header.Number(part10.RescaleSlope)
		stored := make([]float32, len(values))
		if err := header.Pixels.ReadRows(t.Context(), 0, 0, stored); err != nil {
			r.Fatal(err)
		}
		var peak, storedPeak float64
		for i, value := range values {
			if miss := math.Abs(float64(stored[i]) - float64(value)/slope); miss > 0.5001 {
				r.Fatalf("%g is stored as %g at slope %g", value, stored[i], slope)
			}
			peak, storedPeak = max(peak, math.Abs(float64(value))), max(storedPeak, math.Abs(float64(stored[i])))
		}
		if scaled := output.Uncalibrated && peak > 0 || peak > math.MaxInt16; scaled && storedPeak < 32000 || !scaled && slope != 1 {
			r.Fatalf("a peak of %g is stored as %g at slope %g", peak, storedPeak, slope)
		}
	})
}

func TestEncodeRefusesWhatIsNoImage(t *testing.T) {
	for name, spoil := range map[string]func(*Output, *Image){
		"NaN":         func(_ *Output, i *Image) { i.Values[1] = float32(math.NaN()) },
		"infinity":    func(_ *Output, i *Image) { i.Values[0] = float32(math.Inf(-1)) },
		"size":        func(_ *Output, i *Image) { i.Rows = 2 },
		"pixel":       func(_ *Output, i *Image) { i.PixelMM = 0 },
		"orientation": func(_ *Output, i *Image) { i.Plane = Plane{} },
		"position":    func(_ *Output, i *Image) { i.Plane.PositionMM[2] = math.NaN() },
		"series UID":  func(o *Output, _ *Image) { o.SeriesUID = "" },
	} {
		output, image := testOutput(), testImage(1, 2)
		spoil(&output, &image)
		if _, err := output.Encode(image); err == nil {
			t.Errorf("a bad %s was accepted", name)
		}
	}
}

func TestSlicesShareAllButTheirInstanceUID(t *testing.T) {
	folder, image := t.TempDir(), testImage(1, 2)
	first := encodeTo(t, filepath.Join(folder, "a"), testOutput(), image)
	once, _ := testOutput().Encode(image)
	again, _ := testOutput().Encode(image)
	image.Index++
	second := encodeTo(t, filepath.Join(folder, "b"), testOutput(), image)
	if !bytes.Equal(once, again) || !IsOwnOutput(first.Dataset) {
		t.Error("the bytes vary, or are not recognised as our own")
	}
	if ReadIdentity(first.Dataset) != ReadIdentity(second.Dataset) {
		t.Error("the identity varies between slices")
	}
	if first.Text(part10.SOPInstanceUID) == second.Text(part10.SOPInstanceUID) {
		t.Error("two slices share a UID")
	}
}

func TestMendedIdentifiersStayApart(t *testing.T) {
	stem := strings.Repeat("7", maxLO)
	if validIdentifier(stem+"1", maxLO) == validIdentifier(stem+"2", maxLO) {
		t.Error("two long patient IDs became one")
	}
	if validUID("bad", "a") != validUID("bad", "b") || validUID("bad", "a") == validUID("worse", "a") {
		t.Error("a replaced UID does not follow from the invalid one")
	}
	if NewUID("ab", "c") == NewUID("a", "bc") {
		t.Error("the parts of a UID run together")
	}
}

func TestValidTextStaysWhole(t *testing.T) {
	for name, c := range map[string]struct {
		identity Identity
		// dciodvfy counts bytes, so it can judge only what a narrow set holds.
		isNarrow bool
	}{
		"Latin":    {Identity{PatientID: strings.Repeat("é", 64), AccessionNumber: "ÅÖ34567890123456"}, true},
		"Cyrillic": {Identity{PatientID: "1", PatientName: strings.Repeat("Ж", 40) + "^Имя", StudyID: strings.Repeat("Я", 16)}, true},
		"groups":   {Identity{PatientID: "1", PatientName: strings.Repeat("A", 60) + "^B=" + strings.Repeat("山", 30) + "^太郎"}, false},
	} {
		output, path := testOutput(), filepath.Join(t.TempDir(), "a")
		output.Identity = c.identity
		got := ReadIdentity(encodeTo(t, path, output, testImage(1)).Dataset)
		if got.StudyUID, got.FrameOfReferenceUID = "", ""; got != c.identity {
			t.Errorf("%s: got %+v", name, got)
		}
		if c.isNarrow {
			t.Run(name, func(t *testing.T) { testenv.ValidateDICOM(t, path) })
		}
	}
}

func TestCommentsSayWhatWasDone(t *testing.T) {
	output := testOutput()
	output.Simulated, output.Uncalibrated, output.Comments = true, true, []string{"Assumed:\nfeet first"}
	output.Identity = Identity{PatientID: "T1", PatientIDIssuer: "SITE", StudyUID: "1.02.3"}
	header := encodeTo(t, filepath.Join(t.TempDir(), "a"), output, testImage(1))
	want := strings.Join([]string{
		researchNotice, simulatedNotice, unitNotice, "Not valid in the source, and so replaced: StudyInstanceUID.", "Assumed: feet first",
	}, "\r\n")
	if got := header.Text(part10.ImageComments); got != want {
		t.Errorf("got %q", got)
	}
	if header.Text(part10.RescaleType) != "US" || ReadIdentity(header.Dataset).PatientIDIssuer != "SITE" {
		t.Error("the unit or the issuer is wrong")
	}
}

// Run it with -rapid.checks=3000 after a change to the writer.
func TestAnyIdentityGivesAValidFile(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts two programs for each case")
	}
	piece := rapid.OneOf(rapid.StringN(0, 3, -1), rapid.SampledFrom(strings.Split(
		`^|=|\| |.|0|1|2|1.2|2.999|.0|.1.2.3|1.2.840.10008|0.0|L|M|O|HEAD|KNEE|HFS|PHANTOM|20010229|20010228|235960|12|1e9|-|_|é|山`+
			"|\x00|\x1b|\xff|\t|\u0085|\u2028|"+strings.Repeat("9", 30), "|")))
	text := rapid.Map(rapid.SliceOfN(piece, 0, 4), func(pieces []string) string { return strings.Join(pieces, "") })
	path := filepath.Join(t.TempDir(), "slice.dcm")
	rapid.Check(t, func(r *rapid.T) {
		output, image := testOutput(), testImage(1, 2)
		for field, value := range reflect.ValueOf(&output.Identity).Elem().Fields() {
			if value.Kind() == reflect.String {
				value.SetString(text.Draw(r, field.Name))
			} else {
				value.SetBool(rapid.Bool().Draw(r, field.Name))
			}
		}
		output.Description, output.Comments = text.Draw(r, "description"), []string{text.Draw(r, "comment")}
		image.Source = Reference{ClassUID: ctImageClass, InstanceUID: text.Draw(r, "source")}
		sin, cos := math.Sincos(rapid.Float64Range(-4, 4).Draw(r, "turn"))
		rounding := math.Pow10(rapid.IntRange(3, 9).Draw(r, "decimals"))
		sin, cos = math.Round(sin*rounding)/rounding, math.Round(cos*rounding)/rounding
		image.Plane = Plane{
			Orientation: [6]float64{cos, sin, 0, -0.6 * sin, 0.6 * cos, 0.8},
			ThicknessMM: rapid.Float64().Draw(r, "thickness"), GantryTiltDeg: rapid.Float64().Draw(r, "tilt"),
		}
		for _, element := range encodeTo(t, path, output, image).Elements {
			// PS3.5 counts characters where dciodvfy counts bytes, so only the standard can judge these.
			if outgrowsItsBytes(&element) {
				for group := range strings.SplitSeq(strings.TrimSpace(string(element.Value)), "=") {
					if utf8.RuneCountInString(group) > maxLO || element.VR == "SH" && utf8.RuneCountInString(group) > maxSH {
						r.Fatalf("%v is too long: %q", element.Tag, element.Value)
					}
				}
				return
			}
		}
		testenv.ValidateDICOM(t, path)
	})
}

func BenchmarkEncode(b *testing.B) {
	image := testImage(make([]float32, 512*512)...)
	image.Columns, image.Rows = 512, 512
	for b.Loop() {
		if _, err := testOutput().Encode(image); err != nil {
			b.Fatal(err)
		}
	}
}
