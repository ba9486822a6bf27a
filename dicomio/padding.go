package dicomio

import (
	"cmp"
	"context"
	"math"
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

// Padding is the pixels of an image that lie outside the scanned field.
type Padding struct {
	// Covers marks them, row by row.
	Covers []bool
	// HU is their value, or air if they have none that is safe to write.
	HU float32
	// IsDeclared says that the header names that value, and IsGuessed is as for [Slice.ReadHU].
	IsDeclared, IsGuessed bool
}

// ReadPaddedHU is like [Slice.ReadHU], and tells where the padding was. Flat
// corners at or below air count as padding too, declared or not.
func (s *Slice) ReadPaddedHU(ctx context.Context, values []float32) (Padding, error) {
	if err := s.readHUAsStored(ctx, values); err != nil {
		return Padding{}, err
	}
	declared, columns, marked := s.padding(), s.pixels.Columns, slices.Clone(values)
	found := Padding{Covers: make([]bool, len(values)), HU: airHU}
	mark := float32(math.Inf(-1))
	found.IsGuessed = declared.replace(marked, columns, mark)
	if flat := (padding{true, values[0], values[0]}); values[0] <= airHU && marked[0] != mark && flat.fillsACorner(marked, columns) {
		flat.replaceFromSides(marked, columns, mark)
	}
	if first := slices.Index(marked, mark); first >= 0 && !found.IsGuessed {
		found.HU, found.IsDeclared = max(values[first], -math.MaxInt16), declared.holds(values[first])
	}
	for i, value := range marked {
		if value == mark {
			found.Covers[i], values[i] = true, airHU
		}
	}
	return found, nil
}

// replace gives the padding another value, and reports whether it had to guess it.
func (p padding) replace(image []float32, columns int, with float32) (guessed bool) {
	if p.isDeclared && (p.highHU <= airHU || p.lowHU > saturatedHU) {
		for i, value := range image {
			if p.holds(value) {
				image[i] = with
			}
		}
	} else if p.fillsACorner(image, columns) {
		// Tissue or metal may have the same value, and must keep it.
		p.replaceFromSides(image, columns, with)
	}

	// Undeclared padding below air does no harm. Above bone it would be a ring of metal.
	corners := []float32{image[0], image[columns-1], image[len(image)-columns], image[len(image)-1]}
	if value := corners[0]; value >= saturatedHU && slices.Min(corners) == slices.Max(corners) {
		padding{true, value, value}.replaceFromSides(image, columns, with)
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

func (p padding) replaceFromSides(image []float32, columns int, with float32) {
	for row := range slices.Chunk(image, columns) {
		left := 0
		for ; left < columns && p.holds(row[left]); left++ {
			row[left] = with
		}
		for right := columns - 1; right > left && p.holds(row[right]); right-- {
			row[right] = with
		}
	}
}

// paddingWords is the declared padding as it is stored, since its sign may yet be mended.
type paddingWords struct {
	isDeclared   bool
	value, limit uint16
}

func readPadding(header part10.Dataset) paddingWords {
	value, isDeclared := header.Uint16(pixelPaddingValue)
	limit, hasLimit := header.Uint16(pixelPaddingRangeLimit)
	if !hasLimit {
		limit = value
	}
	return paddingWords{isDeclared, value, limit}
}

func (s *Slice) padding() padding {
	words := cmp.Or(s.mended, spanOf(16, s.pixels.Signed))
	inHU := func(bits uint16) float32 { return toHU(float64(words.wrap(float32(bits))), s.slope, s.intercept) }
	value, limit := inHU(s.declared.value), inHU(s.declared.limit)
	return padding{s.declared.isDeclared, min(value, limit), max(value, limit)}
}
