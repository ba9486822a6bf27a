// Package scratch makes private folders for copies of a user's data, and
// clears those that a killed process left.
package scratch

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/imask-dicom/imask-dicom/internal/base/host"
)

const (
	prefix     = "imask-scratch-"
	lockSuffix = ".lock"
)

// Folder can be read by this user alone. It is made when first needed, and a
// lock beside it shows that it is in use. The zero value is ready, and safe for concurrent use.
type Folder struct {
	mutex sync.Mutex
	dir   string
	lock  *os.File
}

// parents lists where a folder may be made, the best place first: /tmp is often memory.
func parents() []string {
	if os.Getenv("TMPDIR") == "" && os.TempDir() == "/tmp" {
		return []string{"/var/tmp", "/tmp"}
	}
	return []string{os.TempDir()}
}

// Dir returns the folder's path.
func (f *Folder) Dir() (dir string, err error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	// A Sweep may take a new lock for an abandoned one. Another name then does.
	const mostTries = 100
	for _, parent := range parents() {
		for try := 0; f.lock == nil && try < mostTries; try++ {
			if err = f.makeIn(parent); !errors.Is(err, host.ErrLocked) {
				break
			}
		}
	}
	if err != nil {
		return "", fmt.Errorf("cannot make a scratch folder; let TMPDIR name a folder that can be written: %w", err)
	}
	return f.dir, nil
}

func (f *Folder) makeIn(parent string) error {
	dir, err := filepath.Abs(filepath.Join(parent, prefix+rand.Text()))
	if err != nil {
		return err
	}
	// The lock comes first, so that Sweep never meets a live folder without one.
	lock, err := host.Lock(dir + lockSuffix)
	if err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return errors.Join(err, lock.Close(), os.Remove(lock.Name()))
	}
	f.dir, f.lock = dir, lock
	return nil
}

// Remove deletes the folder, if it was made. What it cannot delete is left for Sweep.
func (f *Folder) Remove() {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.lock != nil {
		_ = os.RemoveAll(f.dir)
		// The file goes while it is held, where the system allows that, so that nobody takes it in between.
		err := os.Remove(f.lock.Name())
		if _ = f.lock.Close(); err != nil {
			_ = os.Remove(f.lock.Name())
		}
	}
}

// IsNamed tells whether a folder's name is that of a scratch folder or its lock.
func IsNamed(baseName string) bool { return strings.HasPrefix(baseName, prefix) }

// Sweep removes this user's folders that no living process holds, and locks that a kill left without one.
func Sweep() {
	for _, parent := range parents() {
		entries, _ := os.ReadDir(parent) // tidying is no reason to fail
		for _, entry := range entries {
			name, isLock := strings.CutSuffix(entry.Name(), lockSuffix)
			if isOurKind := isLock && entry.Type().IsRegular() || !isLock && entry.IsDir(); !isOurKind || !IsNamed(name) {
				continue
			}
			if info, err := entry.Info(); err != nil || !host.IsOwn(info) {
				continue
			}
			dir := filepath.Join(parent, name)
			if lock, err := host.Lock(dir + lockSuffix); err == nil {
				(&Folder{dir: dir, lock: lock}).Remove()
			}
		}
	}
}
