package watcher

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
)

func (s *site) awaitCleared(drop string) {
	s.t.Helper()
	s.eventually(drop+" is cleared", func() bool {
		j, err := s.status().Find(drop)
		return err == nil && len(j.Series) > 0 && j.Series[0].Cleared
	})
}

func TestKeepSentRemovesOnlyWhatThePACSConfirmed(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.Settings.KeepSent = time.Hour
	s.drop("mixed", "a.scan", "SENT", "b.scan", "HELD assumed")
	s.drop("twin-sent", "a.scan", "TWIN")
	s.drop("twin-held", "a.scan", "TWIN assumed")
	stop := s.start()
	s.await("mixed", "held")
	s.await("twin-sent", "done")
	s.await("twin-held", "held")
	stop()
	s.wantOutbox("HELD", "SENT", "TWIN")

	s.Settings.KeepSent = time.Millisecond
	s.setPACS(errors.New("connection refused"))
	s.drop("unsent", "a.scan", "UNSENT")
	stop = s.start()
	s.awaitCleared("mixed")
	s.await("unsent", "exporting")
	s.wantOutbox("HELD", "TWIN", "UNSENT")
	s.setPACS(nil)
	s.do(Release, "twin-held")
	for _, drop := range []string{"unsent", "twin-sent", "twin-held"} {
		s.awaitCleared(drop)
	}
	stop()

	s.start()
	s.drop("last", "a.scan", "LAST")
	s.awaitCleared("last")
	s.wantOutbox("HELD")
	if tasks := s.started(); len(tasks) != 5 || !slices.Contains(s.recorded(), "cleared mixed SENT") {
		t.Errorf("%d reconstructions of 5 drops, and the record is %q", len(tasks), s.recorded())
	}
}

func TestASeriesClearedUnderARunningJobCountsAsSent(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.Settings.KeepSent = time.Millisecond
	s.drop("first", "a.scan", "SAME assumed")
	s.start()
	s.await("first", "held")
	s.drop("second", "a.scan", "SAME", "b.scan", "OWN slow")
	s.eventually("the first scan is passed", func() bool { j, _ := s.status().Find("second"); return j.Progress.Done > 0 })
	s.do(Release, "first")
	s.awaitCleared("first")
	close(s.gate)
	s.await("second", "done")
	s.wantSent("OWN", "SAME")
}

func TestOldNotesGoWithTheirJobs(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.drop("old", "a.scan", "damaged")
	s.drop("present", "a.scan", "damaged")
	stop := s.start()
	old, present := s.await("old", "failed"), s.await("present", "failed")
	stop()
	s.takeAway("old")
	longAgo := time.Now().Add(-forgetAfter - time.Hour)
	must(t, withStoredJobs(t.Context(), s.Settings, func(jobs *queue.Queue, stored []job.Job) error {
		_, err := jobs.Change(context.Background(), stored[slices.IndexFunc(stored, func(j job.Job) bool { return j.ID == old.ID })], func(j *job.Job) error {
			j.OutdatedAt, j.Departed = longAgo, true
			return nil
		})
		return err
	}))
	for _, name := range []string{noteName(present), "failed-0123456789abcdef.txt", "failed-scans.txt"} {
		path := filepath.Join(s.Settings.OutboxDir, name)
		must(t, errors.Join(os.WriteFile(path, nil, 0o666), os.Chtimes(path, longAgo, longAgo)))
	}
	s.start()
	s.eventually("the old job is forgotten", func() bool { return len(s.status().Jobs) == 1 })
	s.wantOutbox(noteName(present), "failed-scans.txt")
}
