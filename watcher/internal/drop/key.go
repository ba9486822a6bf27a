// Package drop finds the drops in an inbox and tells when each is complete.
// It only ever reads the inbox.
package drop

import (
	"cmp"
	"net/url"
	"strings"
)

// Key names a drop. It is plain ASCII, so that a name in any encoding
// survives being stored as JSON.
type Key string

// strayKey gathers the loose files that belong to no DICOM series.
const strayKey Key = "stray"

const (
	folderPrefix = "folder/"
	filePrefix   = "file/"
	seriesPrefix = "series/"
)

// FolderKey returns the key of a folder in the inbox.
func FolderKey(name string) Key { return Key(folderPrefix + url.PathEscape(name)) }

// fileKey is for a loose file that holds whole scans.
func fileKey(name string) Key { return Key(filePrefix + url.PathEscape(name)) }

func seriesKey(uid string) Key { return Key(seriesPrefix + url.PathEscape(uid)) }

// Folder returns the name of the drop's folder, or "" for loose files.
func (k Key) Folder() string { return k.after(folderPrefix) }

// Label describes the drop to a person. It may hold a patient's name.
func (k Key) Label() string {
	if name := cmp.Or(k.Folder(), k.after(filePrefix)); name != "" {
		return strings.ToValidUTF8(name, "\uFFFD")
	}
	if uid := k.after(seriesPrefix); uid != "" {
		return "loose files of series " + strings.ToValidUTF8(uid, "\uFFFD")
	}
	return "loose files of no series"
}

func (k Key) after(prefix string) string {
	escaped, found := strings.CutPrefix(string(k), prefix)
	if !found {
		return ""
	}
	name, err := url.PathUnescape(escaped)
	if err != nil {
		return ""
	}
	return name
}
