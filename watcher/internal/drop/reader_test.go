package drop

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newReader takes a loose file's content for its series.
func newReader(t testing.TB) *Reader {
	return &Reader{Inbox: t.TempDir(), Marker: "done", SeriesOf: func(path string) (string, error) {
		content, err := os.ReadFile(path)
		return string(content), err
	}}
}

func (r *Reader) write(t testing.TB, name, content string) {
	t.Helper()
	path := filepath.Join(r.Inbox, name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, []byte(content), 0o666))
}

func (r *Reader) list(t testing.TB, key Key) Listing {
	t.Helper()
	listing, err := r.Read(t.Context(), key)
	must(t, err)
	return listing
}

func TestTemporaryNamesShowActivityButAreNoData(t *testing.T) {
	r := newReader(t)
	r.write(t, "scan/sub/1.dcm", "x")
	before := r.list(t, FolderKey("scan"))
	for _, name := range []string{
		".2.dcm.Ab12Cd", "sub/.~tmp~/2.dcm", "2.dcm.crdownload", "2.DCM.PART", "2.dcm.filepart", "2.dcm.download/2.dcm",
		".goutputstream-X1", "Thumbs.db", ".DS_Store", "__MACOSX/._1.dcm", "Done.TXT",
	} {
		r.write(t, "scan/"+name, "x")
		after := r.list(t, FolderKey("scan"))
		if after.ID != before.ID || after.activity == before.activity || !slices.Equal(after.Names, []string{"sub/1.dcm"}) {
			t.Errorf("%s: %+v became %+v", name, before, after)
		}
		before = after
	}
}

func TestIDFollowsAFileThatKeepsItsSizeAndTime(t *testing.T) {
	r := newReader(t)
	path := filepath.Join(r.Inbox, "scan", "1.dcm")
	r.write(t, "scan/1.dcm", "x")
	before := r.list(t, FolderKey("scan"))
	first, err := os.Stat(path)
	must(t, err)
	// File times advance in ticks.
	for now := first; changeTimeNS(now) == changeTimeNS(first); now, _ = os.Stat(path) {
		r.write(t, "scan/1.dcm", "y")
	}
	must(t, os.Chtimes(path, first.ModTime(), first.ModTime()))
	if after := r.list(t, FolderKey("scan")); after.ID == before.ID || after.Shape != before.Shape {
		t.Errorf("%+v became %+v", before, after)
	}
}

func TestMarkerThatCameFirstVouchesForNothing(t *testing.T) {
	b := newBuilder(FolderKey("scan"))
	b.addMarker("done", stamp{modifiedNS: 9, changedNS: 1})
	b.addFile("1.dcm", stamp{modifiedNS: 0, changedNS: 2})
	if b.finish().marker != staleMarker {
		t.Error("the marker counts")
	}
}

func TestLinks(t *testing.T) {
	r := newReader(t)
	r.write(t, "other/secret", "x")
	for name, test := range map[string]struct{ target, problem string }{
		"inside": {"1.dcm", ""}, "self": {"link", "too many levels"}, "parent": {".", "leads to a folder"},
		"outside": {"../other/secret", "leads out of the drop"}, "broken": {"none", "no such file"},
	} {
		r.write(t, name+"/1.dcm", "x")
		must(t, os.Symlink(test.target, filepath.Join(r.Inbox, name, "link")))
		problem := r.list(t, FolderKey(name)).Problem
		if (problem == nil) != (test.problem == "") || problem != nil && !strings.Contains(problem.Detail, test.problem) {
			t.Errorf("%s: %+v", name, problem)
		}
	}
	must(t, os.Symlink("other", filepath.Join(r.Inbox, "alias")))
	if listing := r.list(t, FolderKey("alias")); listing.Problem == nil || len(listing.Names) > 0 {
		t.Errorf("a linked drop gives %+v", listing)
	}
	if _, err := r.Read(t.Context(), FolderKey("..")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a key that leaves the inbox gives %v", err)
	}
}

func TestNestingIsLimited(t *testing.T) {
	r := newReader(t)
	r.write(t, "scan/"+strings.Repeat("d/", maxDepth+1)+"1.dcm", "x")
	if problem := r.list(t, FolderKey("scan")).Problem; problem == nil || !strings.Contains(problem.Summary, "nested") {
		t.Errorf("got %+v", problem)
	}
}

func TestLooseFilesAreGroupedBySeries(t *testing.T) {
	r := newReader(t)
	for name, series := range map[string]string{"a": "1.1", "b": "1.2", "c": "1.1", "notes": "", "d.part": "1.1", "folder/e": "1.1"} {
		r.write(t, name, series)
	}
	first := r.list(t, seriesKey("1.1"))
	if !slices.Equal(first.Names, []string{"a", "c"}) || first.Problem != nil {
		t.Errorf("the series is %+v", first)
	}
	if stray := r.list(t, strayKey); stray.Problem == nil || !strings.Contains(stray.Problem.Detail, "notes") {
		t.Errorf("the rest is %+v", stray)
	}
	r.write(t, "f", "1.2")
	if again := r.list(t, seriesKey("1.1")); again.activity != first.activity {
		t.Error("one series disturbs another")
	}
}
