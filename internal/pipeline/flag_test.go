package pipeline

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

func TestSkippedFilesThatLookLikeScansOrSettingsAreFlagged(t *testing.T) {
	dicomOf := func(modality, class string, rows uint16) string {
		var dataset part10.Dataset
		dataset.SetText(part10.SOPClassUID, "UI", "1.2.840.10008.5.1.4.1.1."+class)
		dataset.SetText(part10.SOPInstanceUID, "UI", "2.25.1")
		dataset.SetText(part10.Modality, "CS", modality)
		if rows > 0 {
			dataset.SetUint16(part10.Rows, rows)
			dataset.SetUint16(part10.Columns, 1)
			dataset.SetBytes(part10.PixelData, "OW", make([]byte, 2*rows))
		}
		content, err := part10.EncodeFile(dataset, part10.ExplicitLittleEndian)
		if err != nil {
			t.Fatal(err)
		}
		return string(content)
	}
	large := strings.Repeat("x", 1<<20)
	flagged := map[string]string{
		"sub/imask.yaml": "", "IMASK.yaml.txt": "", "imask (1).yml": "", "a/second.7z": "", "b/volume.NII.gz": "",
		"c/stack.xyz": large, "d/IM1": dicomOf("MR", "4", 1),
	}
	for i := range 8 {
		flagged[fmt.Sprintf("views/%d.png", i)] = ""
	}
	harmless := map[string]string{
		"notes.txt": "", "protocol.pdf": large, "photo.jpg": large, "Thumbs.db": large, "sub/._a.dcm": "",
		"e/dose.dcm": dicomOf("SR", "88.67", 0), "f/screen.dcm": dicomOf("OT", "7", 1),
	}
	dir := t.TempDir()
	for _, files := range []map[string]string{flagged, harmless, {"imask.yaml": ""}} {
		for name, content := range files {
			path := filepath.Join(dir, name)
			if os.MkdirAll(filepath.Dir(path), 0o750) != nil || os.WriteFile(path, []byte(content), 0o600) != nil {
				t.Fatal("cannot write ", name)
			}
		}
	}
	found, _ := findScans(t.Context(), Input{Path: dir, Confined: true}, config.Reconstruction{}, "")
	defer found.close()
	if len(found.skipped) != len(flagged)+len(harmless) {
		t.Errorf("the skipped files are %+v", found.skipped)
	}
	for _, file := range found.skipped {
		if _, want := flagged[file.Name]; file.Flagged != want {
			t.Errorf("got %+v", file)
		}
	}
}
