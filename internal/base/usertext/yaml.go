package usertext

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Pair is a key of a YAML file with its value.
type Pair struct{ Key, Value *yaml.Node }

// Pairs returns the keys of a YAML file in their order. The version comes
// first, because a newer file has keys that its reader does not know.
func Pairs(text string) ([]Pair, error) {
	const form = `write one "key: value" a line, with a space after the colon`
	var pairs []Pair
	decoder := yaml.NewDecoder(strings.NewReader(text))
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

// IsNull reports a key that was left without a value.
func IsNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }
