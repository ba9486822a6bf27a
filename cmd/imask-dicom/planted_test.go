package main

import (
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// person is a set of identifiers that a byte search can find again.
type person struct{ word, uidRoot, birthDate, date, time string }

var (
	plantedPerson = person{"QUXLEY", "1.2.826.0.1.7777", "19370412", "20110923", "134756.918273"}
	otherPerson   = person{"SOMEONE", "1.2.826.0.1.8888", "19620130", "20150608", "081122.334455"}
)

func (p person) traces() []string {
	dashed := func(date string) string { return date[:4] + "-" + date[4:6] + "-" + date[6:] }
	return []string{p.word, p.uidRoot, p.birthDate, p.date, p.time[:8], dashed(p.birthDate), dashed(p.date)}
}

// setIdentifiers fills attributes of each kind that PS3.15 table E.1-1 lists, and some that it keeps.
func (p person) setIdentifiers(header *part10.Dataset) {
	for _, kind := range []struct {
		vr    part10.VR
		value string
		tags  []part10.Tag
	}{
		{"PN", p.word + "^ANNA", []part10.Tag{part10.PatientName, part10.ReferringPhysicianName, 0x0008_1050, 0x0008_1070, 0x0010_1001}},
		{"LO", p.word + " 1", []part10.Tag{
			part10.PatientID, part10.StudyDescription, part10.SeriesDescription, part10.ManufacturerModelName, part10.SoftwareVersions,
			part10.DeidentificationMethod, 0x0008_0080, 0x0010_0021, 0x0010_1040, 0x0018_1000, 0x0018_1030, 0x0020_1040, 0x0009_0010, 0x0009_1001,
		}},
		{"LO", "SIEMENS " + p.word, []part10.Tag{part10.Manufacturer}},
		{"SH", p.word + " 2", []part10.Tag{part10.AccessionNumber, part10.StudyID, 0x0008_1010, 0x0018_1210}},
		{"CS", p.word, []part10.Tag{part10.BodyPartExamined, 0x0020_0060}},
		{"LT", "seen with " + p.word, []part10.Tag{part10.ImageComments, 0x0010_4000}},
		{"DA", p.birthDate, []part10.Tag{part10.PatientBirthDate}},
		{"DA", p.date, []part10.Tag{part10.StudyDate, 0x0008_0012, 0x0008_0021, 0x0008_0022, 0x0008_0023}},
		{"TM", p.time, []part10.Tag{part10.StudyTime, 0x0008_0031, 0x0008_0032, 0x0008_0033}},
		{"UI", p.uidRoot + ".1", []part10.Tag{part10.StudyInstanceUID}},
		{"UI", p.uidRoot + ".3", []part10.Tag{part10.FrameOfReferenceUID, 0x0008_3010}},
	} {
		for _, tag := range kind.tags {
			header.SetText(tag, kind.vr, kind.value)
		}
	}
}

// plantInDICOM rewrites and renames every DICOM file in dir.
func (p person) plantInDICOM(t *testing.T, dir string) {
	t.Helper()
	var inner, outer part10.Dataset
	p.setIdentifiers(&inner)
	inner.SetText(0x0008_1155, "UI", p.uidRoot+".4")
	outer.SetText(0x0008_1155, "UI", p.uidRoot+".5")
	outer.SetItems(0x0040_A730, inner)
	for i, path := range seriesFolder(dir).files(t) {
		file := orFatal(part10.ReadHeader(path))(t)
		header := orFatal(part10.DecodeDataset(orFatal(os.ReadFile(path))(t)[file.DatasetOffset:], file.Syntax))(t)
		p.setIdentifiers(&header)
		header.SetText(part10.SeriesInstanceUID, "UI", fmt.Sprint(p.uidRoot, ".2.", crc32.ChecksumIEEE(header.Bytes(part10.SeriesInstanceUID))))
		header.SetText(part10.SOPInstanceUID, "UI", fmt.Sprint(p.uidRoot, ".6.", i))
		// The source images, the request, and a private sequence.
		for _, sequence := range []part10.Tag{0x0008_2112, 0x0040_0275, 0x0009_1002} {
			header.SetItems(sequence, outer)
		}
		putFile(t, orFatal(part10.EncodeFile(header, file.Syntax))(t), dir, p.word+"_"+filepath.Base(path))
		if err := os.Remove(path); err != nil {
			t.Fatal(err)
		}
	}
}

// newFolder returns a folder for a scan, which has the person's name and a stray file.
func (p person) newFolder(t *testing.T) (root, dir string) {
	t.Helper()
	root = filepath.Join(t.TempDir(), p.word+" "+p.birthDate)
	return root, filepath.Dir(putFile(t, []byte(p.word), root, p.word+" "+p.date, p.word+" letter.doc"))
}

func (p person) imageSeries(t *testing.T) string {
	root, dir := p.newFolder(t)
	for z := range 2 {
		slice := testdicom.Slice(1, float64(z), 32, 32, func(column, row int) int16 { return int16(10*column - 20*row) })
		putFile(t, testdicom.Encode(t, slice), dir, fmt.Sprint(z, ".dcm"))
	}
	p.plantInDICOM(t, dir)
	return root
}

func (p person) helix(t *testing.T) string {
	root, dir := p.newFolder(t)
	scanner := helixsim.Siemens().Binned(16, 16)
	simulated := helixsim.Scan{Scanner: scanner, Phantom: phantom.Body(), Views: 2 * scanner.ViewsPerTurn, Pitch: 0.6}
	if err := simulated.Write(t.Context(), dir, 1); err != nil {
		t.Fatal(err)
	}
	p.plantInDICOM(t, dir)
	return root
}

func (p person) rawScan(t *testing.T, format string) (root, dir string) {
	root, dir = p.newFolder(t)
	dir = filepath.Join(dir, p.word)
	runProgram(t, exitDone, "simulate", "-o", dir, "--format", format, "--views", "40", "--columns", "48", "--rows", "2")
	return root, dir
}

func (p person) dicomProjections(t *testing.T) string {
	root, dir := p.rawScan(t, "dicom")
	p.plantInDICOM(t, dir)
	return root
}

func (p person) tiffProjections(t *testing.T) string {
	root, dir := p.rawScan(t, "tiff")
	for _, path := range orFatal(filepath.Glob(filepath.Join(dir, "*")))(t) {
		if err := os.Rename(path, filepath.Join(dir, p.word+"_"+filepath.Base(path))); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Remove(filepath.Join(dir, p.word+"_scan.yaml")); err != nil {
		t.Fatal(err)
	}
	putFile(t, fmt.Appendf(nil, `# scanned on %[2]s
projections: "%[1]s_proj*"
flats: "%[1]s_flat*"
darks: "%[1]s_dark*"
angles: %[1]s_angles.txt
patient_id: %[1]s 1
patient_name: %[1]s^ANNA
study_description: %[1]s on %[2]s
`, p.word, p.date), dir, "scan.yaml")
	return root
}

// everyByte returns the names and the content of all that lies below root.
func everyByte(t *testing.T, root string) string {
	t.Helper()
	var all strings.Builder
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		all.WriteString(name)
		if err == nil && !entry.IsDir() {
			all.Write(orFatal(os.ReadFile(filepath.Join(root, name)))(t))
		}
		return err
	})
	return orFatal(all.String(), err)(t)
}
