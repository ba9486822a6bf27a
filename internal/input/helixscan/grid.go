package helixscan

import (
	"cmp"
	"fmt"
	"image"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/geometry"
)

const (
	defaultSize        = 512
	defaultThicknessMM = 3
)

// picture is the written image, within its plane.
type picture struct {
	columns, rows int
	pixelMM       float64
	along, down   r3.Vec
	// firstMM is the middle of the first pixel, in patient coordinates.
	firstMM r3.Vec
}

// chooseGrid sets the crop, and returns the plane of the written image at z = 0.
func (s *helixScan) chooseGrid(fieldMM, extendMM float64) (geometry.HelixSlicing, dicomio.Plane, error) {
	// The nominal field gives the round pixel size that the scanner's images have.
	if nominalMM := s.series.FieldMM; math.Abs(nominalMM/fieldMM-1) < 0.02 {
		fieldMM = nominalMM
	} else {
		fieldMM = math.Ceil(fieldMM)
	}
	written, thicknessMM := s.centredPicture(fieldMM), s.options.ThicknessMM
	if s.like != nil {
		written, thicknessMM = s.likePicture(), cmp.Or(thicknessMM, s.like.Slices[0].Plane.ThicknessMM)
	}
	plane := dicomio.Plane{
		PositionMM:  [3]float64{written.firstMM.X, written.firstMM.Y, 0},
		Orientation: [6]float64{written.along.X, written.along.Y, 0, written.down.X, written.down.Y, 0},
		ThicknessMM: cmp.Or(thicknessMM, max(defaultThicknessMM, math.Ceil(s.rowAtAxisMM()))),
	}
	slicing, crop, err := written.within(s.frame, max(fieldMM, 2*extendMM))
	slicing.ExtendMM = extendMM
	if err != nil && s.like != nil {
		err = fmt.Errorf("%s: %w", s.likeName(), err)
	}
	s.layout.Crop = crop
	return slicing, plane, err
}

// centredPicture covers the field, unless both the size and the pixel are set.
func (s *helixScan) centredPicture(fieldMM float64) picture {
	size, pixelMM := s.options.Size, s.options.PixelMM
	if pixelMM == 0 {
		size = cmp.Or(size, defaultSize)
		pixelMM = fieldMM / float64(size)
	}
	size = cmp.Or(size, pixelsOver(fieldMM/pixelMM))
	along, down := s.frame.orientation()
	firstMM := r3.Sub(s.frame.axisMM, r3.Scale(float64(size-1)/2*pixelMM, r3.Add(along, down)))
	return picture{size, size, pixelMM, along, down, firstMM}
}

// pixelsOver rounds a length in pixels up, but not for a rounding error. An
// absurd length gives a number that is too large but cannot overflow.
func pixelsOver(pixels float64) int {
	const slack, absurd = 1e-3, 1 << 28
	return int(max(-absurd, min(math.Ceil(pixels-slack), absurd)))
}

// within returns the least square that continues the picture's pixels over the
// whole field, and where in it the picture lies.
func (p picture) within(helix frame, fieldMM float64) (geometry.HelixSlicing, image.Rectangle, error) {
	const aligned = 1 - 1e-7
	alongX, downY := r3.Dot(p.along, helix.x), r3.Dot(p.down, helix.y)
	if math.Abs(alongX) < aligned || math.Abs(downY) < aligned {
		return geometry.HelixSlicing{}, image.Rectangle{}, fmt.Errorf("its images are tilted or turned against the gantry; give the plain axial series")
	}
	// The axis, in pixels from the picture's top left edge.
	toAxisMM := r3.Sub(helix.axisMM, p.firstMM)
	column, row := r3.Dot(toAxisMM, p.along)/p.pixelMM+0.5, r3.Dot(toAxisMM, p.down)/p.pixelMM+0.5
	radius := fieldMM / 2 / p.pixelMM
	field := image.Rect(-pixelsOver(radius-column), -pixelsOver(radius-row), pixelsOver(column+radius), pixelsOver(row+radius))
	written := image.Rect(0, 0, p.columns, p.rows)
	if !written.Overlaps(field) {
		return geometry.HelixSlicing{}, image.Rectangle{}, fmt.Errorf("its images lie outside the measured field; give the images of this scan")
	}
	both := field.Union(written)
	grid := geometry.Grid{Size: max(both.Dx(), both.Dy()), PixelMM: p.pixelMM}
	if err := grid.Validate(); err != nil {
		return geometry.HelixSlicing{}, image.Rectangle{}, fmt.Errorf(
			"the whole field of %g mm is solved even when less is written, and at %g mm a pixel %w; use larger pixels", fieldMM, p.pixelMM, err)
	}
	half := float64(grid.Size) / 2
	slicing := geometry.HelixSlicing{Grid: grid, FlipX: alongX < 0, FlipY: downY > 0}
	slicing.MiddleMM = [2]float64{(float64(both.Min.X) + half - column) * p.pixelMM, (row - float64(both.Min.Y) - half) * p.pixelMM}
	return slicing, written.Sub(both.Min), nil
}
