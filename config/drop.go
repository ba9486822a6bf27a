package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// DropFile is the name, in any letter case, of the settings that a drop may carry at its top.
const DropFile = "imask.yaml"

// WithDrop returns r overlaid with the [DropFile] in dropDir, if there is one.
// That file is not trusted: it may hold only keys of Reconstruction, and no
// path that leads out of the drop. A fault of the file is an [*Error].
func (r Reconstruction) WithDrop(dropDir string) (Reconstruction, error) {
	entries, err := os.ReadDir(dropDir)
	if err != nil {
		return Reconstruction{}, err
	}
	for _, entry := range entries {
		if !strings.EqualFold(entry.Name(), DropFile) && !strings.EqualFold(entry.Name(), "imask.yml") {
			continue
		}
		if err := r.overlay(dropDir, entry); err != nil {
			return Reconstruction{}, &Error{cause: err}
		}
	}
	return r, nil
}

func (r *Reconstruction) overlay(dropDir string, settings os.DirEntry) error {
	if !settings.Type().IsRegular() {
		return fmt.Errorf("%s must be a plain file, not a link or a folder", settings.Name())
	}
	text, err := readSettingsText(filepath.Join(dropDir, settings.Name()))
	if err != nil {
		return err
	}
	known, allowed := knownKeys(), declareAll(r)
	file, err := parseFile(settings.Name(), text, known)
	if err != nil {
		return err
	}
	for _, name := range known.names() {
		entry, isSet := file.entries[name]
		if !isSet {
			continue
		}
		key := allowed.find(name)
		if key == nil {
			return fmt.Errorf("%s, line %d: a drop may set only how it is reconstructed; %s belongs in the service's settings", file.path, entry.line, name)
		}
		if key.isPath && entry.text != "" && !staysInside(dropDir, entry.text) {
			return fmt.Errorf("%s, line %d: %s must name a folder inside the drop", file.path, entry.line, name)
		}
		key.origin = fromFile
		if err := assign(key, entry.text, file, dropDir); err != nil {
			return err
		}
	}
	if err := r.validate(allowed); err != nil {
		return fmt.Errorf("%s: %w", file.path, err)
	}
	return nil
}

// staysInside reports whether relative exists below dir, with links followed.
func staysInside(dir, relative string) bool {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return false
	}
	defer root.Close()
	_, err = root.Stat(relative)
	return err == nil
}
