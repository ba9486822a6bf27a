package main

import (
	"math"
	"slices"
)

// A point of a batched transform is 16 real parts and then 16 imaginary parts.
const (
	partBytes  = 16 * floatBytes
	pointBytes = 2 * partBytes
)

type complexVector struct{ re, im vector }

func (r *register) loadComplex(bytes, quads int) complexVector {
	return complexVector{r.load(bytes, quads), r.load(bytes+partBytes, quads)}
}

func (r *register) putComplex(bytes int, v complexVector, adds bool) {
	r.put(bytes, v.re, adds)
	r.put(bytes+partBytes, v.im, adds)
}

func (r *register) loadTwiddle(bytes int) complexVector {
	pair := r.loadLanes(bytes, 2)
	return complexVector{pair.lane(0), pair.lane(1)}
}

func (v complexVector) plus(w complexVector) complexVector {
	return complexVector{fadd.of(v.re, w.re), fadd.of(v.im, w.im)}
}

func (v complexVector) minus(w complexVector) complexVector {
	return complexVector{fsub.of(v.re, w.re), fsub.of(v.im, w.im)}
}

func (v complexVector) times(w complexVector) complexVector {
	re, im := fmul.of(v.re, w.re), fmul.of(v.im, w.re)
	return complexVector{fmls.into(re, v.im, w.im), fmla.into(im, v.re, w.im)}
}

func (v complexVector) timesConjugate(w complexVector) complexVector {
	re, im := fmul.of(v.re, w.re), fmul.of(v.im, w.re)
	return complexVector{fmla.into(re, v.im, w.im), fmls.into(im, v.re, w.im)}
}

// butterfly names two points of a pass, and their twiddle.
type butterfly struct{ a, b, twiddle int }

func fourierKernels() {
	const parameters = "(points, twiddles *float32, span, blocks int)"
	once, twice := []butterfly{{0, 1, 0}}, []butterfly{{0, 2, 1}, {1, 3, 2}, {0, 1, 0}, {2, 3, 0}}
	routine("fourierSplit", parameters, func() { stages(2, once, false) })
	routine("fourierMerge", parameters, func() { stages(2, once, true) })
	routine("fourierSplitTwice", parameters, func() { stages(4, twice, false) })
	slices.Reverse(twice)
	routine("fourierMergeTwice", parameters, func() { stages(4, twice, true) })
	routine("fourierSplitThree", "(points, twiddles *float32, span int)", func() { threeStage(false) })
	routine("fourierMergeThree", "(points, twiddles *float32, span int)", func() { threeStage(true) })
	routine("fourierScale", "(points, gains *float32, count int)", func() {
		point, gains := parameter("points"), parameter("gains")
		repeat(parameter("count"), func() {
			point.store(0, fmul.of(point.load(0, pointBytes/quadBytes), gains.loadLanes(0, 1).lane(0)))
			point.advance(pointBytes)
			gains.advance(floatBytes)
		})
	})
}

// transformPoints lets change replace the values of some points, eight lanes at a time, and moves on to the next ones.
func transformPoints(points []*register, change func(values []complexVector)) {
	for bytes := 0; bytes < partBytes; bytes += octetBytes {
		var values []complexVector
		for _, point := range points {
			values = append(values, point.loadComplex(bytes, 2))
		}
		change(values)
		for i, point := range points {
			point.putComplex(bytes, values[i], false)
		}
	}
	for _, point := range points {
		point.advance(pointBytes)
	}
}

// stages runs one radix-2 stage or two over blocks of so many spans. The twiddles of a stage follow those of the shorter one.
func stages(spans int, butterflies []butterfly, merges bool) {
	block, span := parameter("points"), parameter("span")
	spanBytes, blockBytes, twiddleBytes := span.times(pointBytes), span.times(spans*pointBytes), span.times(2*floatBytes)
	repeat(parameter("blocks"), func() {
		points, tables := block.copy().rows(spanBytes, spans), parameter("twiddles").rows(twiddleBytes, spans-1)
		repeat(span, func() {
			var twiddles []complexVector
			for _, table := range tables {
				twiddles = append(twiddles, table.loadTwiddle(0))
				table.advance(2 * floatBytes)
			}
			transformPoints(points, func(v []complexVector) {
				for _, f := range butterflies {
					if merges {
						turned := v[f.b].timesConjugate(twiddles[f.twiddle])
						v[f.a], v[f.b] = v[f.a].plus(turned), v[f.a].minus(turned)
					} else {
						v[f.a], v[f.b] = v[f.a].plus(v[f.b]), v[f.a].minus(v[f.b]).times(twiddles[f.twiddle])
					}
				}
			})
		})
		block.advanceBy(blockBytes)
	})
}

// threeStage runs the radix-3 stage over three spans.
func threeStage(merges bool) {
	span, table, half, sin := parameter("span"), parameter("twiddles"), floatConstant(0.5), floatConstant(float32(math.Sqrt(0.75)))
	points := parameter("points").rows(span.times(pointBytes), 3)
	repeat(span, func() {
		once, twice := table.loadTwiddle(0), table.loadTwiddle(2*floatBytes)
		table.advance(4 * floatBytes)
		transformPoints(points, func(v []complexVector) {
			a, b, c := v[0], v[1], v[2]
			if merges {
				// The adjoint has the opposite sine, which is the same as swapping these.
				c, b = b.timesConjugate(once), c.timesConjugate(twice)
			}
			sum, side := b.plus(c), complexVector{fmul.of(fsub.of(b.im, c.im), sin), fmul.of(fsub.of(c.re, b.re), sin)}
			v[0] = a.plus(sum)
			middle := complexVector{fmls.into(a.re, sum.re, half), fmls.into(a.im, sum.im, half)}
			v[1], v[2] = middle.plus(side), middle.minus(side)
			if !merges {
				v[1], v[2] = v[1].times(once), v[2].times(twice)
			}
		})
	})
}
