package pipeline

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// unfinishedPrefix starts the name of a work folder that serves one run alone.
const unfinishedPrefix = ".imask-unfinished-"

// makeOutputFolder returns a function that removes the folder again, if it is new and still empty.
func makeOutputFolder(dir string) (removeIfUnused func(), err error) {
	info, err := os.Stat(dir)
	if err == nil && !info.IsDir() {
		return nil, scan.Refuse(fmt.Errorf("the output %s is a file; name a folder", dir))
	}
	isNew := errors.Is(err, fs.ErrNotExist)
	if err := os.MkdirAll(dir, folderMode); err != nil {
		return nil, fmt.Errorf("cannot make the output folder: %w", err)
	}
	return func() {
		if isNew {
			_ = os.Remove(dir) // fails, as it should, once a series is there
		}
	}, nil
}

// removeAbandonedWork clears what killed runs left. A live run, even on
// another machine, changes its folder with every slice.
func removeAbandonedWork(outputDir string) {
	const abandonedAfter = 7 * 24 * time.Hour
	entries, _ := os.ReadDir(outputDir) // tidying is no reason to fail
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), unfinishedPrefix) {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > abandonedAfter {
			_ = os.RemoveAll(filepath.Join(outputDir, entry.Name()))
		}
	}
}
