package pipeline

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"

	"github.com/imask-dicom/imask-dicom/config"
)

// folderOf takes names and contents in turn. A content that starts with "->" makes a link.
func folderOf(namesAndContents ...string) fstest.MapFS {
	folder := fstest.MapFS{}
	for i := 0; i < len(namesAndContents); i += 2 {
		file := &fstest.MapFile{Data: []byte(namesAndContents[i+1])}
		if bytes.HasPrefix(file.Data, []byte("->")) {
			file.Mode = fs.ModeSymlink
		}
		folder[namesAndContents[i]] = file
	}
	return folder
}

func zipped(t *testing.T, namesAndContents ...string) string {
	var packed bytes.Buffer
	writer := zip.NewWriter(&packed)
	for name, file := range folderOf(namesAndContents...) {
		header := &zip.FileHeader{Name: name}
		header.SetMode(file.Mode)
		member, err := writer.CreateHeader(header)
		must(t, err)
		_, err = member.Write(file.Data)
		must(t, err)
	}
	must(t, writer.Close())
	return packed.String()
}

func TestWhereMembersAreListed(t *testing.T) {
	two := zipped(t, "a", "1", "b", "2")
	nested := two
	for range maxNesting {
		nested = zipped(t, "n.zip", nested)
	}
	for name, test := range map[string]struct {
		folder fstest.MapFS
		input  string
		want   string
	}{
		"the input itself":      {folderOf("s.zip", two), "s.zip", "a b"},
		"its own folder":        {folderOf("s.zip", zipped(t, "s/a", "1", "__MACOSX/s/._a", "")), "s.zip", "a"},
		"a folder with a role":  {folderOf("s.zip", zipped(t, "sinograms/a", "1")), "s.zip", "sinograms/a"},
		"several things":        {folderOf("d/s.zip", two), ".", "d/s/a d/s/b"},
		"one thing":             {folderOf("d/s.zip", zipped(t, "flats.tif", "1")), ".", "d/flats.tif"},
		"a split download":      {folderOf("s-1.zip", zipped(t, "s/a", "1"), "s-2.zip", zipped(t, "s/b", "2")), ".", "s/a s/b"},
		"the same names":        {folderOf("p.zip", zipped(t, "s/a", "1"), "q.zip", zipped(t, "s/a", "2")), ".", "q.zip/s/a s/a"},
		"unpacked beside it":    {folderOf("s.zip", two, "a", "1", "b", "2"), ".", "a b skipped:s.zip"},
		"unpacked in a folder":  {folderOf("s.zip", two, "s/a", "1", "s/b", "2"), ".", "s/a s/b skipped:s.zip"},
		"other bytes beside it": {folderOf("s.zip", two, "s/a", "1", "s/b", "3"), ".", "s.zip/a s.zip/b s/a s/b"},
		"a link":                {folderOf("s.zip", zipped(t, "a", "1", "b", "->a", ".c", "->a")), ".", "a unreadable:b"},
		"a bad one":             {folderOf("bad.zip", two[:40], "s.zip", two), ".", "s/a s/b refused:bad.zip"},
		"nested too deeply":     {folderOf("n.zip", nested), "n.zip", "refused:n.zip"},
		"arrays":                {folderOf("s.npz", two), ".", "s.npz"},
	} {
		dir := t.TempDir()
		must(t, os.CopyFS(dir, test.folder))
		var archives unpacking
		listed, _, err := archives.list(t.Context(), Input{Path: filepath.Join(dir, test.input)}, config.Reconstruction{}, "")
		archives.close()
		must(t, err)
		var got []string
		for _, file := range listed.files {
			got = append(got, file.Name)
		}
		for _, file := range listed.skipped {
			got = append(got, "skipped:"+file.Name)
		}
		for _, file := range listed.unreadable {
			got = append(got, "unreadable:"+file.name)
		}
		for _, file := range listed.refused {
			got = append(got, "refused:"+file.name)
		}
		if diff := cmp.Diff(test.want, strings.Join(got, " ")); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestErrorsNameTheArchiveAndNotTheScratch(t *testing.T) {
	input := filepath.Join(t.TempDir(), "notes.zip")
	must(t, os.WriteFile(input, []byte(zipped(t, "a.txt", "1")), 0o600))
	if _, _, err := Inspect(t.Context(), Input{Path: input}, config.Reconstruction{}, 1); err == nil || !strings.HasPrefix(err.Error(), "no scan found in "+input+";") {
		t.Errorf("got %v", err)
	}
}
