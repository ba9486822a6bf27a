package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// downloaded is one dose of one patient as TCIA delivers it: projections and
// images, each in a study and a frame of reference of their own.
type downloaded struct {
	patient int
	dose    string
	// refers has the images name the projections, and mirrored swaps their sides.
	refers, mirrored bool
	// offsetHU marks the images, so that a comparison shows which were taken.
	offsetHU float64
}

func (d downloaded) studyUID() string { return fmt.Sprint("1.2.4.", d.patient) }

func (d downloaded) write(t *testing.T, root string) {
	t.Helper()
	const size, pixelMM, heightMM = 64, 6.0, 120
	body, id := phantom.Body().Scaled(1-0.15*float64(d.patient)), fmt.Sprint("L00", d.patient)
	rawUID := fmt.Sprint("1.2.9.", d.patient, ".", len(d.dose))
	describe := func(header *part10.Dataset, kind string) {
		header.SetText(part10.PatientID, "LO", id)
		header.SetText(part10.SeriesDescription, "LO", d.dose+" dose "+kind)
	}

	scanner := helixsim.Siemens().Binned(8, 4)
	scanner.Rows, scanner.ViewsPerTurn = 4, 96
	dir := filepath.Dir(putFile(t, nil, root, id, fmt.Sprint(len(d.dose), "-1"), "LICENSE"))
	orFatal(0, helixsim.Scan{Scanner: scanner, Phantom: body, Pitch: 0.8}.Reaching(3).Write(t.Context(), dir, 1))(t)
	orFatal(0, helixsim.Edit(func(header *part10.Dataset) {
		describe(header, "projections")
		header.SetText(part10.SeriesInstanceUID, "UI", rawUID)
	}, seriesFolder(dir).files(t)...))(t)

	for _, zMM := range []float64{-2, 0, 2} {
		image := testdicom.Slice(10*d.patient+len(d.dose), zMM, size, size, func(int, int) int16 { return 0 })
		section, words := body.Section(zMM), image.Bytes(part10.PixelData)
		for i := range size * size {
			perMM := 0.0
			for sub := range 9 {
				xMM, yMM := pixelMM*(float64(i%size)-31.5+float64(sub%3-1)/3), pixelMM*(31.5-float64(i/size)+float64(sub/3-1)/3)
				if d.mirrored {
					xMM = -xMM
				}
				perMM += section.At(xMM, yMM) / 9
			}
			binary.LittleEndian.PutUint16(words[2*i:], uint16(math.Round(24+1000*perMM/phantom.WaterPerMM+d.offsetHU)))
		}
		describe(&image, "images")
		image.SetText(part10.StudyInstanceUID, "UI", d.studyUID())
		image.SetDecimals(part10.ImagePositionPatient, -31.5*pixelMM, -31.5*pixelMM-heightMM, zMM)
		image.SetDecimals(part10.PixelSpacing, pixelMM, pixelMM)
		image.SetDecimals(part10.TableHeight, heightMM)
		if d.refers {
			var study, series part10.Dataset
			series.SetText(part10.SeriesInstanceUID, "UI", rawUID)
			study.SetItems(0x0008_1115, series)
			image.SetItems(0x0008_9121, study)
			image.SetText(part10.SeriesDescription, "LO", "Abdomen 3.0 B30f")
		}
		putFile(t, testdicom.Encode(t, image), root, id, fmt.Sprint(len(d.dose), "-2"), fmt.Sprint(zMM, ".dcm"))
	}
}

func download(t *testing.T, scans ...downloaded) string {
	root := t.TempDir()
	for _, scan := range scans {
		scan.write(t, root)
	}
	return root
}

func convertAll(t *testing.T, wantCode int, input string, flags ...string) []convertedScan {
	t.Helper()
	output := runProgram(t, wantCode, append([]string{"convert", input, "-o", t.TempDir(), "--json", "--solver=fbp"}, flags...)...)
	return parseJSON[convertSummary](t, output.stdout).Scans
}

