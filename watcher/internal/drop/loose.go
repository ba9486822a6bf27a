package drop

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/format/archive"
	"github.com/imask-dicom/imask-dicom/internal/format/hdf5"
)

// knownSeries saves reading the header of a loose file at every scan.
type knownSeries struct {
	stamp stamp
	key   Key
}

// readTop returns the names of the inbox's folders, and its loose files
// grouped by series. A link counts as a folder, so that it gets its own reason.
func (r *Reader) readTop(ctx context.Context) (folders []string, loose []Listing, err error) {
	entries, err := os.ReadDir(r.Inbox)
	if err != nil {
		return nil, nil, err
	}
	var files, others []fs.FileInfo
	for _, entry := range entries {
		name := entry.Name()
		if !entry.Type().IsRegular() {
			if !isIgnored(name) {
				folders = append(folders, name)
			}
			continue
		}
		info, err := entry.Info()
		switch {
		case os.IsNotExist(err):
		case err != nil:
			return nil, nil, err
		case isIgnored(name) || isMarker(name, r.Marker):
			others = append(others, info)
		default:
			files = append(files, info)
		}
	}
	for _, group := range r.group(ctx, files) {
		loose = append(loose, r.finishLoose(group, others))
	}
	return folders, loose, ctx.Err()
}

func (r *Reader) group(ctx context.Context, files []fs.FileInfo) map[Key]*builder {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	groups := map[Key]*builder{}
	known := make(map[string]knownSeries, len(files))
	for _, info := range files {
		if ctx.Err() != nil {
			return nil
		}
		name, current := info.Name(), stampOf(info)
		series, found := r.series[name]
		var err error
		if !found || series.stamp != current {
			series.stamp = current
			series.key, err = r.keyOf(name)
		}
		if groups[series.key] == nil {
			groups[series.key] = newBuilder(series.key)
		}
		if err != nil {
			groups[series.key].addUnreadable(name, err)
			continue
		}
		known[name] = series
		groups[series.key].addFile(name, current)
	}
	r.series = known
	return groups
}

func (r *Reader) keyOf(name string) (Key, error) {
	if _, isArchive := archive.Stem(name); isArchive || hdf5.HasExtension(name) {
		return fileKey(name), nil
	}
	if r.SeriesOf == nil {
		return strayKey, nil
	}
	uid, err := r.SeriesOf(filepath.Join(r.Inbox, name))
	if err != nil || uid == "" {
		return strayKey, err
	}
	return seriesKey(uid), nil
}

// finishLoose adds the marker and the temporary files, which may belong to any series.
func (r *Reader) finishLoose(group *builder, others []fs.FileInfo) Listing {
	if names := group.listing.Names; group.listing.Key == strayKey && len(names) > 0 {
		group.addProblem("loose files in the inbox are not DICOM, or are damaged",
			fmt.Sprintf("%d loose file(s), such as %q, belong to no DICOM series: "+
				"put each scan into a folder of its own, or into a ZIP or tar file", len(names), names[0]))
	}
	for _, info := range others {
		// A drop of one file need not wait for the downloads beside it.
		if file := group.listing.Key.after(filePrefix); !isMarker(info.Name(), r.Marker) && strings.Contains(info.Name(), file) {
			group.addIgnored(info.Name(), stampOf(info))
		}
	}
	for _, info := range others {
		// The inbox's marker outlives each series, so an old one says nothing.
		if s := stampOf(info); isMarker(info.Name(), r.Marker) && s.changedNS >= group.newestNS {
			group.marker = &s
		}
	}
	return group.finish()
}
