package export

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// FindSeries lists root and the folders below it that hold DICOM files, each
// folder once however many links lead to it. Hidden folders are left out,
// because unfinished series lie there.
func FindSeries(root string) ([]string, error) {
	return findSeries(root, map[string]bool{})
}

func findSeries(path string, visited map[string]bool) ([]string, error) {
	resolved, err := filepath.EvalSymlinks(path)
	if err == nil {
		resolved, err = filepath.Abs(resolved)
	}
	if err != nil || visited[resolved] {
		return nil, err
	}
	visited[resolved] = true

	files, folders, err := list(path)
	if err != nil {
		return nil, err
	}
	var found []string
	for _, file := range files {
		if isInstance(file) {
			found = append(found, path)
			break
		}
	}
	for _, folder := range folders {
		below, err := findSeries(folder, visited)
		if err != nil {
			return nil, err
		}
		found = append(found, below...)
	}
	return found, nil
}

func listInstances(series string) ([]string, error) {
	files, _, err := list(series)
	var instances []string
	for _, file := range files {
		if isInstance(file) {
			instances = append(instances, file)
		}
	}
	return instances, err
}

// list returns what is visible in the folder at path. A file lists itself.
func list(path string) (files, folders []string, err error) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		return []string{path}, nil, nil
	}
	entries, err := os.ReadDir(path)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") || entry.Name() == "lost+found" {
			continue
		}
		child := filepath.Join(path, entry.Name())
		switch info, err := os.Stat(child); {
		case err != nil, info.Mode().IsRegular():
			files = append(files, child)
		case info.IsDir():
			folders = append(folders, child)
		}
	}
	return files, folders, err
}

// isInstance includes what should be DICOM but is damaged, or cannot be
// opened, so that it is reported and not passed over.
func isInstance(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	switch filepath.Ext(name) {
	case ".dcm", ".ima":
		return true
	case ".json", ".png":
		return false
	}
	isDICOM, err := part10.IsDICOM(path)
	return name != "dicomdir" && (isDICOM || err != nil)
}
