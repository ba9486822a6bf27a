// Package cone describes a circular cone-beam scan on a flat detector, and
// projects volumes in it.
//
// The frame is that of package geometry. The source circles in the plane of
// the central row. Slice i is as thick as a row's shadow on the axis, and lies
// where row i meets the axis. Slices go on beyond the first and the last row,
// since oblique rays cross them too.
package cone

import (
	"errors"
	"fmt"
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
)

// MaxRows is well above any real detector.
const MaxRows = 32768

// Geometry is a cone beam and the grid of its slices.
type Geometry struct {
	// Orbit is the central row, and must be a fan.
	Orbit geometry.Orbit
	// Rows are those that hold measurements.
	Rows Span
	// RowPitchMM is measured at the detector.
	RowPitchMM float64
	// CenterRow is level with the source. The middle of the first row is 0.
	CenterRow float64
	Grid      geometry.Grid
	// RadiusMM bounds the object. Voxels farther from the axis are air.
	RadiusMM float64

	// shiftMM moves the grid right and down, where it halves an odd one.
	shiftMM float64
}

// Span is a range of rows or slices that excludes End.
type Span struct{ First, End int }

// Count returns how many lie in the span.
func (s Span) Count() int { return max(0, s.End-s.First) }

func (s Span) String() string { return fmt.Sprintf("%d:%d", s.First, s.End) }

// Within returns the part that lies in another span.
func (s Span) Within(other Span) Span { return Span{max(s.First, other.First), min(s.End, other.End)} }

// Slab is a part of a scan. Its views are one sinogram for each of its rows,
// and its volume is one image for each of its slices.
type Slab struct{ Rows, Slices Span }

// Validate reports a geometry that no reconstruction can use.
func (g Geometry) Validate() error {
	if err := errors.Join(g.Orbit.Validate(), g.Grid.Validate()); err != nil {
		return err
	}
	// Nearer the source, a voxel's shadow would be over ten times its size.
	const widestShare = 0.9
	switch {
	case g.Orbit.SourceToAxisMM == 0:
		return errors.New("a cone needs the distances from its source to the axis and to the detector")
	case g.Rows.Count() < 1 || g.Rows.First < 0 || g.Rows.End > MaxRows:
		return fmt.Errorf("the detector rows %v are none, or lie outside 0:%d", g.Rows, MaxRows)
	case !(g.RowPitchMM > 0) || math.IsInf(g.RowPitchMM, 1):
		return fmt.Errorf("a row pitch of %g mm is not a positive number", g.RowPitchMM)
	case !(math.Abs(g.CenterRow) <= 2*MaxRows) || g.steepestSlope() > math.Sqrt(3):
		return fmt.Errorf("with the central ray at row %g, the cone is over 60 degrees steep", g.CenterRow)
	case !(g.RadiusMM > 0 && g.RadiusMM+g.Grid.PixelMM <= widestShare*g.Orbit.SourceToAxisMM):
		return fmt.Errorf("a field of %g mm in radius does not fit within the source's orbit of %g mm", g.RadiusMM, g.Orbit.SourceToAxisMM)
	}
	return nil
}

// SliceMM returns the distance between slices.
func (g Geometry) SliceMM() float64 {
	return g.RowPitchMM * g.Orbit.SourceToAxisMM / g.Orbit.SourceToDetectorMM
}

// Samples returns the length of one row's sinogram.
func (g Geometry) Samples() int { return len(g.Orbit.AnglesRad) * g.Orbit.Columns }

// edges returns how far below the central row a span begins and ends.
func (g Geometry) edges(span Span) (top, bottom float64) {
	return float64(span.First) - 0.5 - g.CenterRow, float64(span.End) - 0.5 - g.CenterRow
}

// steepestSlope returns the tangent of the cone's half-angle.
func (g Geometry) steepestSlope() float64 {
	top, bottom := g.edges(g.Rows)
	return max(-top, bottom) * g.RowPitchMM / g.Orbit.SourceToDetectorMM
}

// fieldShare is the radius that the detector sees, over that of the orbit.
func (g Geometry) fieldShare() float64 {
	_, farMM := g.Orbit.ReachMM()
	return min(farMM, g.RadiusMM) / g.Orbit.SourceToAxisMM
}

