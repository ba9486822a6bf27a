package export

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

func TestFindSeries(t *testing.T) {
	root := t.TempDir()
	in := func(name string) string { return filepath.Join(root, name) }
	testpacs.WriteSeries(t, in("a"), 1, 4)
	testpacs.WriteSeries(t, in(".unfinished"), 1, 4)
	bare := testpacs.WriteSeries(t, in("b/deep"), 2, 4)
	writeFile(t, in("a/report.json"), "{}")
	writeFile(t, in("a/._0000.dcm"), "left by macOS")
	writeFile(t, in("c/CUT.DCM"), "")
	writeFile(t, in("notes/readme.txt"), "text")
	if err := errors.Join(
		os.Rename(bare[0], in("b/deep/IM0001")), os.Rename(bare[1], in("b/DICOMDIR")),
		os.Symlink(root, in("b/loop")), os.Symlink(in("a"), in("z")),
	); err != nil {
		t.Fatal(err)
	}

	var got []string
	folders, err := FindSeries(root)
	for _, folder := range folders {
		instances, listErr := listInstances(folder)
		got, err = append(got, instances...), errors.Join(err, listErr)
	}
	if diff := cmp.Diff([]string{in("a/0000.dcm"), in("b/deep/IM0001"), in("c/CUT.DCM")}, got); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
	if found, err := FindSeries(in("a/0000.dcm")); len(found) != 1 || err != nil {
		t.Errorf("one file gave %v and %v", found, err)
	}
	if _, err := FindSeries(in("missing")); err == nil {
		t.Error("a missing folder gave no error")
	}
}
