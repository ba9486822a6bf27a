package watcher

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
)

type action func(context.Context, config.Watch, ...string) ([]Job, error)

func (s *site) do(act action, names ...string) []Job {
	s.t.Helper()
	jobs, err := act(s.t.Context(), s.Settings, names...)
	must(s.t, err)
	return jobs
}

func (s *site) wantRefused(act action, name, part string) {
	s.t.Helper()
	_, err := act(s.t.Context(), s.Settings, name)
	wantRefusal(s.t, err, part)
}

func (s *site) awaitEvent(want string) {
	s.t.Helper()
	s.eventually("the record has "+want, func() bool { return slices.Contains(s.recorded(), want) })
}

func TestReleaseSendsWhatWasHeldAndNothingElse(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.drop("now", "a.scan", "SURE", "b.scan", "NOW simulated assumed")
	s.drop("later", "a.scan", "LATER assumed", "b.scan", "damaged")
	s.drop("other", "a.scan", "OTHER assumed")
	s.drop("changed", "a.scan", "SEEN assumed")
	stop := s.start()
	wantText(t, s.await("now", "held").Reason, "simulated", "the sense of rotation is unknown")
	s.await("later", "failed")
	s.await("other", "held")
	s.await("changed", "held")
	s.do(Release, "now")
	s.await("now", "done")
	s.wantSent("NOW", "SURE")
	s.wantRefused(Release, "now", "no held series")
	_, err := Release(t.Context(), s.Settings)
	wantRefusal(t, err, "name the jobs")
	stop()

	if jobs := s.do(Release, "later", "changed"); jobs[0].State != "exporting" || jobs[0].NeedsPerson {
		t.Errorf("a release while stopped gives %+v", jobs)
	}
	s.takeAway("later")
	s.add("changed/a.scan", "UNSEEN assumed")
	s.start()
	s.await("later", "failed")
	s.await("changed", "replaced")
	s.await("changed", "held")
	s.wantSent("LATER", "NOW", "SURE")
	released := slices.DeleteFunc(s.recorded(), func(event string) bool { return !strings.HasPrefix(event, "released") })
	if want := []string{"released now NOW", "released later LATER"}; !slices.Equal(released, want) {
		t.Errorf("the record has %q, want %q", released, want)
	}
}

func TestDismissEndsTheAlertAndKeepsTheSeries(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.drop("held", "a.scan", "HELD assumed")
	s.drop("failed", "a.scan", "damaged")
	s.drop("good", "a.scan", "GOOD")
	stop := s.start()
	s.await("held", "held")
	s.await("failed", "failed")
	s.await("good", "done")
	s.wantRefused(Dismiss, "good", "nothing to dismiss")
	s.do(Dismiss, "held")
	s.awaitEvent("dismissed held")
	stop()

	s.do(Dismiss, "failed")
	if status := s.status(); status.Counts()["dismissed"] != 2 || status.NeedingPerson() != 0 || len(s.retry()) != 0 {
		t.Errorf("the stopped service shows %+v", status)
	}
	s.wantRefused(Release, "failed", "retry it first")
	s.start()
	s.awaitEvent("dismissed failed")
	s.wantOutbox("GOOD", "HELD")
	s.wantRefused(Release, "held", "retry it first")
	s.retry("held")
	s.await("held", "held")
	s.wantSent("GOOD")
}

