package rawscan

import (
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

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
	file  scan.File
	fault error

	patterns  map[string][]string
	numbers   map[string]float64
	texts     map[string]string
	values    valueKind
	anglesDeg []float64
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
	described.file = file
	return described
}

// namesViews is also true of a faulty file, which may have been meant to.
func (d *description) namesViews() bool {
	return d.fault != nil || d.patterns[keyProjections] != nil || d.patterns[keySinograms] != nil
}

func (d *description) has(key string) bool {
	_, isSet := d.numbers[key]
	return isSet
}

// matches reports whether a pattern names the file or its folder, in any letter
// case. Only files of the input are ever matched, so no pattern leads out of it.
func (d *description) matches(patterns []string, name string) bool {
	dir, name := strings.ToLower(path.Dir(d.file.Name)), strings.ToLower(name)
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		pattern = strings.ToLower(pattern)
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
	pairs, err := parsePairs(bareGlob.ReplaceAllString(typography.Replace(text), "$1'$2'"))
	if err != nil {
		return nil, err
	}
	// The version comes first, because a newer file has keys that are unknown here.
	slices.SortStableFunc(pairs, func(a, b keyValue) int { return b.rank() - a.rank() })
	described := &description{patterns: map[string][]string{}, numbers: map[string]float64{}, texts: map[string]string{}}
	seen := map[string]bool{}
	for _, pair := range pairs {
		err := described.set(pair.key, pair.value)
		if seen[pair.key] {
			err = fmt.Errorf("%s is given twice; keep one", pair.key)
		}
		if seen[pair.key] = true; err != nil {
			return nil, fmt.Errorf("line %d: %w", pair.line, err)
		}
	}
	return described, described.checkTogether()
}

type keyValue struct {
	key   string
	line  int
	value *yaml.Node
}

func (p keyValue) rank() int {
	if p.key == keyVersion {
		return 1
	}
	return 0
}

func parsePairs(text string) ([]keyValue, error) {
	const form = `write one "key: value" a line, with a space after the colon`
	var pairs []keyValue
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return pairs, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s; %s", strings.TrimPrefix(err.Error(), "yaml: "), form)
		}
		for _, root := range document.Content {
			if root.Kind != yaml.MappingNode && !isNull(root) {
				return nil, fmt.Errorf("line %d: %s", root.Line, form)
			}
			for pair := range slices.Chunk(root.Content, 2) {
				key := strings.NewReplacer("-", "_", " ", "_").Replace(strings.ToLower(strings.TrimSpace(pair[0].Value)))
				pairs = append(pairs, keyValue{key: key, line: pair[0].Line, value: pair[len(pair)-1]})
			}
		}
	}
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }
