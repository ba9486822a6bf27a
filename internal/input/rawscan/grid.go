package rawscan

import (
	"context"
	"errors"
	"fmt"
	"image"
	"math"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/geometry"
)

// settleGrid chooses the written image, and a grid around it that holds all of the sample.
func (o *opener) settleGrid(ctx context.Context, seen probes) error {
	// A wider margin costs more time than it gains in the values.
	const widestSample, offCentreShare = 2, 0.1
	nearMM, farMM := o.orbit.ReachMM()
	sampleMM, err := o.sampleRadiusMM(seen)
	if err != nil {
		return err
	}
	fieldMM := float64(o.orbit.Columns) * o.orbit.PitchAtAxisMM()
	if farMM-nearMM > offCentreShare*fieldMM {
		fieldMM = max(fieldMM, 2*farMM)
	}
	size, pixelMM, err := o.writtenImage(ctx, fieldMM)
	if err != nil {
		return err
	}
	radiusMM := farMM
	switch o.extends = sampleMM > 0 && o.corrector.does(correctTruncation); {
	case o.extends:
		radiusMM = max(min(sampleMM, widestSample*farMM, (geometry.MaxGridSize/2-1)*pixelMM), farMM)
		o.assume(correctTruncation, "The sample is wider than the detector, and was continued as a uniform disc; values are approximate.")
	case sampleMM > 0:
		o.assume(correctTruncation, "The sample is wider than the detector, and all beyond it was taken as air; expect a bright rim.")
	}
	margin := max(pixelsOver(radiusMM-float64(size)*pixelMM/2, pixelMM), 0)
	o.layout.Grid = geometry.Grid{Size: size + 2*margin, PixelMM: pixelMM}
	o.layout.Crop = image.Rect(margin, margin, margin+size, margin+size)
	if err := o.layout.Grid.Validate(); err != nil {
		return fmt.Errorf("the whole field is solved even when less is written, and at %g mm a pixel %w; set a larger --pixel-size", pixelMM, err)
	}
	if o.rebinner, err = geometry.NewOrbitRebinner(o.orbit, o.layout.Grid, o.options.Views); err != nil {
		return err
	}
	o.layout.Beam = o.rebinner.Beam()
	o.noteCoverage()
	return nil
}

// sampleRadiusMM is 0 for a sample that fits the detector.
func (o *opener) sampleRadiusMM(seen probes) (float64, error) {
	const sampledViews, mostPixels = 96, 1024
	_, farMM := o.orbit.ReachMM()
	pixelMM := max(o.orbit.PitchAtAxisMM(), 2*farMM/mostPixels)
	rebinner, err := geometry.NewOrbitRebinner(o.orbit, geometry.Grid{Size: pixelsOver(2*farMM, pixelMM), PixelMM: pixelMM}, sampledViews)
	if err != nil {
		return 0, err
	}
	radiusMM := 0.0
	for _, probe := range seen.all {
		radiusMM = max(radiusMM, rebinner.SampleRadiusMM(probe))
	}
	return radiusMM, nil
}

// writtenImage keeps the field, unless both the size and the pixel are set.
func (o *opener) writtenImage(ctx context.Context, fieldMM float64) (size int, pixelMM float64, err error) {
	size, pixelMM = o.options.Size, o.options.PixelMM
	switch {
	case o.options.LikeDir != "" && (size != 0 || pixelMM != 0):
		return 0, 0, errors.New("--like gives the size and the pixel, so leave out --size and --pixel-size")
	case o.options.LikeDir != "":
		like, err := dicomio.OpenDir(ctx, o.options.LikeDir)
		if err != nil {
			return 0, 0, fmt.Errorf("--like: %w", err)
		}
		if like.Columns != like.Rows || math.Abs(like.PixelWidthMM/like.PixelHeightMM-1) > 1e-4 {
			return 0, 0, errors.New("--like: its images or pixels are not square; use --size and --pixel-size")
		}
		o.assume("like", "Raw projections have no place in a patient, so only the size and the pixel of the other series were taken.")
		return like.Columns, like.PixelWidthMM, nil
	case pixelMM == 0 && size == 0:
		pixelMM = o.orbit.PitchAtAxisMM()
	case pixelMM == 0:
		pixelMM = fieldMM / float64(size)
	}
	if size == 0 {
		size = max(pixelsOver(fieldMM, pixelMM), 1)
	}
	return size, pixelMM, nil
}

// pixelsOver returns how many pixels cover a length, or a number that is too large but harmless.
func pixelsOver(lengthMM, pixelMM float64) int {
	const rounding, absurd = 0.05, 1 << 28
	return int(min(max(math.Ceil(lengthMM/pixelMM-rounding), -absurd), absurd))
}

// noteCoverage warns of a missing wedge.
func (o *opener) noteCoverage() {
	const leastWedgeDeg = 10
	angles := o.layout.Beam.AnglesRad
	spanDeg := (angles[len(angles)-1] - angles[0]) / degree
	o.note("parallel views", "the angles", "%d over %.4g degrees", len(angles), spanDeg)
	if stepDeg := spanDeg / float64(len(angles)); 180-spanDeg > max(leastWedgeDeg, 3*stepDeg) {
		o.assume(keyAngles, fmt.Sprintf("The views cover only %.0f of 180 degrees, so edges along the missing directions come from the prior.", spanDeg))
	}
}
