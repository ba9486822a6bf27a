// Package config reads the settings. Each is a flag, an IMASK_* variable and
// a key of the YAML settings file; a flag beats a variable, which beats the
// file, which beats the default. An unknown key or a bad value is an error.
//
// Settings come in sections. A command adds the flags of the sections that it
// needs with [AddFlags], and fills them with [Load].
package config

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"
)

// Section is a group of related settings.
type Section interface {
	// declare binds each key to its field. It does not change the fields.
	declare(k *keys)
	// validate checks what no single key can, once all of them are set.
	validate(k *keys) error
}

// allSections makes one of each section. One file serves every command, so a
// key is unknown only when no section declares it.
var allSections []func() Section

// register adds a section to allSections, from an init function.
func register(newSection func() Section) { allSections = append(allSections, newSection) }

// Error is a fault in the settings.
type Error struct{ cause error }

func (e *Error) Error() string { return e.cause.Error() }

func (e *Error) Unwrap() error { return e.cause }

const configFlag = "config"

// AddFlags adds --config and the flags of a section. With names, it adds only those.
func AddFlags(flags *pflag.FlagSet, section Section, names ...string) {
	if flags.Lookup(configFlag) == nil {
		flags.String(configFlag, "", "read settings from this YAML `FILE`")
	}
	declared := declareAll(section)
	if len(names) == 0 {
		names = declared.names()
	}
	for _, name := range names {
		if key := declared.find(name); key != nil && !key.isTable() {
			key.addFlag(flags)
		}
	}
}

// Load fills the sections from the parsed flags, the environment, the settings
// file and the defaults. Every error is an [*Error].
func Load(flags *pflag.FlagSet, sections ...Section) error {
	if err := load(flags, sections); err != nil {
		return &Error{cause: err}
	}
	return nil
}

// SetDefaults gives a section its default values.
func SetDefaults(section Section) {
	for _, key := range declareAll(section).list {
		if !key.isTable() {
			_ = key.set(key.defaultText) // a test parses every default
		}
	}
}

func load(flags *pflag.FlagSet, sections []Section) error {
	known := knownKeys()
	if err := checkEnvironment(os.Environ(), known); err != nil {
		return err
	}
	file, err := readSettingsFile(flags, known)
	if err != nil {
		return err
	}
	wanted := declareAll(sections...)
	if wanted.fileDir, err = filepath.Abs(filepath.Dir(file.path)); err != nil {
		return err
	}
	for _, key := range wanted.list {
		var text string
		text, key.origin = strongestValue(key, file, flags)
		if err := assign(key, text, file, wanted.fileDir); err != nil {
			return err
		}
	}
	for _, section := range sections {
		if err := section.validate(wanted); err != nil {
			return err
		}
	}
	return nil
}

func readSettingsFile(flags *pflag.FlagSet, known *keys) (*settingsFile, error) {
	path := os.Getenv(variableName(configFlag))
	if flag := flags.Lookup(configFlag); flag != nil && flag.Changed {
		if path = flag.Value.String(); path == "" {
			return nil, fmt.Errorf("--%s names no file", configFlag)
		}
	}
	if path == "" {
		return &settingsFile{}, nil
	}
	text, err := readSettingsText(path)
	if err != nil {
		return nil, err
	}
	return parseFile(path, text, known)
}

// strongestValue returns a key's value as it was typed, from the source that wins.
func strongestValue(key *key, file *settingsFile, flags *pflag.FlagSet) (string, origin) {
	if flags.Changed(key.name) {
		return flags.Lookup(key.name).Value.String(), fromFlag
	}
	if text := os.Getenv(variableName(key.name)); text != "" {
		return text, fromEnvironment
	}
	if entry, inFile := file.entries[key.name]; inFile {
		return entry.text, fromFile
	}
	return key.defaultText, fromDefault
}

// assign parses text into the key's field, and names the source in an error.
func assign(key *key, text string, file *settingsFile, fileDir string) error {
	var err error
	if key.isTable() {
		err = key.decode(file.entries[key.name].node)
	} else {
		if key.isPath && key.origin == fromFile && text != "" && !filepath.IsAbs(text) {
			text = filepath.Join(fileDir, text)
		}
		err = key.set(text)
	}
	switch {
	case err == nil:
		return nil
	case key.origin == fromFlag:
		return fmt.Errorf("--%s: %w", key.name, err)
	case key.origin == fromEnvironment:
		return fmt.Errorf("%s: %w", variableName(key.name), err)
	}
	return fmt.Errorf("%s, line %d: %s: %w", file.path, file.entries[key.name].line, key.name, err)
}
