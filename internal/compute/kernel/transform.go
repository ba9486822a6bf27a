package kernel

import (
	"math"
	"math/bits"
)

const (
	// Point is the length of a point of a batched transform: the real parts of
	// 16 transforms, and then their imaginary parts.
	Point     = 32
	partLanes = Point / 2
	// cachedPoints of a transform fit the first-level cache.
	cachedPoints = 128
)

// Transform is 16 discrete Fourier transforms side by side, in place. It
// spares itself the reordering: see [Transform.Place]. It is safe for concurrent use.
type Transform struct {
	set Set
	// length is power, or three times that.
	length, power int
	// twiddles holds, from 2*span on, the cosines and sines of the stage of that span.
	twiddles []float32
	// thirds holds those of the stage that cuts the length in three, two pairs to a point.
	thirds []float32
}

// TransformLength returns the least length from count on that a Transform can have.
func TransformLength(count int) int {
	power := 1 << bits.Len(uint(max(1, count-1)))
	if three := power / 4 * 3; three >= max(count, 6) {
		return three
	}
	return power
}

// NewTransform takes a power of two from 2 on, or three times one.
func (s Set) NewTransform(length int) *Transform {
	t := &Transform{set: s, length: length, power: length & -length}
	t.twiddles = make([]float32, 2, 2*t.power)
	turn := func(to []float32, fraction float64) []float32 {
		sin, cos := math.Sincos(-math.Pi * fraction)
		return append(to, float32(cos), float32(sin))
	}
	for span := 1; span < t.power; span *= 2 {
		for k := range span {
			t.twiddles = turn(t.twiddles, float64(k)/float64(span))
		}
	}
	for k := 0; k < t.power && length != t.power; k++ {
		t.thirds = turn(turn(t.thirds, float64(2*k)/float64(length)), float64(4*k)/float64(length))
	}
	return t
}

// Place returns the point at which Forward leaves a frequency, which may be negative.
func (t *Transform) Place(frequency int) int {
	frequency, parts := (frequency%t.length+t.length)%t.length, t.length/t.power
	return frequency%parts*t.power + int(bits.Reverse(uint(frequency/parts))>>(bits.UintSize-bits.TrailingZeros(uint(t.power))))
}

// Forward replaces the points x by Σ x[n] exp(−2πi nk/length).
func (t *Transform) Forward(points []float32) { t.run(points, true, nil, false) }

// Adjoint undoes Forward, but for a factor of the length.
func (t *Transform) Adjoint(points []float32) { t.run(points, false, nil, true) }

// run goes forward, multiplies each point by its gain, and goes back. Each of the three is optional.
func (t *Transform) run(points []float32, forward bool, gains []float32, back bool) {
	points = points[:t.length*Point]
	if forward && t.thirds != nil {
		t.splitInThree(points)
	}
	t.runParts(points, t.power, forward, gains, back)
	if back && t.thirds != nil {
		t.mergeThree(points)
	}
}

// runParts works depth first on transforms of a power of two, so that the short stages run in cache.
func (t *Transform) runParts(points []float32, length int, forward bool, gains []float32, back bool) {
	if count := len(points) / Point; count > max(length, cachedPoints) {
		for first := 0; first < count; first += length {
			t.runParts(points[first*Point:][:length*Point], length, forward, gains[min(first, len(gains)):], back)
		}
		return
	}
	switch length {
	case 1:
		if len(gains) > 0 {
			t.scale(points, gains[:len(points)/Point])
		}
	case 2:
		if forward {
			t.split(points, 1)
		}
		t.runParts(points, 1, forward, gains, back)
		if back {
			t.merge(points, 1)
		}
	default:
		if forward {
			t.splitTwice(points, length/4)
		}
		t.runParts(points, length/4, forward, gains, back)
		if back {
			t.mergeTwice(points, length/4)
		}
	}
}

// splitTwice is split at twice the span and then at the span, in one pass over the points.
func (t *Transform) splitTwice(points []float32, span int) {
	if routine := assembly[t.set].fourierSplitTwice; routine != nil {
		routine(&points[0], &t.twiddles[2*span], span, len(points)/(4*span*Point))
		return
	}
	t.split(points, 2*span)
	t.split(points, span)
}

func (t *Transform) mergeTwice(points []float32, span int) {
	if routine := assembly[t.set].fourierMergeTwice; routine != nil {
		routine(&points[0], &t.twiddles[2*span], span, len(points)/(4*span*Point))
		return
	}
	t.merge(points, span)
	t.merge(points, 2*span)
}

