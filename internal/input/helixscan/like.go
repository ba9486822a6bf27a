package helixscan

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imask-dicom/imask-dicom/dicomio"
)

// openLike reads the scanner's own images, if any are given, and takes their frame of reference.
func (s *helixScan) openLike(ctx context.Context) (err error) {
	dir := s.options.LikeDir
	if dir == "" {
		return nil
	}
	if s.options.Size != 0 || s.options.PixelMM != 0 || s.options.SpacingMM != 0 {
		return fmt.Errorf("--like %s gives the grid, so leave out --size, --pixel-size and --spacing", dir)
	}
	if s.like, err = dicomio.OpenDir(ctx, dir); err != nil {
		return fmt.Errorf("--like: %w", err)
	}
	like, first := s.like, s.like.Slices[0].Plane
	toleranceMM := like.PixelWidthMM / 10
	if math.Abs(like.PixelWidthMM-like.PixelHeightMM)*float64(like.Rows) > toleranceMM {
		return fmt.Errorf("--like %s: its pixels are not square; give the plain axial series", dir)
	}
	if slices.ContainsFunc(like.Slices, func(slice dicomio.Slice) bool {
		rightMM, downMM, _ := first.OffsetTo(slice.Plane)
		return math.Hypot(rightMM, downMM) > toleranceMM
	}) {
		return fmt.Errorf("--like %s: its slices do not lie straight above one another; give the plain axial series", dir)
	}
	s.layout.Identity.FrameOfReferenceUID = like.Identity.FrameOfReferenceUID
	if ours, theirs := s.series.Identity.PatientID, like.Identity.PatientID; ours != "" && theirs != "" && ours != theirs {
		s.assumePlace("like", "The --like series has another patient ID than the projections, but was taken to be of the same scan.")
	}
	return nil
}

func (s *helixScan) likePicture() picture {
	like, plane := s.like, s.like.Slices[0].Plane
	if geName.MatchString(like.Manufacturer) {
		plane = plane.Shifted(like.PixelWidthMM/2, like.PixelWidthMM/2)
		s.note("image position", fromLike, "the corner of the first pixel, as GE gives it")
	}
	vector := func(v []float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }
	along, down := r3.Unit(vector(plane.Orientation[:3])), r3.Unit(vector(plane.Orientation[3:]))
	return picture{like.Columns, like.Rows, like.PixelWidthMM, along, down, vector(plane.PositionMM[:])}
}
