package watcher

import (
	"errors"
	"testing"
	"time"
)

func TestUnmarkedDropIsNotExportedEarly(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.Settings.ExportQuiet = time.Hour
	s.drop("stalled", "a.scan", "PART")
	s.drop("removed", "a.scan", "DOUBTFUL")
	s.start()

	s.await("stalled", "waiting")
	s.add("stalled/a.scan", "WHOLE")
	s.await("stalled", "replaced")
	s.await("stalled", "waiting")
	s.await("removed", "waiting")
	s.takeAway("removed")
	wantText(t, s.await("removed", "held").Reason, "may have been an unfinished copy")
	s.wantSent()

	s.add("stalled/done", "")
	s.await("stalled", "done")
	s.wantSent("WHOLE")
	s.retry("removed")
	s.await("removed", "done")
	s.wantSent("DOUBTFUL", "WHOLE")
}

func TestDoubtfulSeriesNeedTheirSwitch(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.drop("mixed", "a.scan", "SURE", "b.scan", "SIMULATED simulated", "c.scan", "ASSUMED assumed", "d.scan", "BOTH simulated assumed")
	stop := s.start()
	wantText(t, s.await("mixed", "held").Reason, "--export-simulated", "--export-assumed-position")
	s.wantOutbox("SURE", "SIMULATED", "ASSUMED", "BOTH")
	s.wantSent("SURE")
	stop()

	s.Settings.ExportSimulated = true
	stop = s.start()
	s.retry("mixed")
	s.await("mixed", "held")
	s.wantSent("SIMULATED", "SURE", "SURE")
	stop()

	s.Settings.ExportAssumedPosition, s.sent = true, nil
	s.start()
	s.retry("mixed")
	s.await("mixed", "done")
	s.wantSent("ASSUMED", "BOTH", "SIMULATED", "SURE")
}

func TestPACSThatIsDownDelaysOnlyTheExport(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.setPACS(errors.New("connection refused"))
	stop := s.start()
	for _, name := range []string{"KEPT", "REUSED"} {
		s.drop(name, "a.scan", name)
		s.await(name, "exporting")
	}
	s.eventually("the delay is shown", func() bool { return s.status().ExportProblem == "connection refused" })
	if problems := s.status().Problems; len(problems) > 0 {
		t.Errorf("the service is unhealthy: %q", problems)
	}
	// A sender that uses one folder name for every scan must not lose the earlier ones.
	s.takeAway("REUSED")
	s.drop("GROWN", "a.scan", "GROWN")
	s.await("GROWN", "exporting")
	s.add("GROWN/a.scan", "GROWN-MORE")
	s.await("GROWN", "replaced")
	s.drop("REUSED", "a.scan", "NEXT")
	s.eventually("all wait for the PACS", func() bool { return s.status().Counts()["exporting"] == 4 })
	stop()

	s.setPACS(nil)
	s.start()
	s.eventually("all are sent", func() bool { return s.status().Counts()["done"] == 4 })
	s.wantSent("GROWN-MORE", "KEPT", "NEXT", "REUSED")
	if tasks := s.started(); len(tasks) != 5 {
		t.Errorf("%d reconstructions, want 5", len(tasks))
	}
}

func TestRefusedExportFailsTheJobUntilRetried(t *testing.T) {
	t.Parallel()
	s := newSite(t).withPACS()
	s.setPACS(refusef("the PACS does not know the AE title"))
	s.drop("scan", "a.scan", "A")
	s.start()
	wantText(t, s.note(s.await("scan", "failed")), "not exported: the PACS does not know the AE title")
	s.setPACS(nil)
	s.retry()
	s.await("scan", "done")
	s.wantSent("A")
	s.wantOutbox("A")
}