func TestADownloadIsPairedAndChosenFrom(t *testing.T) {
	// They are in the order of their folders. One patient's images refer to their projections.
	scans := []downloaded{{0, "Low", true, false, 0}, {0, "Full", true, false, 20}, {1, "Low", false, false, 40}, {1, "Full", false, false, 60}}
	root := download(t, scans...)
	converted := convertAll(t, exitDone, root, "--pair")
	if len(converted) != len(scans) {
		t.Fatalf("got %+v", converted)
	}
	for i, want := range scans {
		made := seriesFolder(converted[i].Dir).report(t)
		if made.Series.StudyUID != want.studyUID() || !strings.HasPrefix(made.Series.Description, want.dose+" dose projections: ") ||
			len(made.Warnings) > 0 || math.Abs(made.Comparison.MeanDifferenceHU+want.offsetHU) > 8 {
			t.Errorf("scan %d: %+v, %+v, %q", i, made.Series, made.Comparison, made.Warnings)
		}
	}

	for flags, want := range map[string][]string{
		"--only=ctpd":                      {"L000/3-1", "L000/4-1", "L001/3-1", "L001/4-1"},
		"--only=ct-images --series=FULL*s": {"L001/4-2"},
		"--series=b30f|low*images":         {"L000/3-2", "L000/4-2", "L001/3-2"},
		"--pair --series=full":             {"L000/4-1 L000/4-2", "L001/4-1 L001/4-2"},
	} {
		var got []string
		output := runProgram(t, exitDone, append([]string{"inspect", root, "--json"}, strings.Fields(flags)...)...)
		for _, scan := range parseJSON[inspection](t, output.stdout).Scans {
			got = append(got, strings.TrimSpace(scan.Name+" "+scan.PairedWith))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s chooses %q", flags, got)
		}
	}
	wantText(t, runProgram(t, exitRefused, "inspect", root, "--only=raw").stderr, "--only", `"Low dose images" (ct-images)`)
}

func TestPairingNeverGuesses(t *testing.T) {
	root := download(t, downloaded{dose: "Low"}, downloaded{dose: "Full"})
	orFatal(0, os.RemoveAll(filepath.Join(root, "L000", "3-2")))(t)
	inspect := func(wantCode int) string {
		return runProgram(t, wantCode, "inspect", root, "--pair", "--only=ctpd").stdout
	}
	wantText(t, inspect(exitDone), "--pair found no image series", "paired     with L000/4-2")

	images := seriesFolder(filepath.Join(root, "L000", "4-2")).files(t)
	orFatal(0, helixsim.Edit(func(header *part10.Dataset) { header.SetText(part10.SeriesDescription, "LO", "Abdomen") }, images...))(t)
	wantText(t, inspect(exitRefused), "ambiguous", "fits another scan as well")

	orFatal(0, helixsim.Edit(func(header *part10.Dataset) { header.SetText(part10.SeriesInstanceUID, "UI", "1.2.77") }, images[0]))(t)
	wantText(t, inspect(exitRefused), "ambiguous", "2 image series fit it")
}

func TestAMirroredReferenceIsNoticed(t *testing.T) {
	dir := convertAll(t, exitDone, download(t, downloaded{dose: "Full", mirrored: true}), "--pair")[0].Dir
	made := seriesFolder(dir).report(t)
	wantText(t, strings.Join(made.Warnings, "\n"), "better mirrored between left and right")
	if !made.Input.AssumedPatientPosition() {
		t.Error("the watcher would send it")
	}
	size := made.Input.Geometry.Columns
	marked := report.Preview{Pixels: make([]float32, size*size), Columns: size, Rows: size, AssumedPosition: true}
	if !bytes.Equal(noticeOf(t, orFatal(os.ReadFile(filepath.Join(dir, report.PreviewName)))(t)), noticeOf(t, orFatal(marked.Encode())(t))) {
		t.Error("the preview is not marked")
	}
}

// noticeOf returns the pixels of a preview's last line of text.
func noticeOf(t *testing.T, preview []byte) []byte {
	const lineHeight = 14
	picture := orFatal(png.Decode(bytes.NewReader(preview)))(t).(*image.Gray)
	return picture.Pix[len(picture.Pix)-lineHeight*picture.Stride:]
}
