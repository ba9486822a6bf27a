package main

import (
	"archive/zip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
	"github.com/imask-dicom/imask-dicom/internal/output/viewer"
	"github.com/imask-dicom/imask-dicom/watcher"
)

// site-v1.zip is a stopped site as the first release wrote it: its settings, state
// and outbox, and what its status --json printed. Each drop is named after its job's
// fate. The inbox has been cleared, since a drop's ID follows the times of its files.
func TestASiteOfTheFirstReleaseGoesOn(t *testing.T) {
	t.Parallel()
	s, pacs := newDropSite(t), testpacs.StartStoreSCP(t)
	root, stored := filepath.Dir(s.inbox), orFatal(zip.OpenReader("testdata/site-v1.zip"))(t)
	defer stored.Close()
	noError(t, os.CopyFS(root, stored))
	read := func(name string) string { return string(orFatal(os.ReadFile(filepath.Join(root, name)))(t)) }
	settings, record := filepath.Join(root, "site.yaml"), read("state/record.jsonl")

	then := parseJSON[watcher.Status](t, read("status.json"))
	now := parseJSON[watcher.Status](t, runProgram(t, exitDone, "status", "--json", "--config", settings).stdout)
	for i := range now.Jobs {
		// What was said then is still said, and may be added to.
		if j := &now.Jobs[i]; i < len(then.Jobs) && strings.HasPrefix(j.Reason, then.Jobs[i].Reason) {
			j.Reason = then.Jobs[i].Reason
		}
	}
	if difference := cmp.Diff(then, now, cmpopts.IgnoreFields(watcher.Job{}, "NeedsPerson", "Actions", "Series")); difference != "" || len(then.Jobs) != 7 {
		t.Fatal(difference)
	}
	for i, j := range then.Jobs {
		for k, series := range j.Series {
			if got := now.Jobs[i].Series[k]; got.Name != series.Name || got.Slices != series.Slices || got.SentTo != series.SentTo {
				t.Errorf("%+v became %+v", series, got)
			}
			shown := orFatal(viewer.Open(t.Context(), filepath.Join(s.outbox, series.Name)))(t)
			isInDoubt := j.Drop == "held" || j.Drop == "retried"
			if _, err := shown.Draw(t.Context(), 1, 12, shown.Windows[0]); err != nil || shown.Views[0].Count != 2 || strings.HasSuffix(shown.Views[0].Left, "?") != isInDoubt {
				t.Errorf("the series of %s shows %+v, with %v", j.Drop, shown.Views, err)
			}
		}
	}

	runProgram(t, exitDone, "release", "held", "--config", settings)
	runProgram(t, exitDone, "dismiss", "failed", "--config", settings)
	service := startDaemon(t, program(t, "watch", "--config", settings, "--to", pacs.URL, "--keep-sent=1ms"))
	service.awaitLog("watching")
	s.await("held", "done")
	s.await("unsent", "done")
	retried := s.await("retried", "held")
	waitUntil(t, "only the held series is left", func() bool { return len(s.glob("*")) == 1 })
	service.stop()
	if received := pacs.Files(); len(received) != 4 || filepath.Base(s.glob("*")[0]) != retried.Series[0].Name {
		t.Errorf("the PACS got %q, and the outbox holds %q", received, s.glob("*"))
	}
	added, isKept := strings.CutPrefix(read("state/record.jsonl"), record)
	if wantText(t, added, `"retried"`, `"released"`, `"dismissed"`, `"cleared"`); !isKept {
		t.Error("the record was rewritten")
	}
}
