package rawscan

import (
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const (
	descriptionName     = "scan.yaml"
	descriptionVersion  = 1
	maxDescriptionBytes = 1 << 20
)

// description is a scan.yaml. The zero value says nothing.
type description struct {
	statement
	patterns map[string][]string
	fault    error
	// isOfHDF5 is set once a scan in an HDF5 file has taken it.
	isOfHDF5 bool
}

func statedInYAML(_ context.Context, found *contents, _ statements) (statement, error) {
	return found.described.statement, nil
}

func readDescription(file scan.File) *description {
	text, err := usertext.ReadFile(file.Path, maxDescriptionBytes)
	described := &description{}
	if err == nil {
		described, err = parseDescription(text)
	}
	if err != nil {
		described = &description{fault: fmt.Errorf("%s: %w", file.Name, err)}
	}
	described.file, described.source = file, descriptionName
	return described
}

// namesViews is also true of a faulty file, which may have been meant to.
func (d *description) namesViews() bool {
	return d.fault != nil || d.patterns[keyProjections] != nil || d.patterns[keySinograms] != nil
}

// matches reports whether a pattern names the file or its folder, in any letter
// case. Only files of the input are ever matched, so no pattern leads out of it.
func (d *description) matches(patterns []string, name string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		dir, name, pattern := strings.ToLower(path.Dir(d.file.Name)), strings.ToLower(name), strings.ToLower(pattern)
		glob := path.Join(globEscaper.Replace(dir), pattern)
		isFile, _ := path.Match(glob, name) // a malformed pattern may still be a plain name
		isFolder, _ := path.Match(glob, path.Dir(name))
		return isFile || isFolder && !strings.HasSuffix(pattern, "*") || name == path.Join(dir, pattern)
	})
}

var (
	globEscaper = strings.NewReplacer(`\`, `\\`, "[", `\[`, "*", `\*`, "?", `\?`)
	typography  = strings.NewReplacer("\u00a0", " ", "\u200b", "", "\t", "  ", "\u2212", "-",
		"\u201c", `"`, "\u201d", `"`, "\u201e", `"`)
	// YAML would read the * of an unquoted pattern as an alias.
	bareGlob = regexp.MustCompile(`(?m)^( *(?:[\w -]+:|-) +)(\*[^\s'#]*)`)
)

func parseDescription(text string) (*description, error) {
	pairs, err := usertext.Pairs(bareGlob.ReplaceAllString(typography.Replace(text), "$1'$2'"))
	if err != nil {
		return nil, err
	}
	described := &description{patterns: map[string][]string{}}
	described.numbers, described.texts = map[string]float64{}, map[string]string{}
	seen := map[string]bool{}
	for _, pair := range pairs {
		key := strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(pair.Key.Value)))
		err := described.set(key, pair)
		if seen[key] {
			err = fmt.Errorf("%s is given twice; keep one", key)
		}
		if seen[key] = true; err != nil {
			return nil, fmt.Errorf("line %d: %w", pair.Key.Line, err)
		}
	}
	return described, described.checkTogether()
}
