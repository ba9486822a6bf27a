package rawscan

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// open takes a scan's sorted files through the other stages. Each returns a value and changes none.
func (c *contents) open(ctx context.Context, options scan.Options) (_ scan.Scan, err error) {
	defer func() { err = refuseUnlessPassing(err) }()
	stated, err := readStatements(ctx, c, options)
	if err != nil {
		return nil, err
	}
	detector, err := openDetector(ctx, c, stated, options.Threads)
	if err != nil {
		return nil, err
	}
	beam, err := settleBeam(stated, detector)
	if err != nil {
		return nil, err
	}
	if !options.FlatRows && beam.isCone(stated, detector.views.rows) {
		return c.openCone(ctx, stated, detector, beam, options)
	}
	seen, err := correctProbes(ctx, stated, detector, beam.usable, options.SkipCorrections)
	if err != nil {
		return nil, err
	}
	turn, err := settleRotation(stated, detector, beam.orbit, seen.clear)
	if err != nil {
		return nil, err
	}
	field, err := settleField(ctx, turn.orbit, seen, options)
	if err != nil {
		return nil, err
	}
	place, err := placeInPatient(stated, turn, options.PatientPosition)
	if err != nil {
		return nil, err
	}
	layout := scan.Layout{
		Kind: scan.RawFolder, Beam: field.rebinner.Beam(), Grid: field.grid, Crop: field.crop, Limit: beam.limit,
		Planes: place.planes(field, detector.views.rows, beam.rowMM), Identity: place.identity,
		WaterPerMM: stated.number(keyWater), Corrections: slices.Concat(seen.corrections, field.corrections),
	}
	layout.Origin = c.origin()
	for _, source := range stated {
		addNotes(&layout, source.notes)
	}
	addNotes(&layout, detector.notes, beam.notes, seen.notes, turn.notes, field.notes, place.notes)
	corrector := seen.corrector
	corrector.axisColumn = turn.orbit.AxisColumn
	return &rawScan{layout, detector, corrector, field, options.WantPhotons}, nil
}

// refuseUnlessPassing marks every fault as the input's, but for those of the disk and a cancellation.
func refuseUnlessPassing(err error) error {
	if _, isSystem := errors.AsType[*fs.PathError](err); isSystem || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return scan.Refuse(err)
}

// notes is what a stage tells the user of its work.
type notes struct {
	facts       []scan.Fact
	assumptions []scan.Assumption
}

func (n *notes) note(key, source, format string, args ...any) {
	n.facts = append(n.facts, scan.Fact{Key: key, Value: fmt.Sprintf(format, args...), Source: source})
}

func (n *notes) assume(key, format string, args ...any) {
	n.assumptions = append(n.assumptions, scan.Assumption{Key: key, Text: fmt.Sprintf(format, args...)})
}

// assumeSides records an assumption that mirrors the image if it is wrong.
func (n *notes) assumeSides(key, format string, args ...any) {
	n.assume(key, format, args...)
	n.assumptions[len(n.assumptions)-1].Mirrors = true
}

func addNotes(layout *scan.Layout, stages ...notes) {
	for _, stage := range stages {
		layout.Facts, layout.Assumptions = append(layout.Facts, stage.facts...), append(layout.Assumptions, stage.assumptions...)
	}
}
