package watcher

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/base/host"
)

// smallDisk mounts a real file system of 16 MB, which needs root.
func smallDisk(t *testing.T) string {
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=16m"); err != nil {
		t.Skip("cannot mount a small disk: ", err)
	}
	t.Cleanup(func() { must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return dir
}

// fill leaves only spareBytes free, until the returned function is called.
func fill(t *testing.T, dir string, spareBytes int64) (free func()) {
	path := filepath.Join(dir, "filler")
	if err := os.WriteFile(path, make([]byte, 17<<20), 0o666); !host.IsDiskFull(err) {
		t.Fatalf("filling the disk gives %v", err)
	}
	info, err := os.Stat(path)
	must(t, err)
	must(t, os.Truncate(path, info.Size()-spareBytes))
	return func() { must(t, os.Remove(path)) }
}

func TestLowDiskPausesUntilThereIsRoom(t *testing.T) {
	t.Parallel()
	s, disk := newSite(t), smallDisk(t)
	s.Settings.OutboxDir, s.Settings.MinFreeMB = filepath.Join(disk, "out"), 5
	s.drop("scan", "a.scan", "A slow")
	s.start()
	s.await("scan", "running")
	free := fill(t, disk, 1<<20)
	s.awaitProblem("the outbox has less than 5 MB free")
	wantText(t, s.await("scan", "queued").Reason, "paused")
	close(s.gate)
	free()
	s.await("scan", "done")
	s.eventually("the problem is over", func() bool { return len(s.status().Problems) == 0 })
}

func TestWriteThatFillsTheDiskCostsNoAttempt(t *testing.T) {
	t.Parallel()
	s, disk := newSite(t), smallDisk(t)
	s.Settings.OutboxDir, s.Settings.JobAttempts = filepath.Join(disk, "out"), 1
	free := fill(t, disk, 16<<10)
	s.drop("scan", "a.scan", "A")
	s.start()
	s.awaitProblem("the outbox is full")
	wantText(t, s.await("scan", "queued").Reason, "full")
	s.wantOutbox(workPrefix + s.await("scan", "queued").ID)
	free()
	s.await("scan", "done")
	s.wantOutbox("A")
}

func TestQueueRecoversFromAFullDisk(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for requests to time out")
	}
	t.Parallel()
	s, disk := newSite(t), smallDisk(t)
	// With rare checks, JetStream meets the full disk before the service does.
	s.Settings.StateDir, s.Settings.Poll = filepath.Join(disk, "state"), time.Second
	s.drop("old", "a.scan", "OLD")
	stop := s.start()
	s.await("old", "done")
	// These jobs need far more than is left of the queue's last page.
	s.drop("first", "a.scan", "FIRST slow")
	s.await("first", "running")
	const queued = 12
	for i := range queued {
		name := string(rune('a' + i))
		s.drop(name, "a.scan", name)
		s.await(name, "queued")
	}
	free := fill(t, disk, 0)
	close(s.gate)
	s.awaitProblem("the queue is not working")
	s.awaitProblem("the state folder is full")
	stop()

	s.start()
	s.awaitProblem("the state folder is full")
	free()
	s.eventually("all are done", func() bool { return s.status().Counts()["done"] == queued+2 })
	for _, task := range s.started()[1:] {
		if task.Dir == s.in("old") {
			t.Error("the finished job was forgotten")
		}
	}
}
