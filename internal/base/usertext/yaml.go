package usertext

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"
)

var codeFence = regexp.MustCompile("(?m)^[ \t]*```.*$")

// Pair is a key of a YAML file with its value.
type Pair struct{ Key, Value *yaml.Node }

// Pairs returns the keys of a YAML file in their order. The version comes
// first, because a newer file has keys that its reader does not know.
func Pairs(text string) ([]Pair, error) {
	const form = `write one "key: value" a line, with a space after the colon`
	var pairs []Pair
	decoder := yaml.NewDecoder(strings.NewReader(codeFence.ReplaceAllString(text, "")))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return pairs, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s; the file is YAML, so %s", strings.TrimPrefix(err.Error(), "yaml: "), form)
		}
		for _, root := range document.Content {
			if root.Kind != yaml.MappingNode && !IsNull(root) {
				return nil, fmt.Errorf("line %d: %s", root.Line, form)
			}
			for nodes := range slices.Chunk(root.Content, 2) {
				place := len(pairs)
				if strings.EqualFold(strings.TrimSpace(nodes[0].Value), "version") {
					place = 0
				}
				pairs = slices.Insert(pairs, place, Pair{nodes[0], nodes[len(nodes)-1]})
			}
		}
	}
}

// CheckWhole refuses unquoted text of which YAML has taken a part for its own:
// a first word that starts with & or !, or a comment that matches suspect.
func (p Pair) CheckWhole(suspect *regexp.Regexp) error {
	const quoted = yaml.SingleQuotedStyle | yaml.DoubleQuotedStyle | yaml.LiteralStyle | yaml.FoldedStyle
	switch comment := strings.TrimSpace(p.Key.LineComment + p.Value.LineComment); {
	case p.Value.Kind != yaml.ScalarNode, p.Value.Style&quoted != 0:
	case suspect.MatchString(comment):
		return errors.New("YAML takes all from the # on for a comment; put the value in quotes, with the # inside them if it belongs to it")
	case p.Value.Anchor != "" && p.Value.Value == "", !strings.HasPrefix(p.Value.Tag, "!!"):
		return errors.New("YAML drops a first word that starts with & or !; put the value in quotes")
	}
	return nil
}

// Keyword undoes what typing adds to a word from a list: wide letters, spaces and a full stop.
func Keyword(text string) string {
	return strings.TrimSuffix(strings.TrimSpace(norm.NFKC.String(text)), ".")
}

// IsNull reports a key that was left without a value.
func IsNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }
