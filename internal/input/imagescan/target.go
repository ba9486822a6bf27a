package imagescan

import (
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

// snap is the fraction of a pixel that counts as rounding in a header.
const snap = 1e-3

// target is the images to be written.
type target struct {
	columns, rows int
	pixelMM       float64
	placements    []placement
}

// placement puts a written image in the plane of a source slice.
type placement struct {
	source *dicomio.Slice
	// rightMM and downMM lead from the source's first pixel to the written one's.
	rightMM, downMM float64
}

func chooseTarget(ctx context.Context, series *dicomio.Series, options scan.Options) (target, error) {
	if options.LikeDir == "" {
		return centredTarget(series, options.Size, options.PixelMM), nil
	}
	if options.Size != 0 || options.PixelMM != 0 {
		return target{}, fmt.Errorf("--like %s gives the size and the pixel, so leave out --size and --pixel-size", options.LikeDir)
	}
	like, err := dicomio.OpenDir(ctx, options.LikeDir)
	if err != nil {
		return target{}, fmt.Errorf("--like: %w", err)
	}
	chosen, err := targetLike(series, like)
	if err != nil {
		return target{}, fmt.Errorf("--like %s: %w; leave it out, or use --size and --pixel-size", options.LikeDir, err)
	}
	return chosen, nil
}

// centredTarget keeps the source's middle. It keeps its field too, unless both
// size and pixelMM are given.
func centredTarget(series *dicomio.Series, size int, pixelMM float64) target {
	widthMM, heightMM := float64(series.Columns)*series.PixelWidthMM, float64(series.Rows)*series.PixelHeightMM
	chosen := target{columns: size, rows: size, pixelMM: pixelMM}
	switch {
	case pixelMM == 0 && size == 0:
		chosen.pixelMM = min(series.PixelWidthMM, series.PixelHeightMM)
	case pixelMM == 0:
		chosen.pixelMM = max(widthMM, heightMM) / float64(size)
	}
	if size == 0 {
		chosen.columns, chosen.rows = max(1, chosen.pixelsOver(widthMM)), max(1, chosen.pixelsOver(heightMM))
	}
	rightMM := (float64(series.Columns-1)*series.PixelWidthMM - float64(chosen.columns-1)*chosen.pixelMM) / 2
	downMM := (float64(series.Rows-1)*series.PixelHeightMM - float64(chosen.rows-1)*chosen.pixelMM) / 2
	for i := range series.Slices {
		chosen.placements = append(chosen.placements, placement{&series.Slices[i], rightMM, downMM})
	}
	return chosen
}

// pixelsOver returns how many pixels cover a length: none if it is negative,
// and a number that is too large but harmless if it is absurd.
func (t target) pixelsOver(lengthMM float64) int {
	const absurd = 1 << 28
	return int(min(max(math.Ceil(lengthMM/t.pixelMM-snap), 0), absurd))
}

// targetLike takes the grid of another series. Each of its slices must lie in
// the plane of a source slice, since nothing is interpolated between slices.
func targetLike(series, like *dicomio.Series) (target, error) {
	frame := series.Identity.FrameOfReferenceUID
	switch {
	case frame == "" || frame != like.Identity.FrameOfReferenceUID:
		return target{}, errors.New("it does not share the input's frame of reference, so their positions cannot be compared")
	case !series.Slices[0].Plane.IsParallelTo(like.Slices[0].Plane):
		return target{}, errors.New("its images are not oriented like the input's")
	case math.Abs(like.PixelWidthMM/like.PixelHeightMM-1)*float64(like.Rows) > 100*snap:
		return target{}, errors.New("its pixels are not square")
	}
	chosen := target{columns: like.Columns, rows: like.Rows, pixelMM: like.PixelWidthMM}
	for number, wanted := range like.Slices {
		index := slices.IndexFunc(series.Slices, func(source dicomio.Slice) bool {
			_, _, depthMM := source.Plane.OffsetTo(wanted.Plane)
			return math.Abs(depthMM) <= series.PixelWidthMM/20
		})
		if index < 0 {
			return target{}, fmt.Errorf("its slice %d lies in the plane of no input slice", number)
		}
		rightMM, downMM, _ := series.Slices[index].Plane.OffsetTo(wanted.Plane)
		chosen.placements = append(chosen.placements, placement{&series.Slices[index], rightMM, downMM})
	}
	return chosen, nil
}

// grid returns the least square that continues the written pixels over all of
// every source slice, and where in it the written image lies.
func (t target) grid(series *dicomio.Series) (geometry.Grid, image.Rectangle) {
	written := image.Rect(0, 0, t.columns, t.rows)
	field := written
	for _, place := range t.placements {
		// These lead from the source's top left edge to the written image's.
		leftMM := place.rightMM + (series.PixelWidthMM-t.pixelMM)/2
		topMM := place.downMM + (series.PixelHeightMM-t.pixelMM)/2
		field = field.Union(image.Rect(-t.pixelsOver(leftMM), -t.pixelsOver(topMM),
			t.pixelsOver(float64(series.Columns)*series.PixelWidthMM-leftMM),
			t.pixelsOver(float64(series.Rows)*series.PixelHeightMM-topMM)))
	}
	size := max(field.Dx(), field.Dy())
	margin := image.Pt(size-field.Dx(), size-field.Dy()).Div(2)
	return geometry.Grid{Size: size, PixelMM: t.pixelMM}, written.Add(margin.Sub(field.Min))
}
