package dicomio

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

var errWrongSign = fmt.Errorf("%w: its pixels wrap around, so their sign is not the one that PixelRepresentation gives", part10.ErrMalformed)

// span is the stored values that a word of some bits stands for: count of them, from lowest on.
type span struct{ lowest, count float32 }

func spanOf(bits int, signed bool) span {
	count := float32(math.Ldexp(1, bits))
	if signed {
		return span{-count / 2, count}
	}
	return span{0, count}
}

func (s span) otherSign() span { return span{-s.count/2 - s.lowest, s.count} }

// wrap returns the value in the span that has the same bits.
func (s span) wrap(stored float32) float32 {
	return float32(int32(stored-s.lowest)&(int32(s.count)-1)) + s.lowest
}

// MendSign looks in some slices for pixels that have the other sign than the
// header or the JPEG 2000 stream gives them. If it finds them, it reports so, and
// [Slice.ReadHU] reads the series with that sign; without it, such a slice fails.
// It must not run while slices are read.
func (s *Series) MendSign(ctx context.Context) (mended bool, err error) {
	const probes = 5
	if slices.ContainsFunc(s.Slices, func(slice Slice) bool { return slice.mended != span{} }) {
		return true, nil
	}
	stored, count := make([]float32, s.Columns*s.Rows), min(probes, len(s.Slices))
	for probe := range count {
		witness := &s.Slices[probe*(len(s.Slices)-1)/max(count-1, 1)]
		if err := witness.readStored(ctx, stored); err != nil {
			return false, err
		}
		right, isWrapped := witness.findWrap(stored)
		if !isWrapped {
			continue
		}
		for i := range s.Slices {
			slice := &s.Slices[i]
			if slice.pixels.Format == witness.pixels.Format && slice.intercept == witness.intercept {
				slice.mended = right
			}
		}
		return true, nil
	}
	return false, nil
}

// findWrap returns the span in which the stored values make an image, if that is not the one they were read in.
func (s *Slice) findWrap(stored []float32) (right span, isWrapped bool) {
	read := spanOf(s.pixels.BitsStored, s.pixels.Signed)
	if s.mended != (span{}) {
		read = s.mended
	}
	// With fewer levels than the CT scale has, a sharp edge looks like a wrap.
	const leastBits, leastRangeHU = 12, 4000
	if s.slope < 0 || s.pixels.BitsStored < leastBits || float64(read.count)*s.slope < leastRangeHU {
		return span{}, false
	}
	lowest, highest := stored[0], stored[0]
	for _, value := range stored {
		if value < lowest {
			lowest = value
		} else if value > highest {
			highest = value
		}
	}
	const lungHU = -500
	if lowest >= 0 && s.intercept > lungHU {
		// Air would be negative, and nothing is. The words may even be narrower than the
		// header says, but metal in a small field looks the same unless a corner shows air.
		_, bits := math.Frexp(float64(highest))
		right = spanOf(bits, true)
		if bits >= leastBits && (right.count == read.count || right.wrap(stored[0]) < 0) && s.holdsAirIn(right, stored) {
			return right, true
		}
	}
	right = read.otherSign()
	hasNoAir := toHU(float64(right.lowest), s.slope, s.intercept) > lungHU
	if hasNoAir || right.wrap(lowest) == lowest && right.wrap(highest) == highest {
		return span{}, false
	}
	const margin = 4
	now, then := s.countSeams(stored, read)
	return right, now > margin*then
}

// holdsAirIn reports whether the values that turn negative are air, lung and fat, and not metal.
func (s *Slice) holdsAirIn(signed span, stored []float32) bool {
	const noisyAirHU, leastShare = -1100, 200
	var light, impossible int
	for _, value := range stored {
		switch hu := toHU(float64(signed.wrap(value)), s.slope, s.intercept); {
		case signed.wrap(value) >= 0:
		case hu >= noisyAirHU && signed.wrap(value) < -1: // all ones is a saturated pixel
			light++
		case value != stored[0]: // which may be padding
			impossible++
		}
	}
	return light > 2*impossible && light*leastShare > len(stored)
}

// countSeams counts the neighbours that lie at opposite ends of the span, as read and with the other sign.
func (s *Slice) countSeams(stored []float32, read span) (now, then int) {
	other, isPadding := read.otherSign(), s.paddingTest(stored)
	// Nothing is as dense as longScaleHU, so a pixel that would become so is a marker, and no wrap.
	const longScaleHU = 16384
	leastJump := read.count / 2
	if read.lowest == 0 {
		// On a short scale, a jump from air to the top is metal.
		const edgeHU = 4096
		if float64(read.count)*s.slope <= longScaleHU {
			return 0, 0
		}
		leastJump = read.count - float32(edgeHU/s.slope)
	}
	for row := range slices.Chunk(stored, s.pixels.Columns) {
		for i := 1; i < len(row); i++ {
			a, b := row[i-1], row[i]
			if max(a-b, b-a) > leastJump && !isPadding(a) && !isPadding(b) &&
				toHU(float64(max(other.wrap(a), other.wrap(b))), s.slope, s.intercept) < longScaleHU {
				now++
			}
		}
	}
	if now == 0 {
		return 0, 0
	}
	for row := range slices.Chunk(stored, s.pixels.Columns) {
		for i := 1; i < len(row); i++ {
			if jump := other.wrap(row[i]) - other.wrap(row[i-1]); max(jump, -jump) > read.count/2 && !isPadding(row[i]) && !isPadding(row[i-1]) {
				then++
			}
		}
	}
	return now, then
}

// paddingTest knows the declared padding, and a first pixel that is no air.
func (s *Slice) paddingTest(stored []float32) func(float32) bool {
	declared, corner := s.padding(), toHU(float64(stored[0]), s.slope, s.intercept)
	return func(value float32) bool {
		hu := toHU(float64(value), s.slope, s.intercept)
		return declared.holds(hu) || hu == corner && (hu < airHU-100 || hu >= saturatedHU)
	}
}
