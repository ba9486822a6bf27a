package rawscan

import (
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// isCone is false for a fan so thin that its rows can be taken as flat.
func (b beam) isCone(stated statements, rows int) bool {
	const leastRows = 8
	isOblique := stated.number(keyRoll) != 0 || stated.has(keyCenterRow) && math.Abs(stated.number(keyCenterRow)-float64(rows-1)/2) > 0.5
	return b.limit != nil || stated.has(keySourceToAxis) && isOblique && rows >= leastRows
}

// openCone takes a cone beam through the stages that follow its beam.
func (c *contents) openCone(ctx context.Context, stated statements, d *detector, beam beam, options scan.Options) (scan.Scan, error) {
	// The outermost rows often show a collimator or a holder, and hardly reach the written slices.
	rim := d.views.rows / 12
	seen, err := correctProbes(ctx, stated, d, rowRange{rim, d.views.rows - rim}, options.SkipCorrections)
	if err != nil {
		return nil, err
	}
	if err := seen.shareDrift(ctx, d, cone.Span{First: rim, End: d.views.rows - rim}, options.SkipCorrections); err != nil {
		return nil, err
	}
	aim, err := settleAim(ctx, stated, d, beam, seen)
	if err != nil {
		return nil, err
	}
	field, radiusMM, err := settleConeField(ctx, aim.orbit, seen, options)
	if err != nil {
		return nil, err
	}
	place, err := placeInPatient(stated, aim.rotation, options.PatientPosition)
	if err != nil {
		return nil, err
	}
	s := &coneScan{rawScan: rawScan{detector: d, corrector: seen.corrector, field: field, wantsPhotons: options.WantPhotons && d.flats.views > 0}}
	s.corrector.axisColumn = aim.orbit.AxisColumn
	shape, err := s.settleShape(aim, radiusMM, beam.rowMM, options)
	if err != nil {
		return nil, err
	}
	g, covered := s.geometry, s.geometry.Covered()
	s.layout = scan.Layout{
		Kind: scan.RawFolder, Cone: &g, Grid: field.grid, Crop: field.crop,
		Beam:   geometry.Parallel{AnglesRad: g.Orbit.AnglesRad, Columns: s.binned.Columns, PitchMM: s.binned.PitchAtAxisMM(), AxisColumn: s.binned.AxisColumn},
		Limit:  &scan.SliceLimit{First: covered.First, End: covered.End, Reason: "in the others, part of the field lies above or below the detector in some views"},
		Planes: place.planes(field, len(s.rowBins), g.SliceMM()), Identity: place.identity, Origin: c.origin(),
		WaterPerMM: stated.number(keyWater), Corrections: slices.Concat(seen.corrections, field.corrections),
	}
	for i := range s.layout.Planes {
		s.layout.Planes[i].PositionMM[2] += (float64(len(s.rowBins)-1)/2 - g.CenterRow) * place.zPerRow * g.SliceMM()
	}
	for _, source := range stated {
		addNotes(&s.layout, source.notes)
	}
	addNotes(&s.layout, d.notes, beam.notes, shape, seen.notes, aim.notes, field.notes, place.notes)
	s.layout.Facts = slices.DeleteFunc(s.layout.Facts, func(fact scan.Fact) bool {
		return fact.Key == "parallel views" || fact.Key == "beam" && fact != shape.facts[0]
	})
	return s, nil
}

// settleConeField also returns the radius of all that is solved. A volume's
// margin is dear, so it grows only with how dark the detector's edges are.
func settleConeField(ctx context.Context, orbit geometry.Orbit, seen probes, options scan.Options) (f field, radiusMM float64, err error) {
	const leastDarkness, marginPerDarkness, widestShareOfOrbit = 0.05, 1.25, 0.8
	var peak, darkest float32
	for _, values := range seen.all {
		peak = max(peak, sinogram{values, len(orbit.AnglesRad), orbit.Columns}.measureScale().peak)
	}
	// By its own standard, the noise in a row of air would pass for a wide sample.
	seen.all = slices.DeleteFunc(slices.Clone(seen.all), func(values []float32) bool {
		var edges []float32
		for view := range slices.Chunk(values, orbit.Columns) {
			edges = append(edges, max(median(slices.Clone(view[:3])), median(slices.Clone(view[orbit.Columns-3:]))))
		}
		edge := quantile(edges, 0.99)
		darkest = max(darkest, edge)
		return edge <= leastDarkness*peak
	})
	_, reachMM := orbit.ReachMM()
	if f, err = settleField(ctx, orbit, seen, options); err != nil || !f.extends {
		return f, reachMM, err
	}
	halfMM, widening := float64(f.grid.Size)*f.grid.PixelMM/2, 1+min(marginPerDarkness*float64(darkest/peak), 1)
	radiusMM = max(reachMM, min(halfMM, widening*reachMM, widestShareOfOrbit*orbit.SourceToAxisMM))
	spare := min(int(max(halfMM-radiusMM, 0)/f.grid.PixelMM), f.crop.Min.X)
	f.grid.Size, f.crop = f.grid.Size-2*spare, f.crop.Sub(image.Pt(spare, spare))
	return f, radiusMM, nil
}

// settleShape chooses the upright detector that the solver sees: no finer than
// the image, and as wide as the sample.
func (s *coneScan) settleShape(aim aim, radiusMM, rowMM float64, options scan.Options) (n notes, err error) {
	measured, grid := aim.orbit, s.field.grid
	columnsPerBin, rowsPerBin := binWidth(grid.PixelMM/measured.PitchAtAxisMM(), measured.Columns), 1.0
	if columnsPerBin > 1 && !options.SlicePerRow {
		rowsPerBin = binWidth(grid.PixelMM/rowMM, s.detector.views.rows)
	}
	s.columnBins, s.rowBins = newBins(measured.Columns, columnsPerBin), newBins(s.detector.views.rows, rowsPerBin)
	s.views = indices(0, len(measured.AnglesRad))
	if options.Views > 0 && options.Views < len(s.views) {
		s.views = s.views[:options.Views]
		for i := range s.views {
			s.views[i] = i * len(measured.AnglesRad) / options.Views
		}
	}
	s.binned = measured
	s.binned.Columns, s.binned.PitchMM, s.binned.AnglesRad = len(s.columnBins), measured.PitchMM*columnsPerBin, nil
	s.binned.AxisColumn = min(max(s.columnBins.place(measured.AxisColumn), 0), float64(len(s.columnBins)-1))
	for _, view := range s.views {
		s.binned.AnglesRad = append(s.binned.AnglesRad, measured.AnglesRad[view])
	}
	g := cone.Geometry{
		Orbit: s.binned, RowPitchMM: rowMM * rowsPerBin * measured.PitchMM / measured.PitchAtAxisMM(),
		CenterRow: s.rowBins.place(aim.centerRow), Grid: grid, RadiusMM: radiusMM,
	}
	s.lit = s.rowBins.within(aim.lit)
	s.roll = newRoll(g, aim.rollDeg)
	g.Rows = s.roll.wholeRows(s.lit)
	if s.field.extends {
		g.Orbit, s.addedBefore = s.binned.Widened(radiusMM)
	}
	if err := g.Validate(); err != nil {
		return n, fmt.Errorf("%w; check center_row, %s", err, fanKeys)
	}
	covered := g.Covered()
	if s.geometry = g; covered.Count() == 0 {
		return n, errors.New("no slice stays on the detector in all views; check center_row and roll_deg in scan.yaml, or set a smaller --pixel-size")
	}
	halfAngleDeg := math.Atan(max(aim.centerRow+0.5, float64(s.detector.views.rows)-0.5-aim.centerRow)*rowMM/measured.SourceToAxisMM) / degree
	n.note("beam", "the distances", "a cone with a half-angle of %.3g degrees on a flat detector, %.6g mm a column at the axis", halfAngleDeg, measured.PitchAtAxisMM())
	rows := cone.Span{First: int(math.Ceil(s.rowBins[covered.First].from - 1e-6)), End: int(s.rowBins[covered.End-1].to + 1e-6)}
	n.note("fully covered", "the cone", "%d slices %.4g mm apart, at detector rows %v", covered.Count(), g.SliceMM(), rows)
	return n, nil
}

// binWidth leaves a detector alone that is hardly finer than the image.
func binWidth(ratio float64, count int) float64 {
	const least, fewestBins = 1.02, 2
	if ratio < least {
		return 1
	}
	return max(1, min(ratio, float64(count)/fewestBins))
}
