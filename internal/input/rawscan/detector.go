package rawscan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
)

const leastColumns = 8

// detector reads a scan's views with their flat and dark fields, a band of rows at a time.
type detector struct {
	notes
	// flats and darks have no views when there are none.
	views, flats, darks *stack
	// order lists the views by rising angle, and anglesRad gives those. Both are nil if no angles are stated.
	order     []int
	anglesRad []float64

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
	flats, darks sinogram
}

func openDetector(ctx context.Context, found *contents, stated statements, threads int) (*detector, error) {
	angles, files := stated.of(keyAngles), [3]imageFiles{found.views, found.flats, found.darks}
	for i := 0; i < len(files) && stated.text(keyAxis) == horizontal; i++ {
		files[i] = files[i].turned()
	}
	views, err := openStack(ctx, files[0], threads, func(stored arrayfile.Shape) bool { return found.holdsSinograms(stored, len(angles.anglesDeg)) })
	if err != nil {
		return nil, err
	}
	if views.columns < leastColumns || views.views < 2 {
		return nil, fmt.Errorf("%v: %d views of %d columns are too few for a scan; "+
			"projections are (angle, row, column) and sinograms (angle, column)", views, views.views, views.columns)
	}
	if err := (geometry.Parallel{AnglesRad: make([]float64, views.views), Columns: views.columns, PitchMM: 1}).Validate(); err != nil {
		return nil, fmt.Errorf("%v: %w", views, err)
	}
	flats, flatsErr := openFields(ctx, files[1], views)
	darks, darksErr := openFields(ctx, files[2], views)
	degrees, anglesErr := angles.anglesOf(views)
	if err := errors.Join(flatsErr, darksErr, anglesErr); err != nil {
		return nil, err
	}

	d, key := &detector{views: views, flats: flats, darks: darks}, keyProjections
	if angles.source == dicomHeaders && (found.described.has(keyAngles) || found.angleList.Name != "") {
		d.note("unused angles", dicomHeaders, "PositionerPrimaryAngle takes the place of the angles given beside the images; sense and patient_orientation correct it")
	}
	if degrees = inSense(degrees, stated.text(keySense)); degrees != nil {
		d.order, d.anglesRad = byAngle(degrees)
		d.note(keyAngles, angles.source, "%d from %.6g to %.6g degrees", len(degrees), degrees[0], degrees[len(degrees)-1])
	}
	if views.areSinograms {
		key = keySinograms
	}
	if axis := stated.of(keyAxis); axis.texts[keyAxis] == horizontal {
		d.note(keyAxis, axis.source, "horizontal, so the images were turned clockwise")
	}
	d.note(key, found.sourceOfFiles(key), "%d views of %d x %d pixels", views.views, views.columns, views.rows)
	for i, key := range []string{keyFlats, keyDarks} {
		if count := []*stack{flats, darks}[i].views; count > 0 {
			d.note(key, found.sourceOfFiles(key), "%d", count)
		}
	}
	return d, nil
}

// openFields opens flats or darks, which beside sinograms may be stored as those are.
func openFields(ctx context.Context, files []imageFile, views *stack) (*stack, error) {
	const mostSamples = 1 << 24
	fields, err := openStack(ctx, files, views.threads, func(stored arrayfile.Shape) bool {
		return stored.Rows != views.rows && stored.Pages == views.rows && (views.areSinograms || views.rows == 1)
	})
	switch {
	case err != nil, len(files) == 0:
	case fields.rows != views.rows || fields.columns != views.columns:
		err = fmt.Errorf("%v has %d rows of %d columns, but the projections have %d of %d; "+
			"set flats and darks in scan.yaml", fields, fields.rows, fields.columns, views.rows, views.columns)
	case fields.views*fields.columns > mostSamples:
		err = fmt.Errorf("%v holds more than %d samples a row", fields, mostSamples)
	}
	return fields, err
}

// load reads rows of the given views into b, reusing its memory.
func (d *detector) load(ctx context.Context, views, rows []int, b *band) error {
	b.rows = nil
	err := cmp.Or(d.views.read(ctx, views, rows, &b.views),
		d.flats.read(ctx, indices(0, d.flats.views), rows, &b.flats), d.darks.read(ctx, indices(0, d.darks.views), rows, &b.darks))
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
		copied.values = append(copied.values, b.values[view*b.viewStride+place*b.rowStride:][:b.columns]...)
	}
	return copied
}

// rowBytes returns the memory of one row of a band.
func (d *detector) rowBytes(views int) int {
	return 4 * (views + d.flats.views + d.darks.views) * d.views.columns
}

// bandRows weighs the cost of opening every file against memory. Rows that are
// compressed together are worth a larger band, since each band decodes them all.
func (d *detector) bandRows() int {
	const plainRows, plainBytes, compressedBytes = 16, 64 << 20, 192 << 20
	rowBytes := d.rowBytes(d.views.views)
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
	rows := indices(first, min(first+d.bandRows(), d.views.rows))
	if err := d.load(ctx, indices(0, d.views.views), rows, &d.recent[0]); err != nil {
		return detectorRow{}, err
	}
	return d.recent[0].row(row-first, d.order), nil
}
