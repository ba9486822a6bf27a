package dicomio

import (
	"slices"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

const (
	airHU = -1000
	// saturatedHU is the top of the usual 12-bit scale.
	saturatedHU = 3071
)

// padding is the range of HU that marks pixels outside the scanned field.
// Headers often get it wrong or leave it out, so it is believed only as far
// as the image bears it out.
type padding struct {
	isDeclared    bool
	lowHU, highHU float32
}

func (p padding) holds(value float32) bool {
	return p.isDeclared && value >= p.lowHU && value <= p.highHU
}

// clear turns padding into air, and reports whether it had to guess it.
func (p padding) clear(image []float32, columns int) (guessed bool) {
	if p.isDeclared && (p.highHU <= airHU || p.lowHU > saturatedHU) {
		for i, value := range image {
			if p.holds(value) {
				image[i] = airHU
			}
		}
	} else if p.fillsACorner(image, columns) {
		// Tissue or metal may have the same value, and must keep it.
		p.clearFromSides(image, columns)
	}

	// Undeclared padding below air does no harm. Above bone it would be a ring of metal.
	corners := []float32{image[0], image[columns-1], image[len(image)-columns], image[len(image)-1]}
	if value := corners[0]; value >= saturatedHU && slices.Min(corners) == slices.Max(corners) {
		padding{true, value, value}.clearFromSides(image, columns)
		return true
	}
	return false
}

func (p padding) fillsACorner(image []float32, columns int) bool {
	run := min(columns, 8)
	for _, start := range []int{0, columns - run, len(image) - columns, len(image) - run} {
		if corner := image[start:][:run]; p.holds(slices.Min(corner)) && p.holds(slices.Max(corner)) {
			return true
		}
	}
	return false
}

func (p padding) clearFromSides(image []float32, columns int) {
	for row := range slices.Chunk(image, columns) {
		left := 0
		for ; left < columns && p.holds(row[left]); left++ {
			row[left] = airHU
		}
		for right := columns - 1; right > left && p.holds(row[right]); right-- {
			row[right] = airHU
		}
	}
}

func readPadding(header part10.Dataset, slice *Slice) padding {
	inHU := func(bits uint16) float32 {
		stored := float64(bits)
		if slice.pixels.Signed {
			stored = float64(int16(bits))
		}
		return toHU(stored, slice.slope, slice.intercept)
	}
	value, isDeclared := header.Uint16(pixelPaddingValue)
	limit, hasLimit := header.Uint16(pixelPaddingRangeLimit)
	if !hasLimit {
		limit = value
	}
	return padding{isDeclared, min(inHU(value), inHU(limit)), max(inHU(value), inHU(limit))}
}
