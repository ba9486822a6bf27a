package rawscan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// aim is where a cone's axis and central ray meet the detector, and the rows that its beam reaches.
type aim struct {
	rotation
	centerRow, rollDeg float64
	lit                cone.Span
}

func settleAim(ctx context.Context, stated statements, d *detector, beam beam, seen probes) (a aim, err error) {
	a.centerRow, a.rollDeg = float64(d.views.rows-1)/2, stated.number(keyRoll)
	if stated.has(keyCenterRow) {
		a.centerRow = stated.number(keyCenterRow)
	}
	// The geometry must not depend on which corrections the user compares.
	thorough := seen.corrector
	thorough.skipped, thorough.drift = nil, nil
	if a.lit, err = litRows(ctx, d, thorough); err != nil {
		return a, err
	}
	reach := max(beam.orbit.SourceToAxisMM*math.Tan(maxConeDeg*degree)/beam.rowMM, 0.5)
	level := cone.Span{First: int(math.Ceil(a.centerRow - reach)), End: int(math.Floor(a.centerRow+reach)) + 1}.Within(a.lit)
	// Only the rays of the level rows truly oppose each other, but those may miss the sample.
	rows, err := showingRows(ctx, d, thorough, level)
	if err == nil {
		a.rotation, err = settleRotation(stated, d, beam.orbit, rows.sinograms)
	}
	if err != nil || rows.signal < 0.01*seen.signal {
		var elsewhere error
		if rows, elsewhere = showingRows(ctx, d, thorough, a.lit); elsewhere == nil {
			a.rotation, elsewhere = settleRotation(stated, d, beam.orbit, rows.sinograms)
		}
		if elsewhere != nil {
			return a, cmp.Or(err, elsewhere)
		}
	}
	// The roll has its own check.
	a.assumptions = slices.DeleteFunc(a.assumptions, func(doubt scan.Assumption) bool { return strings.Contains(doubt.Text, "taken as upright") })
	a.noteNumber(stated, keyRoll)
	if a.noteNumber(stated, keyCenterRow); !stated.has(keyCenterRow) {
		a.note(keyCenterRow, "the middle", "%g", a.centerRow)
	}
	var height float64
	for _, row := range rows.indices {
		height += (a.centerRow - float64(row)) / float64(len(rows.indices))
	}
	return a, a.settleRoll(ctx, stated, d, thorough, beam.rowMM/beam.orbit.PitchAtAxisMM(), height)
}

// litRows leaves out the rows above and below that a collimator hides.
func litRows(ctx context.Context, d *detector, c corrector) (cone.Span, error) {
	const darkShareOfAir = 0.01
	rows := cone.Span{End: d.views.rows}
	var loaded band
	var failure error
	isLit := func(index int) bool {
		if err := d.load(ctx, []int{0, d.views.views - 1}, []int{index}, &loaded); err != nil {
			failure = err
			return true
		}
		row := loaded.row(0, nil)
		if d.flats.views == 0 {
			return c.values == lineIntegrals || !(quantile(row.values, 0.98) < darkShareOfAir*c.airLevel)
		}
		_, _, isUnlit := c.fields(row)
		return !isUnlit
	}
	lastLit := func(lit, edge int) int {
		if isLit(edge) {
			return edge
		}
		for middle := (lit + edge) / 2; middle != lit && middle != edge; middle = (lit + edge) / 2 {
			if isLit(middle) {
				lit = middle
			} else {
				edge = middle
			}
		}
		return lit
	}
	middle := rows.End / 2
	rows = cone.Span{First: lastLit(middle, 0), End: lastLit(middle, rows.End-1) + 1}
	return rows, failure
}

// shownRows are corrected rows that show the sample.
type shownRows struct {
	indices   []int
	sinograms [][]float32
	// signal is that of the clearest.
	signal float32
}

func showingRows(ctx context.Context, d *detector, c corrector, within cone.Span) (shown shownRows, err error) {
	const most, mostBytes = 4, 128 << 20
	if within.Count() == 0 {
		return shown, errors.New("the central row lies outside the beam; set center and the angles in scan.yaml")
	}
	seen, err := takeSurvey(ctx, d, rowRange{within.First, within.End})
	if err != nil {
		return shown, err
	}
	shown.indices, _ = seen.probeRows(c.values, max(min(most, mostBytes/d.rowBytes(d.views.views)), 1))
	shown.signal, shown.sinograms = seen.showing[0].signal, make([][]float32, len(shown.indices))
	var loaded band
	if err := d.load(ctx, indices(0, d.views.views), shown.indices, &loaded); err != nil {
		return shown, err
	}
	return shown, parallel.Each(ctx, d.views.threads, len(shown.indices), func(place int) error {
		row, err := c.correct(loaded.row(place, d.order))
		shown.sinograms[place] = row.values
		return d.explain(err, shown.indices[place])
	})
}

// settleRoll finds the roll or checks the stated one. The axis was found so many rows above the central one.
func (a *aim) settleRoll(ctx context.Context, stated statements, d *detector, c corrector, columnsPerRow, axisHeight float64) error {
	const leastShiftColumns, leastDeviations, mostMissColumns = 0.25, 3, 1
	found, err := a.measureRoll(ctx, d, c, columnsPerRow)
	if err != nil {
		return err
	}
	// A degree of roll moves the outer rows by so many columns.
	reach := float64(a.lit.Count()) / 2 * columnsPerRow * degree
	miss := math.Abs(found.rollDeg - a.rollDeg)
	switch isSeen := miss > leastDeviations*found.deviationDeg; {
	case stated.has(keyRoll) && isSeen && miss*reach > mostMissColumns:
		a.assume(keyRoll, "The roll was taken as %g degrees, as %s says, but the data put it at %.2f.", a.rollDeg, stated.of(keyRoll).source, found.rollDeg)
	case stated.has(keyRoll):
	case isSeen && math.Abs(found.rollDeg) > mostRollDeg:
		return fmt.Errorf("the axis leans by %.1f degrees on the detector, and at most %d can be undone; turn the views upright", found.rollDeg, mostRollDeg)
	case isSeen && miss*reach > leastShiftColumns:
		a.rollDeg = math.Round(1000*found.rollDeg) / 1000
		a.note(keyRoll, "opposed views", "%g", a.rollDeg)
	case found.deviationDeg*reach < mostMissColumns:
		a.note(keyRoll, "opposed views", "0")
	default:
		a.assume(keyRoll, "The views do not show whether the axis leans on the detector, and it was taken as upright; if not, the outer slices are blurred.")
	}
	if a.rollDeg != 0 && !stated.has(keyCenter) {
		column := a.orbit.AxisColumn + axisHeight*columnsPerRow*math.Tan(a.rollDeg*degree)
		a.orbit.AxisColumn = min(max(math.Round(100*column)/100, 0), float64(a.orbit.Columns-1))
		for i := range a.facts {
			if a.facts[i].Key == keyCenter {
				a.facts[i].Value = fmt.Sprintf("%.2f", a.orbit.AxisColumn)
			}
		}
	}
	return nil
}
