package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// mayImport lists, for each top-level folder, the other folders of ours that its code may import.
var mayImport = map[string][]string{
	"config":       {},
	"dicomio":      {"geometry"},
	"geometry":     {},
	"sketches":     {"geometry"},
	"regularizers": {},
	"recon":        {"geometry", "sketches", "regularizers"},
	"watcher":      {"config"},
}

// leaves import nothing of ours, so all may import them.
var leaves = []string{"internal/compute/kernel", "internal/compute/parallel", "internal/base/usertext", "internal/base/fault"}

func TestImportsFlowOneWay(t *testing.T) {
	const module = "github.com/imask-dicom/imask-dicom/"
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "../../...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		importer := strings.TrimPrefix(paths[0], module)
		top, _, _ := strings.Cut(importer, "/")
		allowed, isKnown := mayImport[top]
		switch {
		case slices.Contains(leaves, importer):
		case top == "cmd" || top == "internal":
			continue
		case isKnown:
			allowed = slices.Concat(allowed, leaves, []string{top})
		default:
			t.Errorf("%s is a new top-level folder; say here what it may import", top)
		}
		for _, path := range paths[1:] {
			imported, isOurs := strings.CutPrefix(path, module)
			isBelow := func(folder string) bool { return strings.HasPrefix(imported+"/", folder+"/") }
			if isOurs && !slices.ContainsFunc(allowed, isBelow) {
				t.Errorf("%s may not import %s", importer, imported)
			}
		}
	}
}
