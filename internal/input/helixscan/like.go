package helixscan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imask-dicom/imask-dicom/dicomio"
)

// likeName names the scanner's images in an error.
func (s *helixScan) likeName() string {
	if s.options.Paired != nil {
		return "the series that --pair chose, with " + s.options.Paired.Paths[0]
	}
	return "--like " + s.options.LikeDir
}

// openLike reads the scanner's own images, if any are given.
func (s *helixScan) openLike(ctx context.Context) (err error) {
	if s.like = s.options.Paired; s.like == nil && s.options.LikeDir == "" {
		return nil
	}
	if s.options.Size != 0 || s.options.PixelMM != 0 || s.options.SpacingMM != 0 {
		return fmt.Errorf("%s gives the grid, so leave out --size, --pixel-size and --spacing", s.likeName())
	}
	if s.like == nil {
		if s.like, err = dicomio.OpenDir(ctx, s.options.LikeDir); err != nil {
			return fmt.Errorf("--like: %w", err)
		}
	}
	like, first := s.like, s.like.Slices[0].Plane
	toleranceMM := like.PixelWidthMM / 10
	if math.Abs(like.PixelWidthMM-like.PixelHeightMM)*float64(like.Rows) > toleranceMM {
		return fmt.Errorf("%s: its pixels are not square; give the plain axial series", s.likeName())
	}
	if slices.ContainsFunc(like.Slices, func(slice dicomio.Slice) bool {
		rightMM, downMM, _ := first.OffsetTo(slice.Plane)
		return math.Hypot(rightMM, downMM) > toleranceMM
	}) {
		return fmt.Errorf("%s: its slices do not lie straight above one another; give the plain axial series", s.likeName())
	}
	_, _ = like.MendSign(ctx) // only the comparison needs the pixels, and it reports what is wrong with them
	s.joinLike()
	return nil
}

// joinLike files the series with the scanner's images: under their patient and
// study, and in their frame of reference. Projections often name no patient, and a study of their own.
func (s *helixScan) joinLike() {
	ours, theirs, origin := s.series.Identity, s.like.Identity, &s.layout.Origin
	origin.Window = s.like.Origin.Window
	if ours.PatientID != "" && theirs.PatientID != "" && ours.PatientID != theirs.PatientID ||
		(ours.PatientID == "" || theirs.PatientID == "") && differ(ours.PatientName, theirs.PatientName) {
		s.assumePlace("like", "The scanner's images name another patient than the projections, but were taken to be of the same scan.")
		return
	}
	if theirs.PatientID == "" && (ours.PatientID != "" || theirs.PatientName == "" && ours.PatientName != "") {
		// A study may hold only one patient, and theirs has none.
		s.layout.Identity.FrameOfReferenceUID = theirs.FrameOfReferenceUID
		return
	}
	joined := theirs
	joined.KVP, joined.BodyPart = cmp.Or(ours.KVP, theirs.KVP), cmp.Or(ours.BodyPart, theirs.BodyPart)
	joined.LossyCompressed, joined.BurnedInAnnotation = ours.LossyCompressed, ours.BurnedInAnnotation
	s.layout.Identity, origin.Dates = joined, s.like.Origin.Dates
}

// differ reports whether two names are both given, and are not the same.
func differ(a, b string) bool {
	a, b = strings.TrimRight(a, "^= "), strings.TrimRight(b, "^= ")
	return a != "" && b != "" && !strings.EqualFold(a, b)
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
