package rawscan

import (
	"context"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
)

// shareDrift gives all rows the same correction of drift, or none. The rays of
// a cone join its rows, so levels that differed between them would leave discs.
func (p *probes) shareDrift(ctx context.Context, d *detector, within cone.Span, skipped []string) (err error) {
	if slices.Contains(skipped, correctDrift) {
		return nil
	}
	isDrift := func(name string) bool { return name == correctDrift }
	p.corrections, p.corrector.skipped = slices.DeleteFunc(p.corrections, isDrift), slices.DeleteFunc(p.corrector.skipped, isDrift)
	if p.corrector.drift, err = measureDrift(ctx, d, p.corrector, within); p.corrector.drift == nil {
		p.corrector.skipped = append(p.corrector.skipped, correctDrift)
	} else {
		p.corrections = append(p.corrections, correctDrift)
	}
	return err
}

// measureDrift returns the level of air in each view, or nil if too few rows show any.
func measureDrift(ctx context.Context, d *detector, c corrector, within cone.Span) ([]float32, error) {
	const mostRows, mostBytes, leastShare = 16, 128 << 20, 8
	rows := spreadIndices(within.Count(), max(min(mostRows, mostBytes/d.rowBytes(d.views.views)), 1))
	for i := range rows {
		rows[i] += within.First
	}
	var loaded band
	if err := d.load(ctx, indices(0, d.views.views), rows, &loaded); err != nil {
		return nil, err
	}
	c.skipped, c.hardening = slices.Concat(c.skipped, []string{correctDrift, correctSpots, correctRings}), 0
	ofRows := make([][]float32, len(rows))
	err := parallel.Each(ctx, d.views.threads, len(rows), func(place int) error {
		// A blank view is named when its row is read.
		if row, err := c.correct(loaded.row(place, d.order)); err == nil && !row.isUnlit {
			ofRows[place] = row.airLevels(row.measureScale())
		}
		return nil
	})
	if ofRows = slices.DeleteFunc(ofRows, func(levels []float32) bool { return levels == nil }); err != nil || leastShare*len(ofRows) < len(rows) {
		return nil, err
	}
	var changes, overalls []float32
	for _, levels := range ofRows {
		overall := mean(levels)
		for _, level := range levels {
			changes = append(changes, level-overall)
		}
		overalls = append(overalls, overall)
	}
	drift := sinogram{changes, len(ofRows), d.views.views}.combined()
	// Counts without a flat field have been scaled to their air already, and their edges may be dimmer than that.
	if overall := median(overalls); c.values != counts || d.flats.views > 0 {
		for view := range drift {
			drift[view] += overall
		}
	}
	return drift, nil
}
