package pipeline

import (
	"maps"
	"path"
	"path/filepath"
	"slices"
)

// nameFilter keeps a walk to Input.Names. A nil one admits everything.
type nameFilter struct {
	// seen has a key for each chosen name.
	seen map[string]bool
	// above holds the folders that lead to a chosen name.
	above map[string]bool
}

func newNameFilter(names []string) *nameFilter {
	if names == nil {
		return nil
	}
	filter := &nameFilter{seen: map[string]bool{}, above: map[string]bool{}}
	for _, name := range names {
		name = path.Clean(filepath.ToSlash(name))
		filter.seen[name] = false
		for folder := path.Dir(name); !filter.above[folder]; folder = path.Dir(folder) {
			filter.above[folder] = true
		}
	}
	return filter
}

// admit reports whether name is chosen, leads to a chosen name or lies below one.
func (f *nameFilter) admit(name string) bool {
	if f == nil || f.above[name] {
		return true
	}
	for ; name != "."; name = path.Dir(name) {
		if _, isChosen := f.seen[name]; isChosen {
			f.seen[name] = true
			return true
		}
	}
	return false
}

// unseen returns the chosen names that the walk did not meet.
func (f *nameFilter) unseen() []string {
	if f == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f.seen)), func(name string) bool { return f.seen[name] })
}
