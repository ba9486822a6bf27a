package pipeline

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

func errChanged(name string) error {
	return fmt.Errorf("%s changed while the scan was read; convert again once the copy has finished", name)
}

func hasChanged(filePath string, before fs.FileInfo) bool {
	now, err := os.Stat(filePath)
	return err != nil || !os.SameFile(before, now) || now.Size() != before.Size() || !now.ModTime().Equal(before.ModTime())
}

// stamps holds what each listed file was like, by its path, and nil for the other things in its folder.
type stamps map[string]fs.FileInfo

// check fails if one of a scan's files has changed since the listing, or if a
// run of them has grown, because a copy that is under way gives a plausible scan.
func (s stamps) check(files []scan.File) error {
	type run struct{ dir, extension string }
	lengths := map[run]int{}
	for _, file := range files {
		before := s[file.Path]
		if before == nil {
			continue
		}
		if hasChanged(file.Path, before) {
			return errChanged(file.Name)
		}
		dir, extension := filepath.Dir(file.Path), typeOf(file.Name)
		if lengths[run{dir, extension}]++; lengths[run{dir, extension}] != 2 {
			continue
		}
		entries, _ := os.ReadDir(dir) // a folder that has gone shows in its files
		for _, entry := range entries {
			name := entry.Name()
			if _, isKnown := s[filepath.Join(dir, name)]; !isKnown && entry.Type().IsRegular() && typeOf(name) == extension && reasonToIgnore(name) == "" {
				return fmt.Errorf("%s is new, so %w", name, errChanged("the folder of "+file.Name))
			}
		}
	}
	return nil
}

// typeOf returns a file's extension, which the last number of a UID is not.
func typeOf(name string) string {
	return strings.TrimRight(strings.ToLower(path.Ext(name)), ".0123456789")
}
