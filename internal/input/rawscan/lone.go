package rawscan

import (
	"context"
	"maps"
	"path"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// loneSinograms finds the images that no name announces, in folders that hold no
// scan, and that can only be sinograms. A stray picture must not become a scan that fails.
func (v *inventory) loneSinograms(ctx context.Context, scans []*contents) (lone []*contents) {
	taken := map[string]bool{}
	for _, found := range scans {
		for _, file := range found.files() {
			taken[path.Dir(file.Name)] = true
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(v.groups)) {
		groups := v.groups[dir]
		if taken[dir] || v.ofScanners[dir] || len(groups) >= leastViews || v.isDescribed(dir) {
			continue
		}
		for _, candidate := range groups {
			if candidate.format == dicomFormat || len(candidate.files) >= leastViews {
				continue
			}
			found := &contents{name: candidate.files.String(), dir: dir, views: candidate.files, areSinograms: true}
			found.fault = v.complete(found)
			isAnnounced := found.angleList.Name != "" || found.described.file.Name != "" && !found.described.isOfHDF5
			if isAnnounced && len(groups) == 1 && len(scans) == 0 || found.showsSinogram(ctx) {
				lone = append(lone, found)
			}
		}
	}
	return lone
}

// showsSinogram reports views that make a turn about an axis, and that all hold the whole sample.
func (c *contents) showsSinogram(ctx context.Context) bool {
	const leastShare = 0.6
	opened, err := c.open(ctx, scan.Options{Threads: 1})
	if err != nil {
		return false
	}
	defer opened.Close()
	layout := opened.Layout()
	slice, err := opened.Read(ctx, len(layout.Planes)/2)
	if err != nil {
		return false
	}
	var totals []float32
	for view := range slices.Chunk(slice.Sinogram, layout.Beam.Columns) {
		totals = append(totals, mean(view))
	}
	return slices.Min(totals) > leastShare*slices.Max(totals)
}
