package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
)

const (
	fileVersion  = 1
	versionKey   = "version"
	maxFileBytes = 1 << 20
)

// numberSign is a comment that may be the end of a name, as in Scanner #2.
var numberSign = regexp.MustCompile(`^#\d+\S*$`)

// settingsFile holds the keys that have a value, by their canonical names.
type settingsFile struct {
	path    string
	entries map[string]entry
}

type entry struct {
	line int
	text string
	node *yaml.Node
}

func readSettingsText(path string) (string, error) {
	text, err := usertext.ReadFile(path, maxFileBytes)
	switch {
	case errors.Is(err, usertext.ErrTooLarge):
		return "", fmt.Errorf("%s is over 1 MiB, which no settings file is", path)
	case errors.Is(err, usertext.ErrNotText):
		return "", fmt.Errorf("%s: %w", path, err)
	case err != nil:
		return "", fmt.Errorf("cannot read the settings file: %w", err)
	}
	return text, nil
}

func parseFile(path, text string, known *keys) (*settingsFile, error) {
	entries, err := parseEntries(text, known)
	if err != nil {
		return nil, fmt.Errorf("%s, %w", path, err)
	}
	return &settingsFile{path: path, entries: entries}, nil
}

func parseEntries(text string, known *keys) (map[string]entry, error) {
	pairs, err := usertext.Pairs(tidy(text))
	if err != nil && strings.Contains(text, "\t") {
		return nil, fmt.Errorf("%w, indented by spaces and not tabs", err)
	} else if err != nil {
		return nil, err
	}
	entries := map[string]entry{}
	for _, pair := range pairs {
		if err := addEntry(entries, pair, known); err != nil {
			return nil, fmt.Errorf("line %d: %w", pair.Key.Line, err)
		}
	}
	return entries, nil
}

// tidy undoes what pasting and editors leave: odd spaces and tabs.
func tidy(text string) string {
	lines := strings.Split(strings.NewReplacer("\u00a0", " ", "\u200b", "").Replace(text), "\n")
	for i, line := range lines {
		body := strings.TrimLeft(line, " \t")
		indent := strings.ReplaceAll(line[:len(line)-len(body)], "\t", "        ")
		lines[i] = indent + body
	}
	return strings.Join(lines, "\n")
}

func checkVersion(text string) error {
	version, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	switch {
	case err == nil && version == fileVersion:
		return nil
	case err == nil && version > fileVersion:
		return fmt.Errorf("settings version %s is newer than this program, which reads version %d; upgrade imask-dicom", text, fileVersion)
	}
	return fmt.Errorf("%q is not a settings version; write \"version: %d\"", text, fileVersion)
}

func addEntry(entries map[string]entry, pair usertext.Pair, known *keys) error {
	name, value := pair.Key, pair.Value
	canonical := strings.TrimLeft(canonicalName(name.Value), "-")
	if canonical == versionKey {
		return checkVersion(value.Value)
	}
	key := known.find(canonical)
	if key == nil {
		return fmt.Errorf("unknown key %q%s", name.Value, didYouMean(canonical, append(known.names(), versionKey)))
	}
	if earlier, isRepeat := entries[canonical]; isRepeat {
		return fmt.Errorf("%s is already set on line %d", canonical, earlier.line)
	}
	if err := pair.CheckWhole(numberSign); err != nil && value.Tag != "!!int" && value.Tag != "!!float" {
		return fmt.Errorf("%s: %w", canonical, err)
	}
	if usertext.IsNull(value) || value.Kind == yaml.ScalarNode && value.Value == "" {
		return nil
	}
	if hasUndecodedText(value) {
		return fmt.Errorf("%s holds a letter that is not UTF-8; save the file as UTF-8", canonical)
	}
	text, err := valueText(value, key)
	entries[canonical] = entry{line: name.Line, text: text, node: value}
	return err
}

// valueText gives a value as it would be typed after a flag.
func valueText(value *yaml.Node, key *key) (string, error) {
	switch {
	case key.isTable():
		return "", nil
	case value.Kind == yaml.AliasNode && value.Alias.Kind == yaml.ScalarNode:
		return value.Alias.Value, nil
	case value.Kind == yaml.ScalarNode:
		return value.Value, nil
	case value.Kind != yaml.SequenceNode || !key.isList:
		return "", fmt.Errorf("%s takes a single value", key.name)
	}
	words := make([]string, len(value.Content))
	for i, item := range value.Content {
		if item.Kind != yaml.ScalarNode {
			return "", fmt.Errorf("%s takes a list of single values", key.name)
		}
		words[i] = item.Value
	}
	return strings.Join(words, ","), nil
}

func hasUndecodedText(node *yaml.Node) bool {
	for _, child := range node.Content {
		if hasUndecodedText(child) {
			return true
		}
	}
	return strings.ContainsRune(node.Value, utf8.RuneError)
}

// plainTableError drops the Go type names, and the line numbers, which count from the table.
func plainTableError(err error) error {
	var mismatch *yaml.TypeError
	if !errors.As(err, &mismatch) {
		return err
	}
	_, text, _ := strings.Cut(mismatch.Errors[0], ": ")
	text = regexp.MustCompile(`^field (.*) not found in type .*`).ReplaceAllString(text, `unknown key "$1"`)
	text = regexp.MustCompile(`^cannot unmarshal !!(.*) into .*`).ReplaceAllString(text, "the $1 is the wrong kind of value there")
	return errors.New(text)
}
