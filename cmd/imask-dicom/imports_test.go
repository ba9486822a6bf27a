package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// floors lists our folders from the top down. A package belongs to the longest
// entry that it lies in, and may import that entry and those on lower floors.
var floors = [][]string{
	{"cmd", "internal/dev"},
	{"watcher", "convert"},
	{"internal/pipeline"},
	{"internal/output", "internal/study"},
	{"internal/input", "internal/simulate"},
	{"recon"},
	{"sketches", "regularizers"},
	{"dicomio", "internal/format"},
	{"geometry"},
	{"config", "internal/compute"},
	{"internal/base"},
}

// apart names the lower folders that a folder must do without all the same.
var apart = map[string][]string{
	// The job is handed in.
	"watcher": {"internal/pipeline", "internal/output", "internal/input", "recon", "dicomio", "geometry"},
	// The solver knows no files and no settings.
	"recon":        {"dicomio", "internal/format", "config"},
	"sketches":     {"dicomio", "internal/format", "config"},
	"regularizers": {"dicomio", "internal/format", "config"},
	// A simulated scan is no test of a reader whose projector made it.
	"internal/simulate": {"geometry/projector", "geometry/cone"},
}

func isIn(path, folder string) bool { return strings.HasPrefix(path+"/", folder+"/") }

// place returns the entry of floors that holds a package, and how far down it is.
func place(t *testing.T, path string) (home string, depth int) {
	for level, folders := range floors {
		for _, folder := range folders {
			if isIn(path, folder) && len(folder) > len(home) {
				home, depth = folder, level
			}
		}
	}
	if home == "" {
		t.Fatalf("%s is on no floor; give it one here and in docs/architecture.md", path)
	}
	return home, depth
}

func TestImportsGoDown(t *testing.T) {
	const module = "github.com/imask-dicom/imask-dicom/"
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "../../...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		importer := strings.TrimPrefix(paths[0], module)
		home, depth := place(t, importer)
		for _, path := range paths[1:] {
			imported, isOurs := strings.CutPrefix(path, module)
			if !isOurs {
				continue
			}
			theirHome, theirDepth := place(t, imported)
			isKeptApart := slices.ContainsFunc(apart[home], func(folder string) bool { return isIn(imported, folder) })
			if isKeptApart || theirHome != home && theirDepth <= depth {
				t.Errorf("%s may not import %s", importer, imported)
			}
		}
	}
}
