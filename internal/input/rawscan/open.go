package rawscan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const (
	leastColumns = 8
	dicomHeaders = "DICOM headers"
)

// opener settles a scan step by step, and records what each step found.
type opener struct {
	contents
	rawScan
	options scan.Options
	setup   dicomSetup
	orbit   geometry.Orbit
	// rowMM is the distance between slices.
	rowMM float64
	// anglesAreInferred and anglesAreAnatomical say where the angles came from.
	anglesAreInferred, anglesAreAnatomical bool
}

func open(ctx context.Context, found *contents, options scan.Options) (scan.Scan, error) {
	o := &opener{contents: *found, rawScan: rawScan{wantsPhotons: options.WantPhotons}, options: options}
	if err := o.settle(ctx); err != nil {
		return nil, refuseUnlessPassing(err)
	}
	return &o.rawScan, nil
}

// refuseUnlessPassing marks every fault as the input's, but for those of the disk and a cancellation.
func refuseUnlessPassing(err error) error {
	if _, isSystem := errors.AsType[*fs.PathError](err); isSystem || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return scan.Refuse(err)
}

func (o *opener) settle(ctx context.Context) error {
	if o.fault != nil {
		return o.fault
	}
	if err := o.openImages(ctx); err != nil {
		return err
	}
	if err := o.settleBeam(); err != nil {
		return err
	}
	usable := o.usableRows()
	seen, err := takeSurvey(ctx, o.detector, usable)
	if err != nil {
		return err
	}
	if seen.unlit > 0 {
		o.assume(keyFlats, "The beam misses some detector rows, whose slices were left empty.")
	}
	o.corrector = corrector{skipped: o.options.SkipCorrections, axisColumn: math.NaN()}
	if err := o.settleValues(seen); err != nil {
		return err
	}
	probes, err := o.readProbes(ctx, seen)
	if err != nil {
		return err
	}
	if err := o.settleRotation(probes); err != nil {
		return err
	}
	if err := o.settleGrid(ctx, probes); err != nil {
		return err
	}
	o.listCorrections(probes)
	return o.placeInPatient(usable)
}

func (o *opener) openImages(ctx context.Context) (err error) {
	if o.views, err = inSequence(o.views); err != nil {
		return err
	}
	if o.setup, err = commonSetup(o.views); err != nil {
		return err
	}
	if o.detector, err = openDetector(ctx, &o.contents, o.options.Threads); err != nil {
		return err
	}
	o.inputs = [][]imageFile{o.views, o.flats, o.darks}
	listed, err := o.listedAngles(ctx)
	if err != nil {
		return err
	}
	views := o.detector.views
	views.areSinograms = o.holdsSinograms(len(listed.degrees))
	if views.columns() < leastColumns || views.views() < 2 {
		return fmt.Errorf("%v: %d views of %d columns are too few for a scan; "+
			"projections are (angle, row, column) and sinograms (angle, column)", views, views.views(), views.columns())
	}
	shape := geometry.Parallel{AnglesRad: make([]float64, views.views()), Columns: views.columns(), PitchMM: 1}
	if err := shape.Validate(); err != nil {
		return fmt.Errorf("%v: %w", views, err)
	}
	if err := errors.Join(o.detector.fitFields(), o.adoptAngles(listed)); err != nil {
		return err
	}
	key := keyProjections
	if views.areSinograms {
		key = keySinograms
	}
	o.note(key, o.sourceOfFiles(key), "%d views of %d x %d pixels", views.views(), views.columns(), views.rows())
	for i, field := range []*stack{o.detector.flats, o.detector.darks} {
		if key := []string{keyFlats, keyDarks}[i]; field != nil {
			o.note(key, o.sourceOfFiles(key), "%d", field.views())
		}
	}
	return nil
}

// holdsSinograms follows scan.yaml, else the number of angles, else the names.
func (o *opener) holdsSinograms(angles int) bool {
	stored := o.detector.views.stored
	switch {
	case stored.Pages == 1:
		return true
	case stored.Rows == 1:
		return false
	case o.described.namesViews(), o.views[0].dicom != nil, (angles == stored.Pages) == (angles == stored.Rows):
		return o.areSinograms
	case o.views[0].role() == projectionRole:
		return false
	}
	// A folder of views that lacks some must not pass for sinograms by chance.
	return angles == stored.Rows && (o.areSinograms || len(o.views) == 1)
}

func (o *opener) sourceOfFiles(key string) string {
	if o.described.patterns[key] != nil {
		return descriptionName
	}
	return "the names and shapes of the files"
}

func (o *opener) listCorrections(probes probes) {
	d := o.detector
	isIntensity := o.corrector.values != lineIntegrals
	for _, step := range []struct {
		name    string
		applies bool
	}{
		{correctFlat, d.flats != nil}, {correctDark, d.darks != nil && isIntensity}, {correctDeadPixels, true},
		{correctNaN, true}, {correctNonPositive, isIntensity}, {correctDrift, probes.haveAir},
		{correctSpots, true}, {correctRings, true}, {correctTruncation, o.extends},
	} {
		switch {
		case !step.applies:
			o.corrector.skipped = append(slices.Clip(o.corrector.skipped), step.name)
		case o.corrector.does(step.name):
			o.layout.Corrections = append(o.layout.Corrections, step.name)
		}
	}
}

func (o *opener) note(key, source, format string, args ...any) {
	o.layout.Facts = append(o.layout.Facts, scan.Fact{Key: key, Value: fmt.Sprintf(format, args...), Source: source})
}

func (o *opener) assume(key, text string) {
	o.layout.Assumptions = append(o.layout.Assumptions, scan.Assumption{Key: key, Text: text})
}
