package pipeline

import (
	"errors"
	"os"
	"runtime"
	"sync"
	"syscall"

	"golang.org/x/sync/errgroup"
)

// syncer flushes files to disk behind the workers' backs.
type syncer struct {
	paths chan string
	// wait returns when every added file is on disk. Nothing may be added after it.
	wait func() error
}

// newSyncer takes up to capacity files without blocking.
func newSyncer(capacity int) *syncer {
	// File systems commit concurrent flushes together.
	const concurrentFlushes = 4
	s := &syncer{paths: make(chan string, capacity)}
	var flushers errgroup.Group
	for range concurrentFlushes {
		flushers.Go(func() error {
			for path := range s.paths {
				if err := syncPath(path, os.O_WRONLY); err != nil {
					return err
				}
			}
			return nil
		})
	}
	s.wait = sync.OnceValue(func() error {
		close(s.paths)
		return flushers.Wait()
	})
	return s
}

func (s *syncer) add(path string) { s.paths <- path }

func syncPath(path string, openFlag int) error {
	file, err := os.OpenFile(path, openFlag, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// syncFolder makes the names in a folder last, where the system can.
func syncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	err := syncPath(dir, os.O_RDONLY)
	// Some network file systems cannot flush a folder.
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
