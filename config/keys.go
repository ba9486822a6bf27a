package config

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"
)

// origin tells where a value came from. A greater one wins.
type origin int

const (
	fromDefault origin = iota
	fromFile
	fromEnvironment
	fromFlag
)

// ChoicesAnnotation is the flag annotation that lists a flag's allowed values, for shell completion.
const ChoicesAnnotation = "imask-choices"

// key is one setting, bound to a field of its section.
type key struct {
	name string
	// defaultText is parsed like any other value. Empty means automatic or off.
	defaultText string
	// help follows pflag: a word in backquotes names the value.
	help string
	set  func(text string) error
	// decode replaces set for a table, which only the file can hold.
	decode  func(node *yaml.Node) error
	choices []string
	isPath  bool
	isBool  bool
	isList  bool
	origin  origin
}

func (k *key) isTable() bool { return k.decode != nil }

func (k *key) addFlag(flags *pflag.FlagSet) {
	flag := flags.VarPF(&flagText{key: k, text: k.defaultText}, k.name, "", k.help)
	if k.isBool {
		flag.NoOptDefVal = "true"
	}
	if len(k.choices) > 0 {
		flag.Annotations = map[string][]string{ChoicesAnnotation: k.choices}
	}
}

// flagText keeps a flag as typed, so that all sources share one parser.
type flagText struct {
	key     *key
	text    string
	changed bool
}

func (f *flagText) Set(text string) error {
	// An unset shell variable must not turn de-identification off.
	if f.key.isBool && strings.TrimSpace(text) == "" {
		return errors.New("write true or false after the =")
	}
	if f.key.isList && f.changed {
		text = f.text + "," + text
	}
	f.text, f.changed = text, true
	return nil
}

func (f *flagText) String() string { return f.text }

// Type makes pflag print a switch without a value name.
func (f *flagText) Type() string {
	if f.key.isBool {
		return "bool"
	}
	return "value"
}

// keys collects the declarations of sections.
type keys struct {
	list []*key
	// fileDir is the settings file's folder, from which relative paths in a table start.
	fileDir string
}

func declareAll(sections ...Section) *keys {
	declared := &keys{}
	for _, section := range sections {
		section.declare(declared)
	}
	return declared
}

func knownKeys() *keys {
	known := &keys{}
	for _, newSection := range allSections {
		newSection().declare(known)
	}
	return known
}

// custom declares a key with a parser of its own, which must accept defaultText.
func (k *keys) custom(name, defaultText, help string, set func(text string) error) *key {
	declared := &key{name: name, defaultText: defaultText, help: help}
	declared.set = func(text string) error { return set(strings.TrimSpace(text)) }
	k.list = append(k.list, declared)
	return declared
}

func (k *keys) find(name string) *key {
	for _, key := range k.list {
		if key.name == name {
			return key
		}
	}
	return nil
}

func (k *keys) names() []string {
	names := make([]string, len(k.list))
	for i, key := range k.list {
		names[i] = key.name
	}
	return names
}

// originOf tells where a declared key got its value.
func (k *keys) originOf(name string) origin { return k.find(name).origin }
