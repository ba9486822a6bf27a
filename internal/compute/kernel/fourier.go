package kernel

import (
	"math"
	"math/bits"
)

const (
	// FilterRows is how many rows a Convolver filters at once. They are the
	// real and imaginary parts of 16 transforms, which an even filter keeps apart.
	FilterRows = 32
	partLanes  = FilterRows / 2
	// cachedPoints of a transform fit the first-level cache.
	cachedPoints = 128
)

// Convolver applies a real, even filter to rows, by zero-padded FFT. It is
// safe for concurrent use.
type Convolver struct {
	set Set
	// gains are in bit-reversed order, which spares the transforms their reordering.
	gains []float32
	// twiddles holds, from 2*span on, the cosines and sines of the stage of that span.
	twiddles []float32
}

// NewConvolver takes the transform's length, a power of two, and the gain at
// each frequency from 0 to length/2.
func (s Set) NewConvolver(length int, gain func(frequency int) float64) *Convolver {
	c := &Convolver{set: s, gains: make([]float32, length), twiddles: make([]float32, 2*length)}
	shift := bits.UintSize - bits.TrailingZeros(uint(length))
	for frequency := range length {
		c.gains[bits.Reverse(uint(frequency))>>shift] = float32(gain(min(frequency, length-frequency)) / float64(length))
	}
	for span := 1; span < length; span *= 2 {
		for k := range span {
			sin, cos := math.Sincos(-math.Pi * float64(k) / float64(span))
			c.twiddles[2*(span+k)], c.twiddles[2*(span+k)+1] = float32(cos), float32(sin)
		}
	}
	return c
}

// ScratchLength returns the length of the scratch that Apply needs.
func (c *Convolver) ScratchLength() int { return len(c.gains) * FilterRows }

// Apply filters up to FilterRows rows of so many columns in place.
func (c *Convolver) Apply(rows []float32, columns int, scratch []float32) {
	count := len(rows) / columns
	scratch = scratch[:c.ScratchLength()]
	if count < FilterRows {
		clear(scratch)
	} else {
		clear(scratch[columns*FilterRows:])
	}
	byRow, byPoint := Matrix{rows, columns}, Matrix{scratch, FilterRows}
	c.set.Transpose(byPoint, byRow, count, columns, false)
	c.filter(scratch, c.gains)
	c.set.Transpose(byRow, byPoint, columns, count, false)
}

// filter works depth first, so that the short stages run in cache.
func (c *Convolver) filter(points, gains []float32) {
	half := len(gains) / 2
	if len(gains) > cachedPoints {
		c.split(points, half)
		c.filter(points[:half*FilterRows], gains[:half])
		c.filter(points[half*FilterRows:], gains[half:])
		c.merge(points, half)
		return
	}
	for span := half; span >= 1; span /= 2 {
		c.split(points, span)
	}
	c.scale(points, gains)
	for span := 1; span <= half; span *= 2 {
		c.merge(points, span)
	}
}

// split is a stage of the forward transform, by decimation in frequency.
func (c *Convolver) split(points []float32, span int) {
	if c.set != Go {
		assembly[c.set].fourierSplit(&points[0], &c.twiddles[2*span], span, len(points)/(2*span*FilterRows))
		return
	}
	c.eachPair(points, span, func(a, b *[FilterRows]float32, cos, sin float32) {
		for re := range partLanes {
			im := re + partLanes
			differenceRe, differenceIm := a[re]-b[re], a[im]-b[im]
			a[re], a[im] = a[re]+b[re], a[im]+b[im]
			b[re], b[im] = cos*differenceRe-sin*differenceIm, cos*differenceIm+sin*differenceRe
		}
	})
}

// merge undoes split, but for a factor of 2.
func (c *Convolver) merge(points []float32, span int) {
	if c.set != Go {
		assembly[c.set].fourierMerge(&points[0], &c.twiddles[2*span], span, len(points)/(2*span*FilterRows))
		return
	}
	c.eachPair(points, span, func(a, b *[FilterRows]float32, cos, sin float32) {
		for re := range partLanes {
			im := re + partLanes
			turnedRe, turnedIm := cos*b[re]+sin*b[im], cos*b[im]-sin*b[re]
			b[re], b[im] = a[re]-turnedRe, a[im]-turnedIm
			a[re], a[im] = a[re]+turnedRe, a[im]+turnedIm
		}
	})
}

func (c *Convolver) eachPair(points []float32, span int, butterfly func(a, b *[FilterRows]float32, cos, sin float32)) {
	for block := 0; block < len(points)/FilterRows; block += 2 * span {
		for k := range span {
			a, b := points[(block+k)*FilterRows:], points[(block+span+k)*FilterRows:]
			butterfly((*[FilterRows]float32)(a), (*[FilterRows]float32)(b), c.twiddles[2*(span+k)], c.twiddles[2*(span+k)+1])
		}
	}
}

func (c *Convolver) scale(points, gains []float32) {
	if c.set != Go {
		assembly[c.set].fourierScale(&points[0], &gains[0], len(gains))
		return
	}
	for i := range points {
		points[i] *= gains[i/FilterRows]
	}
}
