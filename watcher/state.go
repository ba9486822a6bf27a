package watcher

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/host"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
)

// Names in the state folder.
const (
	formatFile = "format.json"
	lockFile   = "lock"
	socketFile = "control.sock"
	recordFile = "record.jsonl"
	storeDir   = "queue"
)

// privateMode keeps the names of drops from other users.
const privateMode = 0o700

// How long, and how often, to try for a lock that a passing command may hold.
const (
	lockPatience = 10 * time.Second
	lockPause    = 50 * time.Millisecond
)

type stateDir string

func (d stateDir) path(name string) string { return filepath.Join(string(d), name) }

// claim makes the folder this service's own, until the returned file is closed.
func (d stateDir) claim(ctx context.Context) (*os.File, error) {
	if err := os.MkdirAll(string(d), privateMode); err != nil {
		return nil, fmt.Errorf("cannot make the state folder: %w", err)
	}
	lock, err := host.Lock(d.path(lockFile))
	for start := time.Now(); errors.Is(err, host.ErrLocked); lock, err = host.Lock(d.path(lockFile)) {
		if d.isServed(ctx) || time.Since(start) > lockPatience || ctx.Err() != nil {
			return nil, refusef("another imask-dicom watch is already running on the state folder %s", d)
		}
		sleep(ctx, lockPause)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot lock the state folder: %w", err)
	}
	if err = d.checkFormat(); errors.Is(err, fs.ErrNotExist) {
		err = writeWhole(d.path(formatFile), fmt.Appendf(nil, "{\"version\": %d}\n", job.Version))
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

func (d stateDir) checkFormat() error {
	content, err := os.ReadFile(d.path(formatFile))
	if err != nil {
		return err
	}
	if _, err := job.Decode[struct{}](content); err != nil {
		return refusef("%s: %w", d.path(formatFile), err)
	}
	return nil
}

func (d stateDir) openQueue(settings config.Watch, log *slog.Logger) (*queue.Queue, error) {
	if settings.NATS == "" {
		if err := os.MkdirAll(d.path(storeDir), privateMode); err != nil {
			return nil, err
		}
	}
	return queue.Open(settings, d.path(storeDir), log)
}