// Covered returns the slices that no view sees past the detector's top or
// bottom, anywhere in the field.
func (g Geometry) Covered() Span {
	const rounding = 1e-6
	near, far := 1-g.fieldShare(), 1+g.fieldShare()
	top, bottom := g.edges(g.Rows)
	return Span{
		First: int(math.Ceil(g.CenterRow + max(top*near, top*far) + 0.5 - rounding)),
		End:   int(math.Floor(g.CenterRow + min(bottom*near, bottom*far) + 0.5 + rounding)),
	}
}

// stretched returns all that a span touches when it is scaled about the central row by anything between two factors.
func (g Geometry) stretched(span Span, least, most float64) Span {
	top, bottom := g.edges(span)
	return Span{
		First: int(math.Floor(g.CenterRow + min(top*least, top*most) + 0.5)),
		End:   int(math.Ceil(g.CenterRow + max(bottom*least, bottom*most) + 0.5)),
	}
}

// SlabFor returns the rows that see some slices, and all slices that the rays
// of those rows cross.
func (g Geometry) SlabFor(slices Span) Slab {
	// The layers that stand in for depths may lie half their thickness outside the field.
	slack := g.layerMM() / 2 / g.Orbit.SourceToAxisMM
	field, object := g.fieldShare()+slack, g.RadiusMM/g.Orbit.SourceToAxisMM+slack
	rows := g.stretched(slices, 1/(1+field), 1/(1-field)).Within(g.Rows)
	return Slab{Rows: rows, Slices: g.stretched(rows, 1-object, 1+object)}
}

// Chord returns the pixels of an image row that lie within RadiusMM.
func (g Geometry) Chord(row int) Span {
	_, yMM := g.place(0, row)
	if math.Abs(yMM) > g.RadiusMM {
		return Span{}
	}
	half := math.Sqrt(g.RadiusMM*g.RadiusMM-yMM*yMM) / g.Grid.PixelMM
	middle := float64(g.Grid.Size-1)/2 - g.shiftMM/g.Grid.PixelMM
	return Span{int(math.Ceil(middle - half)), int(math.Floor(middle+half)) + 1}.Within(Span{0, g.Grid.Size})
}

// place returns the middle of a pixel.
func (g Geometry) place(column, row int) (xMM, yMM float64) {
	middle := float64(g.Grid.Size-1) / 2
	return (float64(column)-middle)*g.Grid.PixelMM + g.shiftMM, (middle-float64(row))*g.Grid.PixelMM - g.shiftMM
}

// Obliquity returns the length of a ray over that of the central one.
func (g Geometry) Obliquity(row, column int) float64 {
	across := (float64(column) - g.Orbit.AxisColumn) * g.Orbit.PitchMM / g.Orbit.SourceToDetectorMM
	up := (float64(row) - g.CenterRow) * g.RowPitchMM / g.Orbit.SourceToDetectorMM
	return math.Sqrt(1 + across*across + up*up)
}

// Halved returns a slab's geometry at half the resolution, and the slab in it.
// Row or slice i of that holds Rows.First + 2i and the next. An odd row or
// column of the detector is dropped, and an odd one of the volume is padded.
func (g Geometry) Halved(slab Slab) (Geometry, Slab) {
	half := g
	half.Orbit.Columns, half.Orbit.PitchMM, half.Orbit.AxisColumn = g.Orbit.Columns/2, 2*g.Orbit.PitchMM, (g.Orbit.AxisColumn-0.5)/2
	half.Rows, half.RowPitchMM, half.CenterRow = Span{0, slab.Rows.Count() / 2}, 2*g.RowPitchMM, (g.CenterRow-float64(slab.Rows.First)-0.5)/2
	half.Grid = geometry.Grid{Size: (g.Grid.Size + 1) / 2, PixelMM: 2 * g.Grid.PixelMM}
	half.shiftMM += float64(g.Grid.Size%2) * g.Grid.PixelMM / 2
	slices := Span{(slab.Slices.First - slab.Rows.First) >> 1, (slab.Slices.End - slab.Rows.First + 1) >> 1}
	return half, Slab{Rows: half.Rows, Slices: slices}
}
