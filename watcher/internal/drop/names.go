package drop

import (
	"slices"
	"strings"
)

// A leading dot covers rsync, GNOME, macOS and NFS.
var ignoredPrefixes = []string{".", "~$", "~syncthing~"}

var ignoredSuffixes = []string{
	".part", ".partial", ".filepart", ".crdownload", ".opdownload", ".download",
	".tmp", ".temp", ".!sync", "~",
}

var ignoredNames = []string{
	"thumbs.db", "desktop.ini", "__macosx", "lost+found",
	"$recycle.bin", "system volume information", "@eadir", "#recycle",
}

// isIgnored tells whether a name is that of a copy in progress, or of
// something that a file manager keeps for itself.
func isIgnored(name string) bool {
	name = strings.ToLower(name)
	hasPrefix := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	hasSuffix := func(suffix string) bool { return strings.HasSuffix(name, suffix) }
	return slices.Contains(ignoredNames, name) ||
		slices.ContainsFunc(ignoredPrefixes, hasPrefix) ||
		slices.ContainsFunc(ignoredSuffixes, hasSuffix)
}

// isMarker also accepts the extension that Windows gives a new file, and hides.
func isMarker(name, marker string) bool {
	return strings.EqualFold(name, marker) || strings.EqualFold(name, marker+".txt")
}
