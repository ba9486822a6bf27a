package dicomio

import (
	"context"
	"fmt"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// Series is a stack of parallel CT images of one size.
type Series struct {
	// Paths lists every file of the series, damaged ones included.
	Paths []string
	// Err says why the series cannot be used, and then only Paths and Origin are set.
	Err error

	Origin        Origin
	Identity      Identity
	Columns, Rows int
	// PixelWidthMM is the step along a row, and PixelHeightMM down a column.
	PixelWidthMM, PixelHeightMM float64
	// Slices rise along the normal of the images, which for axial ones is towards the head.
	Slices []Slice

	Manufacturer string
	// TableHeightMM is nil when unknown.
	TableHeightMM *float64
	// AssumedHU is set when original images call their unit unspecified.
	AssumedHU bool
	// Parts is the number of stacks that shared this one's SeriesInstanceUID, and this is number Part, from 1.
	Parts, Part int
	// RawDataUIDs names the series of projections that the images say they come from.
	RawDataUIDs []string
}

// Slice is one image, or one frame of an Enhanced CT file.
type Slice struct {
	Path   string
	Plane  Plane
	Source Reference

	pixels           part10.Pixels
	slope, intercept float64
	declared         paddingWords
	// mended is the zero value while the header's sign holds.
	mended span
}

// ReadHU fills values with the slice in Hounsfield units, row by row, with its
// padding turned to air. It reports whether that included padding which the
// header does not declare. It is safe for concurrent use.
func (s *Slice) ReadHU(ctx context.Context, values []float32) (guessedPadding bool, err error) {
	if err := s.readHUAsStored(ctx, values); err != nil {
		return false, err
	}
	return s.padding().replace(values, s.pixels.Columns, airHU), nil
}

func (s *Slice) readHUAsStored(ctx context.Context, values []float32) error {
	if len(values) != s.pixels.Rows*s.pixels.Columns {
		return fmt.Errorf("%d values do not hold the image of %s", len(values), s.Path)
	}
	if err := s.readStored(ctx, values); err != nil {
		return err
	}
	if _, isWrapped := s.findWrap(values); isWrapped {
		return fmt.Errorf("%s: %w; correct that attribute", s.Path, errWrongSign)
	}
	for i, stored := range values {
		values[i] = toHU(float64(stored), s.slope, s.intercept)
	}
	return nil
}

func (s *Slice) readStored(ctx context.Context, values []float32) error {
	if err := s.pixels.ReadRows(ctx, max(s.Source.Frame-1, 0), 0, values); err != nil {
		return fileFault(s.Path, err)
	}
	if s.mended != (span{}) {
		for i, stored := range values {
			values[i] = s.mended.wrap(stored)
		}
	}
	return nil
}

func toHU(stored, slope, intercept float64) float32 {
	// The inner conversion forbids a fused multiply-add, so equal inputs always give equal HU.
	return float32(float64(stored*slope) + intercept)
}
