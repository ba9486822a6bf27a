package config

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestADropOverlaysOnlyWhatItSets(t *testing.T) {
	site, _, err := loadReconstruction(t, "--strength=2", "--views=50", "--skip-corrections=rings")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := site.WithDrop(t.TempDir()); err != nil || !cmp.Equal(got, site) {
		t.Errorf("without a file: %+v, %v", got, err)
	}
	drop := filepath.Dir(writeSettings(t, "IMASK.yaml", "lambda: 0.5\nlike: grid\nskip-corrections: spots\n"))
	if err := os.Mkdir(filepath.Join(drop, "grid"), 0o700); err != nil {
		t.Fatal(err)
	}
	got, err := site.WithDrop(drop)
	want := site
	want.Strength, want.Lambda, want.LikeDir, want.SkipCorrections = 1, 0.5, filepath.Join(drop, "grid"), []string{"spots"}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
	if !slices.Equal(site.SkipCorrections, []string{"rings"}) {
		t.Errorf("the site's settings changed to %v", site.SkipCorrections)
	}
}

func TestADropMaySetNoOtherSection(t *testing.T) {
	allowed := declareAll(new(Reconstruction))
	for _, name := range knownKeys().names() {
		if allowed.find(name) == nil {
			_, err := Reconstruction{}.WithDrop(filepath.Dir(writeSettings(t, DropFile, name+": false")))
			wantSettingsError(t, err, name+" belongs in the service's settings")
		}
	}
}

func TestADropMayNameNoPathOutsideItself(t *testing.T) {
	outside := t.TempDir()
	for _, like := range []string{outside, "..", "link"} {
		drop := filepath.Dir(writeSettings(t, DropFile, "like: "+like))
		if err := os.Symlink(outside, filepath.Join(drop, "link")); err != nil {
			t.Skip(err)
		}
		_, err := Reconstruction{}.WithDrop(drop)
		wantSettingsError(t, err, "must name a folder inside the drop")
	}
	drop := t.TempDir()
	if err := os.Symlink(writeSettings(t, "other.yaml", "views: 5"), filepath.Join(drop, DropFile)); err != nil {
		t.Fatal(err)
	}
	_, err := Reconstruction{}.WithDrop(drop)
	wantSettingsError(t, err, "must be a plain file")
}
