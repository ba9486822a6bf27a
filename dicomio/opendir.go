package dicomio

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// OpenDir returns the one series in a folder and those below it.
func OpenDir(ctx context.Context, dir string) (*Series, error) {
	paths, err := listFiles(dir)
	if err != nil {
		return nil, err
	}
	catalog, err := FindSeries(ctx, paths)
	switch {
	case err != nil:
		return nil, err
	case len(catalog.Series) == 0:
		return nil, fmt.Errorf("%s holds no CT image series", dir)
	case len(catalog.Series) > 1:
		return nil, fmt.Errorf("%s holds %d CT image series; name a folder with only one", dir, len(catalog.Series))
	case catalog.Series[0].Err != nil:
		return nil, catalog.Series[0].Err
	}
	return catalog.Series[0], nil
}

// listFiles follows links to files, and dir itself if it is one.
func listFiles(dir string) ([]string, error) {
	root, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return nil, err
	}
	var paths []string
	err = filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		// A broken link is listed, so that it counts as a damaged file.
		if info, statErr := os.Stat(path); statErr != nil || info.Mode().IsRegular() {
			paths = append(paths, path)
		}
		return err
	})
	return paths, err
}
