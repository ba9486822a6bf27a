package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
)

func TestADropChoosesAndPairsItsScans(t *testing.T) {
	site, server := newDropSite(t), testpacs.StartStoreSCP(t)
	service := site.watch("--solver=fbp", "--to", server.URL)
	defer service.stop()

	paired := download(t, downloaded{dose: "Low"}, downloaded{dose: "Full"})
	putFile(t, []byte("pair: yes\nonly: [ctpd]\nseries: low dose\n"), paired, "imask.yaml")
	site.drop("paired", paired)
	site.await("paired", "done")
	reports := site.glob("*/report.json")
	if made := seriesFolder(filepath.Dir(reports[0])).report(t); len(reports) != 1 || made.Comparison == nil || made.Series.StudyUID != "1.2.4.0" {
		t.Errorf("%d series, the first %+v", len(reports), made.Series)
	}

	head := filepath.Join(download(t, downloaded{dose: "Low"}), "L000", "3-1")
	noError(t, helixsim.Edit(func(header *part10.Dataset) { header.SetText(part10.PatientPosition, "CS", "HFS") }, seriesFolder(head).files(t)...))
	putFile(t, []byte("size: 32\n"), head, "imask.yaml")
	site.drop("head", head)
	reason := site.await("head", "held").Reason
	if wantText(t, reason, "unchecked for the position HFS"); strings.Contains(reason, "patient-position") {
		t.Errorf("the reason names a setting that changes nothing:\n%s", reason)
	}
}
