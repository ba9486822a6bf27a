package drop

import (
	"context"
	"fmt"
	"io/fs"
	"path/filepath"
	"sync"
)

// Reader lists drops. It is safe for concurrent use.
type Reader struct {
	Inbox  string
	Marker string
	// SeriesOf returns the series of a loose file, or "" if it has none.
	SeriesOf func(path string) (string, error)

	mutex  sync.Mutex
	series map[string]knownSeries
}

// Dir returns the folder that the names of a drop are relative to.
func (r *Reader) Dir(key Key) string { return filepath.Join(r.Inbox, key.Folder()) }

// Read lists one drop. The error is fs.ErrNotExist when the drop is gone.
func (r *Reader) Read(ctx context.Context, key Key) (Listing, error) {
	if folder := key.Folder(); folder != "" {
		if !filepath.IsLocal(folder) || folder != filepath.Base(folder) {
			return Listing{}, fmt.Errorf("%q is no folder of the inbox: %w", folder, fs.ErrNotExist)
		}
		return r.readFolder(ctx, folder, func(string) {})
	}
	_, loose, err := r.readTop(ctx)
	if err != nil {
		return Listing{}, err
	}
	for _, listing := range loose {
		if listing.Key == key {
			return listing, nil
		}
	}
	return Listing{}, fs.ErrNotExist
}
