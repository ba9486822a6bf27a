package rawscan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
)

// detector reads a scan's views with their flat and dark fields, a band of rows at a time.
type detector struct {
	// flats and darks may be nil.
	views, flats, darks *stack
	// order lists the views by rising angle.
	order []int

	mutex sync.Mutex
	// recent holds the last bands, the newest first.
	recent [2]band
}

// band is some rows of the views, and of all the flats and darks.
type band struct {
	rows                []int
	views, flats, darks block
}

// detectorRow is all that one row measured.
type detectorRow struct {
	sinogram
	// flats and darks have no views when there are none.
	flats, darks sinogram
}

func openDetector(ctx context.Context, found *contents, threads int) (*detector, error) {
	var d detector
	var err error
	if d.views, err = openStack(ctx, found.views, threads); err != nil {
		return nil, err
	}
	if len(found.flats) > 0 {
		d.flats, err = openStack(ctx, found.flats, threads)
	}
	if len(found.darks) > 0 && err == nil {
		d.darks, err = openStack(ctx, found.darks, threads)
	}
	return &d, err
}

// fitFields checks the flats and darks, which beside sinograms may be stored as those are.
func (d *detector) fitFields() error {
	var faults []error
	rows := d.views.rows()
	for _, field := range []*stack{d.flats, d.darks} {
		if field == nil {
			continue
		}
		field.areSinograms = field.stored.Rows != rows && field.stored.Pages == rows && (d.views.areSinograms || rows == 1)
		if field.rows() != rows || field.columns() != d.views.columns() {
			faults = append(faults, fmt.Errorf("%v has %d rows of %d columns, but the projections have %d of %d; "+
				"set flats and darks in scan.yaml", field, field.rows(), field.columns(), rows, d.views.columns()))
		} else if field.views()*field.columns() > maxFieldSamples {
			faults = append(faults, fmt.Errorf("%v holds more than %d samples a row", field, maxFieldSamples))
		}
	}
	return errors.Join(faults...)
}

const maxFieldSamples = 1 << 24

// load reads rows of the given views into b, reusing its memory.
func (d *detector) load(ctx context.Context, views, rows []int, b *band) (err error) {
	b.rows = nil
	if b.views, err = d.views.read(ctx, views, rows, b.views.values); err != nil {
		return err
	}
	if d.flats != nil {
		b.flats, err = d.flats.read(ctx, indices(0, d.flats.views()), rows, b.flats.values)
	}
	if d.darks != nil && err == nil {
		b.darks, err = d.darks.read(ctx, indices(0, d.darks.views()), rows, b.darks.values)
	}
	if err == nil {
		b.rows = rows
	}
	return err
}

// row copies the band's row at a place. A nil order keeps that of the files.
func (b *band) row(place int, order []int) detectorRow {
	return detectorRow{b.views.sinogram(place, order), b.flats.sinogram(place, nil), b.darks.sinogram(place, nil)}
}

func (b block) sinogram(place int, order []int) sinogram {
	if order == nil {
		order = indices(0, b.views)
	}
	copied := sinogram{values: make([]float32, 0, len(order)*b.columns), views: len(order), columns: b.columns}
	for _, view := range order {
		copied.values = append(copied.values, b.line(view, place)...)
	}
	return copied
}

// rowBytes returns the memory of one row of a band.
func (d *detector) rowBytes(views int) int {
	for _, field := range []*stack{d.flats, d.darks} {
		if field != nil {
			views += field.views()
		}
	}
	return 4 * views * d.views.columns()
}

// bandRows weighs the cost of opening every file against memory. Rows that are
// compressed together are worth a larger band, since each band decodes them all.
func (d *detector) bandRows() int {
	const plainRows, plainBytes, compressedBytes = 16, 64 << 20, 192 << 20
	rowBytes := d.rowBytes(d.views.views())
	rows := max(min(plainRows, plainBytes/rowBytes), 1)
	if d.views.areSinograms {
		return rows
	}
	return max(rows, min(d.views.parts[0].BlockRows(), compressedBytes/rowBytes))
}

// readRow is safe for concurrent use.
func (d *detector) readRow(ctx context.Context, row int) (detectorRow, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for i := range d.recent {
		if place := slices.Index(d.recent[i].rows, row); place >= 0 {
			return d.recent[i].row(place, d.order), nil
		}
	}
	d.recent[0], d.recent[1] = d.recent[1], d.recent[0]
	first := row - row%d.bandRows()
	rows := indices(first, min(first+d.bandRows(), d.views.rows()))
	if err := d.load(ctx, indices(0, d.views.views()), rows, &d.recent[0]); err != nil {
		return detectorRow{}, err
	}
	return d.recent[0].row(row-first, d.order), nil
}