func TestWarningsAndSkippedFilesAreOnTheJob(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.drop("plain", "a.scan", "A noisy", "notes.txt", "")
	s.drop("kept", "a.scan", "B", "notes.txt", "", "Doe.raw", "")
	s.drop("cleared", "a.scan", "C", "more.raw", "")
	s.start()
	plain, kept := s.await("plain", "done"), s.await("kept", "done")
	text, err := json.Marshal(plain)
	must(t, err)
	wantText(t, string(text), `"warnings":["a.scan is noisy"]`, `"skipped":[{"name":"notes.txt","reason":"no scan"}]`, `"needs_person":false`)
	if wantText(t, kept.Reason, "do not clear the drop yet: Doe.raw"); !kept.NeedsPerson || !kept.Skipped[0].Flagged || strings.Contains(s.log.String(), "Doe") {
		t.Errorf("got %+v", kept)
	}
	s.await("cleared", "done")
	s.takeAway("cleared")
	s.do(Dismiss, "kept")
	s.awaitEvent("dismissed kept")
	s.eventually("all are done, and none needs a person", func() bool { now := s.status(); return now.NeedingPerson() == 0 && now.Counts()["done"] == 3 })
}

func TestActionsOnThePageNeedAToken(t *testing.T) {
	s := newSite(t)
	s.Settings.Listen, s.Settings.ListenActions = "127.0.0.1:0", true
	wantRefusal(t, Run(t.Context(), s.Options), "--listen-token-file")
}

func TestNoSkippedFileHidesBehindManyOthers(t *testing.T) {
	var skipped []Skipped
	var warnings []string
	for i := range 5000 {
		skipped = append(skipped, Skipped{Name: strings.Repeat("<", 4000), Reason: "no scan"})
		warnings = append(warnings, fmt.Sprint(i/2, strings.Repeat("<", 4000)))
	}
	remarks := fitRemarks(warnings, append(skipped, Skipped{Reason: "rare"}, Skipped{Reason: "no scan", Flagged: true}))
	stored, err := json.Marshal(remarks)
	must(t, err)
	if first := remarks.Skipped; !first[0].Flagged || first[2].Reason != "rare" || remarks.SkippedTotal != 5002 || len(stored) > 1<<20/3 {
		t.Errorf("%d bytes begin with %.20v", len(stored), first[:3])
	}
}

func TestTheNoteNamesOnlyTheSeriesToWithdraw(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.drop("scan", "a.scan", "SAME", "b.scan", "MIRRORED")
	s.start()
	s.await("scan", "done")
	s.add("scan/b.scan", "damaged")
	s.await("scan", "failed")
	first := s.await("scan", "replaced")
	wantText(t, s.note(first), "withdraw series MIRRORED from "+s.Destination+", unless")

	s.add("scan/b.scan", "RIGHT")
	s.awaitEvent("superseded scan MIRRORED")
	note := s.note(first)
	if wantText(t, note, "withdraw series MIRRORED from "+s.Destination+": "); strings.Contains(note, "withdraw series SAME") {
		t.Errorf("the note says:\n%s", note)
	}
	s.eventually("it needs a person", func() bool { now := s.status().Jobs[0]; return now.NeedsPerson && now.Series[1].Withdraw })
	s.do(Dismiss, "scan") // The name is also that of the two newer jobs.
	s.eventually("its note is gone", func() bool { return outbox(s.Settings.OutboxDir).lacks(noteName(first)) })
	if now := s.status().Jobs[0]; now.NeedsPerson || now.State != "replaced" {
		t.Errorf("got %+v", now)
	}
}

func TestThePACSsWordsStayOutOfTheLogAndItsPauseIsKept(t *testing.T) {
	t.Parallel()
	const pause = 400 * time.Millisecond
	s := newSite(t).withPACS()
	var times []time.Time
	s.Export = func(context.Context, string) error {
		if times = append(times, time.Now()); len(times) == 1 {
			return &ExportError{Cause: errors.New("it is busy"), Pause: pause}
		}
		return &Refusal{Cause: &ExportError{Cause: errors.New("status A778"), Remark: "the study is Doe's"}}
	}
	s.drop("scan", "a.scan", "A")
	stop := s.start()
	wantText(t, s.note(s.await("scan", "failed")), "status A778", "the PACS says: the study is Doe's")
	if stop(); times[1].Sub(times[0]) < pause || strings.Contains(s.log.String(), "Doe") {
		t.Errorf("it was sent at %v", times)
	}
}
