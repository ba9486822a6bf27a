package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func (s *dropSite) worker(natsURL string) *daemon {
	worker := startDaemon(s.t, s.command("worker", "--nats", natsURL))
	worker.awaitLog("waiting for jobs")
	return worker
}

func TestSecondWorkerFinishesTheJobOfAKilledOne(t *testing.T) {
	t.Parallel()
	const sliceCount = 24
	s := newDropSite(t)
	natsURL := startNATSServer(t)
	service := s.watch("--nats", natsURL, "--dispatch-only", "--worker-timeout=3s")
	victim, survivor := s.worker(natsURL), s.worker(natsURL)
	s.drop("long", longScan(t, 1, sliceCount))

	waitUntil(t, "some slices are finished", func() bool { return len(s.glob(".imask-work-*/*/*.slice")) >= 3 })
	if strings.Contains(survivor.log(), "job running") {
		victim, survivor = survivor, victim
	}
	victim.kill()
	firstSlices := s.glob(".imask-work-*/*/00000.slice")
	if len(firstSlices) != 1 {
		t.Fatal("the job ended before the kill")
	}
	before := orFatal(os.Stat(firstSlices[0]))(t)

	done := s.await("long", "done")
	wantText(t, done.Worker, fmt.Sprint("/", survivor.cmd.Process.Pid))
	series := seriesFolder(filepath.Join(s.outbox, done.Series[0].Name))
	if _, images := series.read(t); len(images) != sliceCount || len(s.glob("[^.]*")) != 1 || len(s.glob(".imask-work-*")) > 0 {
		t.Errorf("%d slices, and the outbox holds %q", len(images), s.glob("*"))
	}
	if after := orFatal(os.Stat(series.files(t)[0]))(t); !after.ModTime().Equal(before.ModTime()) {
		t.Error("a finished slice was made again")
	}
	survivor.stop()
	service.stop()
	wantText(t, runProgram(t, exitDone, "status", "--nats", natsURL).stdout, done.ID, "done")
}
