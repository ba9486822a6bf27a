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

	"github.com/imask-dicom/imask-dicom/internal/base/host"
)

const (
	prefix     = "imask-scratch-"
	lockSuffix = ".lock"
)

// Folder can be read by this user alone. A lock beside it shows that it is in use.
type Folder struct {
	Dir  string
	lock *os.File
}

// parents lists where a folder may be made, the best place first: /tmp is often memory.
func parents() []string {
	if os.Getenv("TMPDIR") == "" && os.TempDir() == "/tmp" {
		return []string{"/var/tmp", "/tmp"}
	}
	return []string{os.TempDir()}
}

// New makes an empty folder.
func New() (folder *Folder, err error) {
	for _, parent := range parents() {
		if folder, err = newIn(parent); err == nil {
			return folder, nil
		}
	}
	return nil, fmt.Errorf("cannot make a scratch folder; let TMPDIR name a folder that can be written: %v", err)
}

func newIn(parent string) (*Folder, error) {
	dir, err := filepath.Abs(filepath.Join(parent, prefix+rand.Text()))
	if err != nil {
		return nil, err
	}
	// The lock comes first, so that Sweep never meets a live folder without one.
	lock, err := host.Lock(dir + lockSuffix)
	if err != nil {
		return nil, err
	}
	folder := &Folder{dir, lock}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return nil, errors.Join(err, lock.Close(), os.Remove(lock.Name()))
	}
	return folder, nil
}

// Remove deletes the folder, and does nothing for nil. What it cannot delete is left for Sweep.
func (f *Folder) Remove() {
	if f != nil {
		_ = os.RemoveAll(f.Dir)
		_ = f.lock.Close()
		_ = os.Remove(f.lock.Name())
	}
}

// IsNamed tells whether a folder's name is that of a scratch folder or its lock.
func IsNamed(baseName string) bool { return strings.HasPrefix(baseName, prefix) }

// Sweep removes this user's folders that no living process holds.
func Sweep() {
	for _, parent := range parents() {
		entries, _ := os.ReadDir(parent) // tidying is no reason to fail
		for _, entry := range entries {
			if !entry.IsDir() || !IsNamed(entry.Name()) {
				continue
			}
			if info, err := entry.Info(); err != nil || !host.IsOwn(info) {
				continue
			}
			dir := filepath.Join(parent, entry.Name())
			if lock, err := host.Lock(dir + lockSuffix); err == nil {
				(&Folder{dir, lock}).Remove()
			}
		}
	}
}
