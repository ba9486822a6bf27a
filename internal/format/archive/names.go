package archive

import (
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const (
	maxNameBytes = 1024
	maxPartBytes = 255
	maxDepth     = 32
)

var drive = regexp.MustCompile(`^[A-Za-z]:/`)

// safeName turns a stored name into a path below the archive's folder, or "." for that folder.
// Where the name is not UTF-8, legacy keeps distinct names apart even if it is the wrong guess.
func safeName(stored string, legacy *charmap.Charmap) (string, error) {
	if len(stored) > maxNameBytes {
		return "", refusef("a member's name is longer than the limit of %d bytes", maxNameBytes)
	}
	if !utf8.ValidString(stored) {
		stored, _ = legacy.NewDecoder().String(stored) // every byte has a letter
	}
	// As tar and unzip do, a path from the root is taken from the archive's folder.
	name := drive.ReplaceAllString(strings.ReplaceAll(stored, `\`, "/"), "")
	parts := strings.Split(name, "/")
	name = path.Join(".", name)
	_, err := filepath.Localize(name)
	switch {
	case slices.Contains(parts, ".."):
		return "", refusef("the member %q would land outside the archive's folder; pack the scan again from its own folder", stored)
	case err != nil, slices.ContainsFunc(parts, func(part string) bool { return len(part) > maxPartBytes }):
		return "", refusef("the member %q has a name that no file can have here; rename it and pack the scan again", stored)
	case strings.Count(name, "/") > maxDepth:
		return "", refusef("the archive has folders nested more than the limit of %d deep", maxDepth)
	}
	return name, nil
}
