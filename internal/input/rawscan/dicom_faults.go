package rawscan

import (
	"context"
	"fmt"
	"math"
	"path"
	"slices"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// dropCopies removes each DICOM view that repeats another of its folder and series, and returns their names.
func (v *inventory) dropCopies(ctx context.Context) (names []string) {
	firsts := map[string]*dicomImage{}
	v.images = slices.DeleteFunc(v.images, func(image imageFile) bool {
		view := image.dicom
		if view == nil || view.fault != nil || view.instanceNumber == nil {
			return false
		}
		key := fmt.Sprint(path.Dir(image.Name), view.seriesUID, view.instanceNumber, view.anglesDeg, view.pixels.Format)
		if first := firsts[key]; first != nil && haveEqualPixels(ctx, &first.pixels, &view.pixels) {
			names = append(names, image.Name)
			return true
		}
		firsts[key] = view
		return false
	})
	return names
}

func haveEqualPixels(ctx context.Context, a, b *part10.Pixels) bool {
	ours, theirs := make([]float32, a.Rows*a.Columns), make([]float32, a.Rows*a.Columns)
	for frame := range a.Frames {
		if a.ReadRows(ctx, frame, 0, ours) != nil || b.ReadRows(ctx, frame, 0, theirs) != nil || !slices.Equal(ours, theirs) {
			return false
		}
	}
	return true
}

// checkSign refuses values far below zero, which neither counts nor line
// integrals have, but which bright pixels become under a wrong sign.
func (d *dicomImage) checkSign(values []float32) error {
	const mostShare = 0.05
	if !d.pixels.Signed || d.pixels.BitsAllocated > 16 || d.response.slope <= 0 {
		return nil
	}
	floor, below := -d.response.slope*float32(math.Exp2(float64(d.pixels.BitsStored))/16), 0
	for _, value := range values {
		if value < floor {
			below++
		}
	}
	if float64(below) > mostShare*float64(len(values)) {
		return fmt.Errorf("%w: many pixels are far below zero, so their sign is not the one that PixelRepresentation gives; set it to 0", part10.ErrMalformed)
	}
	return nil
}
