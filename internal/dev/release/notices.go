package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var noticeName = regexp.MustCompile(`(?i)^((un)?licen[cs]e|copying|notice|patents|third_party_licenses)([-._].*)?$`)

// collectNotices gathers the licences of Go and of every module that is linked into a program.
func collectNotices(t target, programPackage string) ([]byte, error) {
	const format = `{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}	{{.Dir}}	{{$.Dir}}{{end}}{{end}}`
	listing, err := t.goTool("list", "-deps", "-f", format, programPackage)
	if err != nil {
		return nil, err
	}
	goRoot, err := t.goTool("env", "GOROOT")
	if err != nil {
		return nil, err
	}
	// A package may have a licence of its own, anywhere between it and the top of its module.
	folders := map[string][]string{"Go and its standard library": {goRoot}}
	for line := range strings.Lines(listing) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		if len(fields) < 3 {
			continue
		}
		module, moduleDir := fields[0], fields[1]
		for dir := fields[2]; len(dir) >= len(moduleDir); dir = filepath.Dir(dir) {
			folders[module] = append(folders[module], dir)
		}
	}

	notices := []byte(program + " contains the following software, under these terms.\n")
	for _, module := range slices.Sorted(maps.Keys(folders)) {
		slices.Sort(folders[module])
		var text []byte
		for _, dir := range slices.Compact(folders[module]) {
			if text, err = appendNotices(text, dir, noticeName); err != nil {
				return nil, err
			}
		}
		if len(text) == 0 {
			return nil, fmt.Errorf("%s has no licence file", module)
		}
		notices = fmt.Appendf(notices, "\n%s\n%s\n%s", strings.Repeat("=", 78), module, text)
	}
	return notices, nil
}

// appendNotices adds the files of dir whose names match, and all files of the folders that do.
func appendNotices(text []byte, dir string, names *regexp.Regexp) ([]byte, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch {
		case !names.MatchString(entry.Name()) || filepath.Ext(path) == ".go":
		case entry.IsDir():
			text, err = appendNotices(text, path, regexp.MustCompile(``))
		default:
			var content []byte
			content, err = os.ReadFile(path)
			text = fmt.Appendf(text, "\n--- %s\n\n%s", entry.Name(), content)
		}
		if err != nil {
			return nil, err
		}
	}
	return text, nil
}
