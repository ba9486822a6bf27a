package rawscan

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// probes is a few whole rows, corrected in every way, from which the geometry is inferred.
type probes struct {
	notes
	corrector corrector
	// corrections names those that the corrector makes.
	corrections []string
	// clear shows the sample well, and all adds the row in which it is widest.
	clear, all [][]float32
	// signal is that of the clearest row.
	signal float32
}

// correctProbes settles how the images are corrected, and tries that on a few of the usable rows.
func correctProbes(ctx context.Context, stated statements, d *detector, usable rowRange, skipped []string) (p probes, err error) {
	const mostRows, mostBytes = 4, 128 << 20
	seen, err := takeSurvey(ctx, d, usable)
	if err != nil {
		return p, err
	}
	if p.corrector, p.notes, err = settleValues(stated, d, seen); err != nil {
		return p, err
	}
	p.corrector.hardening = float32(stated.number(keyHardening))
	p.noteNumber(stated, keyHardening)
	clear, widest := seen.probeRows(p.corrector.values, max(min(mostRows, mostBytes/d.rowBytes(d.views.views)), 1))
	rows := slices.Compact(slices.Sorted(slices.Values(append([]int{widest}, clear...))))
	var loaded band
	if err := d.load(ctx, indices(0, d.views.views), rows, &loaded); err != nil {
		return p, err
	}
	p.signal = seen.showing[0].signal
	hasAir := false
	// Nothing is skipped yet: the geometry must not depend on which corrections the user compares.
	for place, index := range rows {
		row, err := p.corrector.correct(loaded.row(place, d.order))
		if err == nil && slices.Contains(clear, index) {
			err = row.checkViewsAlike()
			p.clear = append(p.clear, row.values)
		}
		if err != nil {
			return p, d.explain(err, index)
		}
		p.all, hasAir = append(p.all, row.values), hasAir || row.hasAir
	}
	isIntensity := p.corrector.values != lineIntegrals
	isMoot := map[string]bool{
		correctFlat: d.flats.views == 0, correctDark: d.darks.views == 0 || !isIntensity, correctNonPositive: !isIntensity, correctDrift: !hasAir,
	}
	for _, name := range []string{correctFlat, correctDark, correctDeadPixels, correctNaN, correctNonPositive, correctDrift, correctSpots, correctRings} {
		if isMoot[name] || slices.Contains(skipped, name) {
			p.corrector.skipped = append(p.corrector.skipped, name)
		} else {
			p.corrections = append(p.corrections, name)
		}
	}
	if p.corrector.hardening != 0 {
		p.corrections = append(p.corrections, correctHardening)
	}
	return p, nil
}

// checkViewsAlike finds a view taken with the shutter shut or the sample out,
// whose total is nothing like that of its neighbours.
func (s sinogram) checkViewsAlike() error {
	const reach, mostShare, usualJumps = 3, 0.6, 20
	totals, jumps := make([]float32, s.views), make([]float32, s.views)
	for view := range totals {
		totals[view] = mean(s.view(view))
	}
	for view := range jumps {
		jumps[view] = abs(totals[view] - totals[max(view-1, 0)])
	}
	least := usualJumps * median(jumps)
	for view, total := range totals {
		around := median(slices.Clone(totals[max(view-reach, 0):min(view+reach+1, s.views)]))
		if abs(total-around) > max(mostShare*abs(around), least, 0.01) {
			return blankViewError{view}
		}
	}
	return nil
}

// explain names the file of a blank view.
func (d *detector) explain(err error, row int) error {
	blank, isBlank := errors.AsType[blankViewError](err)
	if !isBlank {
		return err
	}
	view := blank.place
	if d.order != nil {
		view = d.order[view]
	}
	return fmt.Errorf("%s shows no beam or no sample in row %d; replace it, or remove it, renumber the rest and list their angles",
		d.views.nameOf(view, row), row)
}
