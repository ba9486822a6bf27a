package rawscan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// field is the written image, and a grid around it that holds all of the sample.
type field struct {
	notes
	grid     geometry.Grid
	crop     image.Rectangle
	rebinner *geometry.OrbitRebinner
	// extends is set, and corrections says so, for a sample that is continued past the detector.
	extends     bool
	corrections []string
}

func settleField(ctx context.Context, orbit geometry.Orbit, seen probes, options scan.Options) (f field, err error) {
	// A wider margin costs more time than it gains in the values.
	const widestSample = 2
	sampleMM, err := sampleRadiusMM(orbit, seen.all)
	if err != nil {
		return f, err
	}
	written, err := writtenImage(ctx, orbit, options)
	if err != nil {
		return f, err
	}
	if options.LikeDir != "" {
		f.assume("like", "Raw projections have no place in a patient, so only the size and the pixel of the other series were taken.")
	}
	size, pixelMM := written.Size, written.PixelMM
	_, radiusMM := orbit.ReachMM()
	switch f.extends = sampleMM > 0 && !slices.Contains(options.SkipCorrections, correctTruncation); {
	case f.extends:
		radiusMM, f.corrections = max(min(sampleMM, widestSample*radiusMM, (geometry.MaxGridSize/2-1)*pixelMM), radiusMM), []string{correctTruncation}
		f.assume(correctTruncation, "The sample is wider than the detector, and was continued as a uniform disc; values are approximate.")
	case sampleMM > 0:
		f.assume(correctTruncation, "The sample is wider than the detector, and all beyond it was taken as air; expect a bright rim.")
	}
	margin := max(pixelsOver(radiusMM-float64(size)*pixelMM/2, pixelMM), 0)
	// An axis a little off the middle must not push the largest size over its limit.
	const sliverShare = 0.01
	if room := (geometry.MaxGridSize - size) / 2; room >= 0 && float64(margin-room) <= sliverShare*float64(size) {
		margin = min(margin, room)
	}
	f.grid, f.crop = geometry.Grid{Size: size + 2*margin, PixelMM: pixelMM}, image.Rect(margin, margin, margin+size, margin+size)
	if err := f.grid.Validate(); err != nil {
		return f, fmt.Errorf("the whole field is solved even when less is written, and at %g mm a pixel %w; set a larger --pixel-size", pixelMM, err)
	}
	if f.rebinner, err = geometry.NewOrbitRebinner(orbit, f.grid, options.Views); err == nil {
		f.noteCoverage(f.rebinner.Beam().AnglesRad)
	}
	return f, err
}

// sampleRadiusMM is 0 for a sample that fits the detector.
func sampleRadiusMM(orbit geometry.Orbit, sinograms [][]float32) (radiusMM float64, err error) {
	const sampledViews, mostPixels = 96, 1024
	_, farMM := orbit.ReachMM()
	pixelMM := max(orbit.PitchAtAxisMM(), 2*farMM/mostPixels)
	rebinner, err := geometry.NewOrbitRebinner(orbit, geometry.Grid{Size: pixelsOver(2*farMM, pixelMM), PixelMM: pixelMM}, sampledViews)
	for i := 0; err == nil && i < len(sinograms); i++ {
		radiusMM = max(radiusMM, rebinner.SampleRadiusMM(sinograms[i]))
	}
	return radiusMM, err
}

// writtenImage keeps the field, unless both the size and the pixel are set.
func writtenImage(ctx context.Context, orbit geometry.Orbit, options scan.Options) (geometry.Grid, error) {
	const offCentreShare = 0.1
	fieldMM := float64(orbit.Columns) * orbit.PitchAtAxisMM()
	if nearMM, farMM := orbit.ReachMM(); farMM-nearMM > offCentreShare*fieldMM {
		fieldMM = max(fieldMM, 2*farMM)
	}
	grid := geometry.Grid{Size: options.Size, PixelMM: options.PixelMM}
	switch {
	case options.LikeDir != "" && grid != geometry.Grid{}:
		return grid, errors.New("--like gives the size and the pixel, so leave out --size and --pixel-size")
	case options.LikeDir != "":
		like, err := dicomio.OpenDir(ctx, options.LikeDir)
		if err != nil {
			return grid, fmt.Errorf("--like: %w", err)
		}
		if like.Columns != like.Rows || math.Abs(like.PixelWidthMM/like.PixelHeightMM-1) > 1e-4 {
			return grid, errors.New("--like: its images or pixels are not square; use --size and --pixel-size")
		}
		return geometry.Grid{Size: like.Columns, PixelMM: like.PixelWidthMM}, nil
	case grid == geometry.Grid{}:
		grid.PixelMM = orbit.PitchAtAxisMM()
	case grid.PixelMM == 0:
		grid.PixelMM = fieldMM / float64(grid.Size)
	}
	grid.Size = cmp.Or(grid.Size, max(pixelsOver(fieldMM, grid.PixelMM), 1))
	return grid, nil
}

// pixelsOver returns how many pixels cover a length, or a number that is too large but harmless.
func pixelsOver(lengthMM, pixelMM float64) int {
	const rounding, absurd = 0.05, 1 << 28
	return int(min(max(math.Ceil(lengthMM/pixelMM-rounding), -absurd), absurd))
}

// noteCoverage warns of a missing wedge.
func (n *notes) noteCoverage(angles []float64) {
	const leastWedgeDeg = 10
	spanDeg := (angles[len(angles)-1] - angles[0]) / degree
	n.note("parallel views", "the angles", "%d over %.4g degrees", len(angles), spanDeg)
	if stepDeg := spanDeg / float64(len(angles)); 180-spanDeg > max(leastWedgeDeg, 3*stepDeg) {
		n.assume(keyAngles, "The views cover only %.0f of 180 degrees, so edges along the missing directions come from the prior.", spanDeg)
	}
}
