package watcher

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/host"
)

func checkFolders(settings config.Watch, deidentified bool) error {
	if err := checkSharedFolders(settings); err != nil {
		return err
	}
	switch {
	case settings.StateDir == "":
		return refusef("the state folder is not set; give --state DIR")
	case isInside(settings.StateDir, settings.InboxDir):
		return refusef("the state folder %s lies inside the inbox, which is only read; put it elsewhere", settings.StateDir)
	case deidentified && isInside(settings.StateDir, settings.OutboxDir):
		return refusef("the state folder holds the names of drops, so it must not lie inside a de-identified outbox")
	}
	return nil
}

func checkSharedFolders(settings config.Watch) error {
	if settings.InboxDir == "" || settings.OutboxDir == "" {
		return refusef("the inbox or the outbox is not set; give --inbox DIR and --outbox DIR")
	}
	// An inbox is never made: it would hide a typing error, or a share that is not mounted.
	switch info, err := os.Stat(settings.InboxDir); {
	case errors.Is(err, fs.ErrNotExist):
		return refusef("the inbox %s does not exist; make or mount it first", settings.InboxDir)
	case err != nil:
		return err
	case !info.IsDir():
		return refusef("the inbox %s is not a folder", settings.InboxDir)
	case isInside(settings.OutboxDir, settings.InboxDir):
		return refusef("the outbox %s lies inside the inbox, where each series would be taken for a drop; put it elsewhere", settings.OutboxDir)
	}
	return nil
}

// isInside compares folders and not names, so that links, letter case and
// second mounts do not mislead it. inner need not exist yet.
func isInside(inner, outer string) bool {
	outerInfo, outerErr := os.Stat(outer)
	dir, err := filepath.Abs(inner)
	if err != nil {
		return false
	}
	absoluteOuter, _ := filepath.Abs(outer)
	for {
		if resolved, err := filepath.EvalSymlinks(dir); err == nil {
			dir = resolved
		}
		if info, err := os.Stat(dir); dir == absoluteOuter || err == nil && outerErr == nil && os.SameFile(info, outerInfo) {
			return true
		}
		if filepath.Dir(dir) == dir {
			return false
		}
		dir = filepath.Dir(dir)
	}
}

// lackOfRoom says why nothing should be written to dir now, or returns "".
// The text stays the same while the cause does, so that it is logged once.
func lackOfRoom(what, dir string, minFreeMB int) string {
	const bytesPerMB = 1_000_000
	switch free, err := host.FreeBytes(dir); {
	case err != nil:
		return fmt.Sprintf("paused: the %s cannot be reached (%v)", what, err)
	case free == 0:
		return fmt.Sprintf("paused: the disk of the %s is full", what)
	case free < uint64(minFreeMB)*bytesPerMB:
		return fmt.Sprintf("paused: the disk of the %s has less than %d MB free", what, minFreeMB)
	}
	return ""
}

// writeWhole makes a small file appear complete or not at all.
func writeWhole(path string, content []byte) error {
	temporary := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".tmp")
	err := writeSynced(temporary, os.O_TRUNC, 0o666, content)
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary)
	}
	return err
}

func writeSynced(path string, flag int, mode fs.FileMode, content []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flag, mode)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}
