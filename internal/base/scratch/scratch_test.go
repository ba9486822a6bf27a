package scratch

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func useParent(t *testing.T) string {
	parent := t.TempDir()
	t.Setenv("TMPDIR", parent)
	t.Setenv("TMP", parent)
	return parent
}

func TestSweepClearsWhatAKillLeftAtAnyStep(t *testing.T) {
	parent := useParent(t)
	at := func(name string) string { return filepath.Join(parent, name) }
	var live Folder
	defer live.Remove()
	dir, err := live.Dir()
	if err := errors.Join(err,
		os.WriteFile(at(prefix+"lone.lock"), nil, 0o600), os.Mkdir(at(prefix+"unlocked"), 0o700),
		os.WriteFile(at(prefix+"both.lock"), nil, 0o600), os.Mkdir(at(prefix+"both"), 0o700),
		os.WriteFile(at("other.lock"), nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	Sweep()
	left, _ := filepath.Glob(at("*"))
	if want := []string{dir, dir + lockSuffix, at("other.lock")}; !slices.Equal(left, want) {
		t.Errorf("got %q, want %q", left, want)
	}
}

func TestSweepSparesAFolderThatIsBeingMade(t *testing.T) {
	useParent(t)
	var sweepers sync.WaitGroup
	var done atomic.Bool
	defer sweepers.Wait()
	defer done.Store(true)
	for range 2 {
		sweepers.Go(func() {
			for !done.Load() {
				Sweep()
			}
		})
	}
	for range 500 {
		var folder Folder
		dir, err := folder.Dir()
		Sweep()
		if err == nil {
			_, err = os.Stat(dir)
		}
		if folder.Remove(); err != nil {
			t.Fatal(err)
		}
	}
}
