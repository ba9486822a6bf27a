package rawscan

import (
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

func TestANewIdentityOnAnonymousViewsDropsTheMarkAndTheStudy(t *testing.T) {
	f := cArm{0, "LF", "each"}.save(t, func(header *part10.Dataset, _ []uint16) { header.SetText(part10.PatientIdentityRemoved, "CS", "YES") })
	original := f.open(scan.Options{}).Layout().Identity
	for line, isNew := range map[string]bool{
		"patient_id: PHANTOM": false, "study_description: Knee": false, "patient_name: A^B": true, "patient_id: 7": true, "study_date: 2024-02-29": true,
	} {
		got := f.text(descriptionName, line).open(scan.Options{}).Layout().Identity
		if got.DeidentificationMethod == "" != isNew || got.StudyUID != original.StudyUID != isNew {
			t.Errorf("%s gave %+v", line, got)
		}
	}
}

func TestOneScanOfTwoPatientsHasTwoDigests(t *testing.T) {
	f := saved(t, measure(t, smallInstrument()), rawsim.NumPy)
	digestAs := func(line string) [32]byte {
		return must(f.text(descriptionName, line).open(scan.Options{}).Digest(t.Context()))(t)
	}
	if first := digestAs(`patient_id: "Rat #12"`); first == digestAs(`patient_id: "Rat #13"`) || first != digestAs("patient_id: 'Rat #12' #2\ncenter: 30") {
		t.Error("the digest does not follow the patient")
	}
}

func TestADateIsReadInAnyFormThatHasOneMeaning(t *testing.T) {
	for _, text := range []string{"2024-02-19", "20240219", "2024/2/19", `"2024.02.19"`, "2024-02-19 10:30:00", "19.2.2024", "2/19/2024", "19 FEB 2024", "February 19, 2024"} {
		if got := must(parseDescription("study_date: " + text))(t).texts[keyStudyDate]; got != "20240219" {
			t.Errorf("%s gave %q", text, got)
		}
	}
}
