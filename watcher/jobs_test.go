package watcher

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func (s *site) recorded() (events []string) {
	s.t.Helper()
	content, err := os.ReadFile(filepath.Join(s.Settings.StateDir, recordFile))
	must(s.t, err)
	for line := range strings.Lines(string(content)) {
		var e event
		if json.Unmarshal([]byte(line), &e) == nil && e.Version == 1 {
			events = append(events, strings.Join(strings.Fields(e.Event+" "+e.Drop+" "+e.Series), " "))
		}
	}
	return events
}

func TestDropIsReconstructedExportedAndRecordedOnce(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.drop("before", "a.scan", "A")
	must(t, os.Mkdir(s.Settings.StateDir, 0o700))
	must(t, os.WriteFile(filepath.Join(s.Settings.StateDir, recordFile), []byte(`{"version":1,"cut sh`), 0o600))
	stop := s.start()
	s.await("before", "done")
	stop()
	if status := s.status(); status.Running || len(status.Jobs) != 1 || status.Jobs[0].Series[0].SentTo != s.Destination {
		t.Errorf("the stopped service shows %+v", status)
	}

	s.start()
	s.drop("after", "b.scan", "B", "done", "", ".b.scan.Xy12", "", "c.scan.crdownload", "C")
	s.await("after", "done")
	s.wantOutbox("A", "B")
	s.wantSent("A", "B")
	if tasks := s.started(); len(tasks) != 2 || !slices.Equal(tasks[1].Names, []string{"b.scan"}) {
		t.Errorf("the tasks were %+v", tasks)
	}
	want := []string{"written before A", "sent before A", "done before", "written after B", "sent after B", "done after"}
	if got := s.recorded(); !slices.Equal(got, want) {
		t.Errorf("the record is %q, want %q", got, want)
	}
}

func TestEachFaultFailsItsOwnJobWithAReason(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.Settings.JobAttempts = 3
	s.drop("damaged", "Doe.scan", "damaged")
	s.drop("flaky", "Doe.scan", "flaky")
	s.drop("bug", "Doe.scan", "panic")
	s.drop("half", "a.scan", "HALF", "Doe.scan", "damaged")
	s.drop("own", "a.scan", "own")
	s.drop("sender", "a.scan", "X", "imask.yaml", "to: dicom://OTHER@127.0.0.1:104")
	s.drop("unmasker", "a.scan", "X", "imask.yaml", "deidentify: false")
	s.drop("loop", "a.scan", "X")
	must(t, os.Symlink("Doe", s.in("loop/Doe")))
	s.add("Doe.rar", "PK")
	s.SeriesOf = func(string) (string, error) { panic("index out of range") }
	s.drop("escape", "\x1b[2J.scan", "damaged")
	s.start()

	outbox := []string{"HALF", "GOOD"}
	for drop, reason := range map[string]string{
		"damaged": "Doe.scan is cut short", "flaky": "cannot read Doe.scan", "bug": "index out of range", "half": "Series: HALF",
		"sender": "to belongs in the service's settings", "unmasker": "deidentify belongs in the service's settings",
		"loop": "too many levels of symbolic links", "loose files of no series": "Doe.rar", "escape": "\uFFFD[2J.scan",
	} {
		failed := s.await(drop, "failed")
		wantText(t, s.note(failed), drop, reason, "imask-dicom retry "+failed.ID)
		outbox = append(outbox, noteName(failed))
	}
	s.await("own", "skipped")
	s.drop("good", "a.scan", "GOOD")
	s.await("good", "done")
	s.wantOutbox(outbox...)
	s.wantSent("GOOD", "HALF")

	starts := map[string]int{}
	for _, task := range s.started() {
		starts[filepath.Base(task.Dir)]++
	}
	if starts["flaky"] != 3 || starts["damaged"] != 1 {
		t.Errorf("starts: %v", starts)
	}
	if log := s.log.String(); strings.Contains(log, "Doe") || strings.Contains(log, "unmasker") {
		t.Error("the log holds a name")
	}
}

func TestDeidentifiedOutboxNamesNoOne(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.KeyID = "key"
	s.drop("Doe", "Doe.scan", "damaged")
	s.start()
	failed := s.await("Doe", "failed")
	wantText(t, failed.Reason, "Doe.scan is cut short")
	wantText(t, s.note(failed), "cannot be reconstructed", "imask-dicom status "+failed.ID)
	if strings.Contains(s.note(failed), "Doe") {
		t.Errorf("the note holds a name:\n%s", s.note(failed))
	}
}

func TestDropCarriesItsOwnSettings(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Reconstruction.Views = 60
	s.drop("tuned", "a.scan", "A", "IMASK.yaml", "strength: 3")
	s.start()
	s.await("tuned", "done")
	if got := s.started()[0].Settings; got.Strength != 3 || got.Views != 60 {
		t.Errorf("the task has %+v", got)
	}
}

