package rawscan

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// What the numbers in the images may be.
const counts, transmission, lineIntegrals = "counts", "transmission", "line-integrals"

// levels is how bright the surveyed views are at their edges and inside.
type levels struct {
	low, high float32
	// brightAir is the level of an edge that is even and as bright as anything, or 0.
	brightAir float32
	// hasZeroEdge is set when an edge is about 0 and as low as anything.
	hasZeroEdge bool
	// hasPlateau is set when every view peaks at one level away from its middle, as open beam does.
	hasPlateau bool
}

func measureLevels(rows []surveyedRow) levels {
	var all, peaks, middles []float32
	var outer, rise [2][]float32
	for _, row := range rows {
		binned := row.binned()
		all = append(all, binned.values...)
		for view := range row.views {
			bins := binned.view(view)
			peaks, middles = append(peaks, slices.Max(bins)), append(middles, mean(bins[len(bins)/3:len(bins)-len(bins)/3]))
			for side := range outer {
				edge := median(slices.Clone(edgeBlock(row.view(view), side, 0, 1)))
				outer[side] = append(outer[side], edge)
				rise[side] = append(rise[side], median(slices.Clone(edgeBlock(row.view(view), side, 1, 1)))-edge)
			}
		}
	}
	found := levels{low: quantile(all, 0.002), high: quantile(all, 0.998)}
	span := found.high - found.low
	for side := range outer {
		edge := median(outer[side])
		isEven := abs(median(rise[side])) < 0.01*span && quantile(outer[side], 0.75)-quantile(outer[side], 0.25) < 0.15*span
		if isEven && edge > found.low+0.7*span && found.low > -0.1*edge {
			found.brightAir = max(found.brightAir, edge)
		}
		found.hasZeroEdge = found.hasZeroEdge || abs(edge) < 0.05*found.high && edge < found.low+0.25*span
	}
	found.hasPlateau = quantile(peaks, 0.1) > 0.93*found.high && median(middles) < 0.8*found.high &&
		quantile(all, 0.9) > 0.93*found.high
	return found
}

// passingAir returns the level of an edge that is bright and even in many views
// and rows, though parts of the sample pass over it in the others. It is 0 if none is.
func (l levels) passingAir(rows []surveyedRow) (level float32) {
	const blocks, leastShare = 16, 0.25
	span := l.high - l.low
	for side := range 2 {
		var air []float32
		for _, row := range rows {
			for view := range row.views {
				line, width := row.view(view), max(1, row.columns/blocks)
				outer, inner := mean(line[side*(row.columns-width):][:width]), mean(line[width+side*(row.columns-3*width):][:width])
				if outer > l.low+0.7*span && abs(outer-inner) < 0.04*span && l.low > 0 {
					air = append(air, inner)
				}
			}
		}
		if float64(len(air)) > leastShare*float64(len(rows)*rows[0].views) {
			level = max(level, median(air))
		}
	}
	return level
}

// guess tells the kind of values from where the air is. It is "" when they do not settle it.
func (l levels) guess() string {
	const mostLineIntegral = 30
	isNearOne := abs(l.brightAir-1) < 0.1
	switch {
	case l.hasZeroEdge && l.brightAir > 0:
		// In a scan far off centre, one edge lies in the thick of the sample.
		if isNearOne || l.brightAir > mostLineIntegral {
			return ""
		}
		return lineIntegrals
	case l.hasZeroEdge && !l.hasPlateau:
		return lineIntegrals
	case isNearOne:
		return transmission
	case l.brightAir > 0:
		return counts
	}
	return ""
}

// whiteLevel returns a scanner's level if the views bear it out and show no better one, and else 0.
// A bright edge well below it is the even wall of a wide sample, and one far below it is of images that were rescaled.
func (l levels) whiteLevel(stated float64) float32 {
	const leastShare, leastAirShare, mostShare = 0.01, 0.6, 1.3
	white := float32(stated)
	if l.high < leastShare*white || l.high > mostShare*white || l.brightAir > leastAirShare*white {
		return 0
	}
	return white
}

// settleValues chooses how the numbers become line integrals.
func settleValues(stated statements, d *detector, seen survey) (c corrector, n notes, err error) {
	const mostTransmission, leastTransmission, mostLineIntegral = 8, 2e-3, 30
	found, hasFlats := measureLevels(seen.showing), d.flats.views > 0
	c, source := corrector{values: stated.text(keyValues), airLevel: 1, axisColumn: math.NaN()}, stated.of(keyValues).source
	white := found.whiteLevel(stated.number(keyWhite))
	if found.brightAir == 0 && !found.hasZeroEdge {
		found.brightAir = found.passingAir(seen.rows)
	}
	if c.values == "" && hasFlats {
		c.values, source = counts, "the flat fields"
	} else if c.values == "" && white > 0 {
		c.values, source = counts, stated.of(keyWhite).source
	} else if c.values == "" {
		c.values, source = found.guess(), "the air at the edges"
	}
	n.note(keyValues, source, "%s", c.values)
	if seen.unlit > 0 {
		n.assume(keyFlats, "The beam misses some detector rows, whose slices were left empty.")
	}
	if hasFlats && d.darks.views == 0 {
		n.assume(keyDarks, "There is no dark field, so the detector was taken to read 0 with no beam.")
	}

	switch {
	case c.values == "":
		err = errors.New("there are no flat fields, and the edges of the views do not show what the numbers are; " +
			"set values in scan.yaml to counts, transmission or line-integrals")
	case hasFlats && (found.high > mostTransmission || found.high < leastTransmission):
		err = fmt.Errorf("the projections are %.3g times as bright as the flat fields %v, so they do not belong together; "+
			"set flats, or values if the projections are normalised already, in scan.yaml", found.high, d.flats)
	case c.values == counts && !hasFlats && white > 0:
		c.airLevel = white
		n.note("air level", stated.of(keyWhite).source, "%.5g", white)
	case c.values == counts && !hasFlats && found.brightAir == 0:
		err = errors.New("counts need a flat field, or air at an edge of the views; set flats in scan.yaml")
	case c.values == counts && !hasFlats:
		c.airLevel = found.brightAir
		n.note("air level", "the air at the edges", "%.5g", found.brightAir)
		if !stated.has(keyWhite) {
			n.assume(keyFlats, "There is no flat field, so the beam was taken as even, at the level of the air at the edges.")
		}
	case c.values == transmission && found.high > mostTransmission:
		err = fmt.Errorf("scan.yaml says the values are transmission, but they reach %.4g; set values to counts", found.high)
	case c.values != counts && found.guess() != "" && (c.values == lineIntegrals) != (found.guess() == lineIntegrals):
		n.assume(keyValues, "The values were taken as %s, as scan.yaml says, but they look like %s.", c.values, found.guess())
	case c.values == lineIntegrals && found.high > mostLineIntegral:
		n.assume(keyValues, "The line integrals are larger than any measured ones, and were taken as unscaled.")
	}
	return c, n, err
}
