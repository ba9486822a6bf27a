package main

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

func deidentifyFlags(t *testing.T) []string {
	t.Helper()
	return []string{"--deidentify", "--deidentify-key", putFile(t, []byte("00112233445566778899aabbccddeeff\n"), t.TempDir(), "site.key")}
}

func TestNoPlantedIdentifierSurvivesDeidentification(t *testing.T) {
	if testing.Short() {
		t.Skip("it converts each kind of scan three times")
	}
	for name, write := range map[string]func(person, *testing.T) string{
		"images": person.imageSeries, "CT-PD": person.helix, "raw TIFF": person.tiffProjections, "raw DICOM": person.dicomProjections,
	} {
		t.Run(name, func(t *testing.T) {
			input, server := write(plantedPerson, t), testpacs.StartStoreSCP(t)
			small := slices.Concat(quickly, []string{"--size", "32", "--photons", "0"})
			flags := slices.Concat(small, deidentifyFlags(t))
			wantText(t, everyByte(t, string(convertOne(t, input, small...))), plantedPerson.word)

			outputDir := t.TempDir()
			for _, format := range []string{"--json=false", "--json"} {
				output := runProgram(t, exitDone, append([]string{"convert", input, "-o", outputDir, "--to", server.URL, format}, flags...)...)
				wantNoText(t, output.stdout+output.stderr, output.stdout+output.stderr, plantedPerson.traces()...)
			}
			wantNoText(t, "the output folder", everyByte(t, outputDir), plantedPerson.traces()...)
			wantNoText(t, "the PACS", everyByte(t, server.Dir), plantedPerson.traces()...)
			testenv.ValidateDICOM(t, server.Files()...)
			checkProfile(t, orFatal(part10.ReadHeader(server.Files()[0]))(t).Dataset)

			// No byte search finds text that is drawn, but it would differ between patients.
			previews := orFatal(filepath.Glob(filepath.Join(outputDir, "*", report.PreviewName)))(t)
			other := filepath.Join(string(convertOne(t, write(otherPerson, t), flags...)), report.PreviewName)
			if !bytes.Equal(orFatal(os.ReadFile(previews[0]))(t), orFatal(os.ReadFile(other))(t)) {
				t.Error("the preview depends on who was scanned")
			}
		})
	}
}

func checkProfile(t *testing.T, header part10.Dataset) {
	t.Helper()
	const temporalInformationModified = 0x0028_0303
	if header.Text(part10.PatientIdentityRemoved) != "YES" || header.Text(temporalInformationModified) != "REMOVED" {
		t.Error("the image does not say what was removed")
	}
	for _, element := range header.Elements {
		isPrivate, isTemporal := element.Tag>>16%2 == 1, slices.Contains([]part10.VR{"DA", "TM", "DT"}, element.VR)
		if isPrivate || isTemporal && len(element.Value) > 0 {
			t.Errorf("%v holds %q", element.Tag, element.Value)
		}
	}
}

func TestADeidentifiedPatientsScansStayTogether(t *testing.T) {
	flags := slices.Concat(quickly, deidentifyFlags(t), []string{"--size", "32"})
	images, _ := convertOne(t, plantedPerson.imageSeries(t), flags...).read(t)
	helix, _ := convertOne(t, plantedPerson.helix(t), flags...).read(t)
	stranger, _ := convertOne(t, otherPerson.imageSeries(t), flags...).read(t)
	one, same, other := images.Identity, helix.Identity, stranger.Identity
	if !strings.HasPrefix(one.PatientID, "ANON-") || one.PatientID != same.PatientID || one.StudyUID != same.StudyUID {
		t.Errorf("one study became %+v and %+v", one, same)
	}
	if one.PatientID == other.PatientID || one.StudyUID == other.StudyUID {
		t.Errorf("two patients became %+v", one)
	}
}

func TestWhatCannotBeDeidentifiedIsNotWritten(t *testing.T) {
	const burnedInAnnotation = 0x0028_0301
	input, outputDir := t.TempDir(), t.TempDir()
	for z, answer := range []string{"NO", "YES"} {
		slice := testdicom.Slice(1, float64(z), 16, 16, func(int, int) int16 { return 0 })
		slice.SetText(burnedInAnnotation, "CS", answer)
		putFile(t, testdicom.Encode(t, slice), input, answer+".dcm")
	}
	for want, flags := range map[string][]string{
		"burned into their pixels": deidentifyFlags(t),
		"needs --deidentify-key":   deidentifyFlags(t)[:1],
		"deidentify is not":        deidentifyFlags(t)[1:],
	} {
		wantText(t, runProgram(t, exitRefused, convertArgs(input, outputDir, flags...)...).stderr, want)
	}
	if written := everyByte(t, outputDir); written != "." {
		t.Errorf("it wrote %.100q", written)
	}
}