func TestChangedDropRunsAgain(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.drop("scan", "a.scan", "damaged")
	s.start()
	s.await("scan", "failed")
	s.add("scan/a.scan", "FIRST")
	first := s.await("scan", "done")
	failed := s.await("scan", "replaced")
	wantText(t, s.note(failed), "changed afterwards", "cut short")

	s.add("scan/a.scan", "SECOND")
	s.eventually("the first series is replaced", func() bool { counts := s.status().Counts(); return counts["replaced"] == 2 && counts["done"] == 1 })
	first.State = "replaced"
	wantText(t, s.note(first), "Series: FIRST", "unfinished copy")
	s.wantOutbox("FIRST", "SECOND", noteName(failed), noteName(first))
	_, err := Retry(t.Context(), s.Settings, first.ID)
	wantRefusal(t, err, "was replaced")
}

func TestDropThatGoesOrGrowsMidJob(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Settings.Settle = 300 * time.Millisecond
	s.drop("goes", "a.scan", "GONE slow")
	s.start()
	s.await("goes", "running")
	s.drop("queued", "a.scan", "NEVER")
	s.await("queued", "queued")
	s.takeAway("queued")
	queued := s.await("queued", "removed")
	s.takeAway("goes")
	removed := s.await("goes", "removed")
	wantText(t, s.note(removed), "removed from the inbox before it was finished")

	s.drop("grows", "a.scan", "PART slow")
	s.await("grows", "running")
	s.add("grows/a.scan", "WHOLE")
	s.await("grows", "replaced")
	s.await("grows", "done")
	s.wantOutbox("WHOLE", noteName(removed), noteName(queued))
}

func TestShareThatWasAwayLosesNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.drop("old", "a.scan", "OLD")
	s.start()
	s.await("old", "done")
	s.drop("new", "a.scan", "NEW slow")
	s.await("new", "running")

	away := s.Settings.InboxDir + "-away"
	must(t, os.Rename(s.Settings.InboxDir, away))
	s.awaitProblem("the inbox cannot be read")
	// A mount point without its share is an empty folder.
	must(t, os.Mkdir(s.Settings.InboxDir, 0o777))
	s.await("new", "removed")
	close(s.gate)
	must(t, os.Remove(s.Settings.InboxDir))
	must(t, os.Rename(away, s.Settings.InboxDir))
	s.await("new", "done")
	s.wantOutbox("OLD", "NEW")
	if tasks := s.started(); len(tasks) != 3 {
		t.Errorf("%d tasks, want old once and new twice", len(tasks))
	}
}

func TestCleanStopsKeepTheWorkAndCostNoAttempt(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Settings.JobAttempts = 1
	s.drop("long", "a.scan", "LONG slow")
	for round := range 3 {
		stop := s.start()
		s.eventually("the job runs", func() bool { return len(s.started()) > round && s.status().Jobs[0].Progress.Done == 1 })
		stop()
		s.wantOutbox(workPrefix + s.await("long", "queued").ID)
	}
	close(s.gate)
	s.start()
	s.await("long", "done")
	s.wantOutbox("LONG")
}

func TestRequiredMarker(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Settings.RequireMarker = true
	s.drop("unmarked", "a.scan", "A")
	s.drop("marked", "a.scan", "B", "done", "")
	s.start()
	s.await("marked", "done")
	wantText(t, s.await("unmarked", "arriving").Reason, "marker")
	s.add("unmarked/DONE.txt", "")
	s.await("unmarked", "done")
}

func TestRetry(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.drop("one", "a.scan", "damaged")
	s.drop("two", "a.scan", "damaged")
	s.drop("gone", "a.scan", "damaged")
	stop := s.start()
	one, gone := s.await("one", "failed"), s.await("gone", "failed")
	s.await("two", "failed")
	s.takeAway("gone")
	s.drop("busy", "a.scan", "BUSY slow")
	s.await("busy", "running")
	for name, refusal := range map[string]string{"busy": "has not ended", "nobody": "no job or drop", "": "no job or drop", "gone": "no longer in the inbox"} {
		_, err := Retry(t.Context(), s.Settings, "one", name)
		wantRefusal(t, err, refusal)
	}
	s.await("one", "failed")
	if jobs := s.retry(one.ID[:6], "one/"); len(jobs) != 1 || jobs[0].State != "queued" {
		t.Errorf("retry gives %+v", jobs)
	}
	stop()

	if jobs := s.retry(); !slices.ContainsFunc(jobs, func(j Job) bool { return j.Drop == "two" }) {
		t.Errorf("retry of all, while stopped, gives %+v", jobs)
	}
	for _, drop := range []string{"one", "two"} {
		s.await(drop, "queued")
	}
	close(s.gate)
	s.Reconstruct = func(ctx context.Context, task Task) ([]Series, error) {
		return nil, s.obey(ctx, task, "", []string{"CURED"})
	}
	s.start()
	s.eventually("all are done", func() bool { return s.status().Counts()["done"] == 3 })
	s.wantOutbox("CURED", noteName(gone))
}