// split is a stage of the forward transform, by decimation in frequency.
func (t *Transform) split(points []float32, span int) {
	if routine := assembly[t.set].fourierSplit; routine != nil {
		routine(&points[0], &t.twiddles[2*span], span, len(points)/(2*span*Point))
		return
	}
	t.eachPair(points, span, func(a, b *[Point]float32, cos, sin float32) {
		for re := range partLanes {
			im := re + partLanes
			differenceRe, differenceIm := a[re]-b[re], a[im]-b[im]
			a[re], a[im] = a[re]+b[re], a[im]+b[im]
			b[re], b[im] = cos*differenceRe-sin*differenceIm, cos*differenceIm+sin*differenceRe
		}
	})
}

// merge undoes split, but for a factor of 2.
func (t *Transform) merge(points []float32, span int) {
	if routine := assembly[t.set].fourierMerge; routine != nil {
		routine(&points[0], &t.twiddles[2*span], span, len(points)/(2*span*Point))
		return
	}
	t.eachPair(points, span, func(a, b *[Point]float32, cos, sin float32) {
		for re := range partLanes {
			im := re + partLanes
			turnedRe, turnedIm := cos*b[re]+sin*b[im], cos*b[im]-sin*b[re]
			b[re], b[im] = a[re]-turnedRe, a[im]-turnedIm
			a[re], a[im] = a[re]+turnedRe, a[im]+turnedIm
		}
	})
}

func pointAt(points []float32, index int) *[Point]float32 {
	return (*[Point]float32)(points[index*Point:])
}

func (t *Transform) eachPair(points []float32, span int, butterfly func(a, b *[Point]float32, cos, sin float32)) {
	for block := 0; block < len(points)/Point; block += 2 * span {
		for k := range span {
			butterfly(pointAt(points, block+k), pointAt(points, block+span+k), t.twiddles[2*(span+k)], t.twiddles[2*(span+k)+1])
		}
	}
}

// sinOfThird is the sine of a third of a turn.
const sinOfThird = 0.8660254037844386

func (t *Transform) splitInThree(points []float32) {
	if routine := assembly[t.set].fourierSplitThree; routine != nil {
		routine(&points[0], &t.thirds[0], t.power)
		return
	}
	for k := range t.power {
		a, b, c := pointAt(points, k), pointAt(points, t.power+k), pointAt(points, 2*t.power+k)
		threePoints(a, b, c, sinOfThird)
		turnPoint(b, t.thirds[4*k], t.thirds[4*k+1])
		turnPoint(c, t.thirds[4*k+2], t.thirds[4*k+3])
	}
}

func (t *Transform) mergeThree(points []float32) {
	if routine := assembly[t.set].fourierMergeThree; routine != nil {
		routine(&points[0], &t.thirds[0], t.power)
		return
	}
	for k := range t.power {
		a, b, c := pointAt(points, k), pointAt(points, t.power+k), pointAt(points, 2*t.power+k)
		turnPoint(b, t.thirds[4*k], -t.thirds[4*k+1])
		turnPoint(c, t.thirds[4*k+2], -t.thirds[4*k+3])
		threePoints(a, b, c, -sinOfThird)
	}
}

// threePoints is the transform of length 3, or with a negative sine its adjoint.
func threePoints(a, b, c *[Point]float32, sin float32) {
	for re := range partLanes {
		im := re + partLanes
		sumRe, sumIm, sideRe, sideIm := b[re]+c[re], b[im]+c[im], sin*(b[im]-c[im]), sin*(c[re]-b[re])
		middleRe, middleIm := a[re]-sumRe/2, a[im]-sumIm/2
		a[re], a[im] = a[re]+sumRe, a[im]+sumIm
		b[re], b[im], c[re], c[im] = middleRe+sideRe, middleIm+sideIm, middleRe-sideRe, middleIm-sideIm
	}
}

func turnPoint(p *[Point]float32, cos, sin float32) {
	for re := range partLanes {
		im := re + partLanes
		p[re], p[im] = cos*p[re]-sin*p[im], cos*p[im]+sin*p[re]
	}
}

func (t *Transform) scale(points, gains []float32) {
	if routine := assembly[t.set].fourierScale; routine != nil {
		routine(&points[0], &gains[0], len(gains))
		return
	}
	for i := range points {
		points[i] *= gains[i/Point]
	}
}
