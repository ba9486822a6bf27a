// Package geometry describes image grids and beams, and maps fan-beam and
// helical measurements to parallel ones.
//
// In the displayed image x points right and y points up. The view at angle a
// measures along the lines x cos a + y sin a = t, and t grows with the
// detector column.
package geometry

import (
	"errors"
	"fmt"
	"math"
)

// Limits on one slice. Each is well above any real scan.
const (
	MaxGridSize        = 8192
	MaxViews           = 32768
	MaxColumns         = 32768
	MaxSinogramSamples = 1 << 27
)

// Grid is a square image whose middle is the axis of rotation. Pixel
// (column, row) is element row*Size+column, and row 0 is at the top.
type Grid struct {
	Size    int
	PixelMM float64
}

// Pixels returns the length of an image on the grid.
func (g Grid) Pixels() int { return g.Size * g.Size }

// Validate reports a size or pixel that no reconstruction can use.
func (g Grid) Validate() error {
	if g.Size < 1 || g.Size > MaxGridSize {
		return fmt.Errorf("an image size of %d is outside 1 to %d", g.Size, MaxGridSize)
	}
	if !isPositiveFinite(g.PixelMM) {
		return fmt.Errorf("a pixel size of %g mm is not a positive number", g.PixelMM)
	}
	return nil
}

// Parallel is a parallel beam. The sample of a view and a column is element
// view*Columns+column of a sinogram, and is a line integral without unit.
type Parallel struct {
	AnglesRad []float64
	Columns   int
	PitchMM   float64
	// AxisColumn is where the axis projects. The middle of the first column is 0.
	AxisColumn float64
}

// Covering returns a beam of evenly spaced views over half a turn, from angle
// 0, whose detector has the grid's pitch and sees all of its corners.
func Covering(grid Grid, views int) Parallel {
	columns := int(math.Ceil(math.Sqrt2 * float64(grid.Size)))
	// Equal parity sends the rays of the axis-aligned views through pixel centres.
	columns += (columns - grid.Size) % 2
	angles := make([]float64, views)
	for view := range angles {
		angles[view] = math.Pi * float64(view) / float64(views)
	}
	return Parallel{AnglesRad: angles, Columns: columns, PitchMM: grid.PixelMM, AxisColumn: float64(columns-1) / 2}
}

// Views returns the number of views.
func (p Parallel) Views() int { return len(p.AnglesRad) }

// Samples returns the length of a sinogram.
func (p Parallel) Samples() int { return p.Views() * p.Columns }

// Validate reports a beam that no reconstruction can use.
func (p Parallel) Validate() error {
	switch {
	case p.Views() < 1 || p.Views() > MaxViews:
		return fmt.Errorf("%d views are outside 1 to %d", p.Views(), MaxViews)
	case p.Columns < 1 || p.Columns > MaxColumns:
		return fmt.Errorf("%d detector columns are outside 1 to %d", p.Columns, MaxColumns)
	case p.Samples() > MaxSinogramSamples:
		return fmt.Errorf("%d views of %d columns exceed %d samples a slice", p.Views(), p.Columns, MaxSinogramSamples)
	case !isPositiveFinite(p.PitchMM):
		return fmt.Errorf("a detector pitch of %g mm is not a positive number", p.PitchMM)
	case !(math.Abs(p.AxisColumn) <= 2*MaxColumns):
		return fmt.Errorf("the axis at column %g is nowhere near the detector", p.AxisColumn)
	}
	for _, angle := range p.AnglesRad {
		if math.IsNaN(angle) || math.IsInf(angle, 0) {
			return errors.New("a view angle is not a finite number")
		}
	}
	return nil
}

func isPositiveFinite(value float64) bool { return value > 0 && !math.IsInf(value, 1) }
