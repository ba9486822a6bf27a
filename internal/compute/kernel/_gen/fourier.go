package main

import (
	"math"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A point of a batched transform is 16 real parts and then 16 imaginary parts.
const (
	partBytes  = 16 * floatBytes
	pointBytes = 2 * partBytes
)

type complexVector struct{ re, im reg.VecPhysical }

func (f *function) complexVector() complexVector { return complexVector{f.vector(), f.vector()} }

// butterfly turns a and b into the new a and b, which it returns.
type butterfly func(a, b, twiddle, scratch complexVector) (complexVector, complexVector)

// splitButterfly gives a+b and (a-b)w.
func splitButterfly(a, b, w, d complexVector) (complexVector, complexVector) {
	build.VSUBPS(b.re, a.re, d.re)
	build.VSUBPS(b.im, a.im, d.im)
	build.VADDPS(b.re, a.re, a.re)
	build.VADDPS(b.im, a.im, a.im)
	build.VMULPS(w.re, d.re, b.re)
	build.VFNMADD231PS(w.im, d.im, b.re)
	build.VMULPS(w.re, d.im, b.im)
	build.VFMADD231PS(w.im, d.re, b.im)
	return a, b
}

// mergeButterfly gives a ± b·conj(w).
func mergeButterfly(a, b, w, t complexVector) (complexVector, complexVector) {
	build.VMULPS(w.re, b.re, t.re)
	build.VFMADD231PS(w.im, b.im, t.re)
	build.VMULPS(w.re, b.im, t.im)
	build.VFNMADD231PS(w.im, b.re, t.im)
	build.VSUBPS(t.re, a.re, b.re)
	build.VSUBPS(t.im, a.im, b.im)
	build.VADDPS(t.re, a.re, a.re)
	build.VADDPS(t.im, a.im, a.im)
	return a, b
}

// butterflies runs one radix-2 stage over blocks of 2*span points.
func butterflies(set isa, name string, apply butterfly) {
	f := begin(set, "fourier"+name, "(points, twiddles *float32, span, blocks int)")
	a, b, twiddle, scratch := f.complexVector(), f.complexVector(), f.complexVector(), f.complexVector()
	first, spanBytes := load("points"), load("span")
	build.IMUL3Q(operand.U32(pointBytes), spanBytes, spanBytes)
	second := operand.Mem{Base: first, Index: spanBytes, Scale: 1}
	repeat("block", load("blocks"), func() {
		twiddles := load("twiddles")
		repeat("point", load("span"), func() {
			build.VBROADCASTSS(at(twiddles, 0), twiddle.re)
			build.VBROADCASTSS(at(twiddles, floatBytes), twiddle.im)
			for lane := 0; lane < partBytes; lane += set.bytes() {
				places := []operand.Mem{at(first, lane), at(first, lane+partBytes), second.Offset(lane), second.Offset(lane + partBytes)}
				for i, v := range []reg.VecPhysical{a.re, a.im, b.re, b.im} {
					build.VMOVUPS(places[i], v)
				}
				newA, newB := apply(a, b, twiddle, scratch)
				for i, v := range []reg.VecPhysical{newA.re, newA.im, newB.re, newB.im} {
					build.VMOVUPS(v, places[i])
				}
			}
			build.ADDQ(operand.U32(pointBytes), first)
			build.ADDQ(operand.U8(2*floatBytes), twiddles)
		})
		build.ADDQ(spanBytes, first)
	})
	f.end()
}

func scaleLanes(set isa) {
	f := begin(set, "fourierScale", "(points, gains *float32, count int)")
	points, gains := load("points"), load("gains")
	gain, value := f.vector(), f.vector()
	repeat("point", load("count"), func() {
		build.VBROADCASTSS(at(gains, 0), gain)
		for lane := 0; lane < pointBytes; lane += set.bytes() {
			build.VMULPS(at(points, lane), gain, value)
			build.VMOVUPS(value, at(points, lane))
		}
		build.ADDQ(operand.U32(pointBytes), points)
		build.ADDQ(operand.U8(floatBytes), gains)
	})
	f.end()
}

func (v complexVector) load(point operand.Mem) {
	build.VMOVUPS(point, v.re)
	build.VMOVUPS(point.Offset(partBytes), v.im)
}

func (v complexVector) store(point operand.Mem) {
	build.VMOVUPS(v.re, point)
	build.VMOVUPS(v.im, point.Offset(partBytes))
}

func (v complexVector) broadcast(pair operand.Mem) {
	build.VBROADCASTSS(pair, v.re)
	build.VBROADCASTSS(pair.Offset(floatBytes), v.im)
}

// loadSpan returns the strides of the parameter span, in points.
func loadSpan() stride {
	s := stride{one: load("span"), three: build.GP64()}
	build.IMUL3Q(operand.U32(pointBytes), s.one, s.one)
	build.LEAQ(operand.Mem{Base: s.one, Index: s.one, Scale: 2}, s.three)
	return s
}

// twoStages runs the radix-2 stages of a span and of twice that span over
// blocks of 4*span points. The twiddles of the latter follow those of the former.
func twoStages(set isa, name string, apply butterfly, shortFirst bool) {
	f := begin(set, "fourier"+name+"Twice", "(points, twiddles *float32, span, blocks int)")
	points := []complexVector{f.complexVector(), f.complexVector(), f.complexVector(), f.complexVector()}
	turns, scratch := []complexVector{f.complexVector(), f.complexVector(), f.complexVector()}, f.complexVector()
	type pairing struct{ a, b, turn int }
	pairings := []pairing{{0, 2, 1}, {1, 3, 2}, {0, 1, 0}, {2, 3, 0}}
	if shortFirst {
		slices.Reverse(pairings)
	}
	first, span, twiddleSpan := load("points"), loadSpan(), stride{one: load("span")}
	build.SHLQ(operand.U8(3), twiddleSpan.one)
	repeat("block", load("blocks"), func() {
		twiddles := load("twiddles")
		repeat("point", load("span"), func() {
			for i, turn := range turns {
				turn.broadcast(twiddleSpan.row(twiddles, i))
			}
			for lane := 0; lane < partBytes; lane += set.bytes() {
				for i, point := range points {
					point.load(span.row(first, i).Offset(lane))
				}
				for _, p := range pairings {
					apply(points[p.a], points[p.b], turns[p.turn], scratch)
				}
				for i, point := range points {
					point.store(span.row(first, i).Offset(lane))
				}
			}
			build.ADDQ(operand.U32(pointBytes), first)
			build.ADDQ(operand.U8(2*floatBytes), twiddles)
		})
		build.ADDQ(span.three, first)
	})
	f.end()
}

// multiply sets to to v times w, or times its conjugate.
func (v complexVector) multiply(w, to complexVector, conjugate bool) {
	build.VMULPS(w.re, v.re, to.re)
	build.VMULPS(w.re, v.im, to.im)
	if conjugate {
		build.VFMADD231PS(w.im, v.im, to.re)
		build.VFNMADD231PS(w.im, v.re, to.im)
	} else {
		build.VFNMADD231PS(w.im, v.im, to.re)
		build.VFMADD231PS(w.im, v.re, to.im)
	}
}

// threeStage runs the radix-3 stage over 3*span points.
func threeStage(set isa, name string, adjoint bool) {
	f := begin(set, "fourier"+name+"Three", "(points, twiddles *float32, span int)")
	a, b, c, sum, turnB, turnC := f.complexVector(), f.complexVector(), f.complexVector(), f.complexVector(), f.complexVector(), f.complexVector()
	sine := float32(math.Sqrt(0.75))
	if adjoint {
		sine = -sine
	}
	half, sin := f.constant(math.Float32bits(0.5)), f.constant(math.Float32bits(sine))
	first, twiddles, span := load("points"), load("twiddles"), loadSpan()
	repeat("point", load("span"), func() {
		turnB.broadcast(at(twiddles, 0))
		turnC.broadcast(at(twiddles, 2*floatBytes))
		for lane := 0; lane < partBytes; lane += set.bytes() {
			place := func(i int) operand.Mem { return span.row(first, i).Offset(lane) }
			a.load(place(0))
			if adjoint {
				sum.load(place(1))
				sum.multiply(turnB, b, true)
				sum.load(place(2))
				sum.multiply(turnC, c, true)
			} else {
				b.load(place(1))
				c.load(place(2))
			}
			build.VADDPS(c.re, b.re, sum.re)
			build.VADDPS(c.im, b.im, sum.im)
			// c takes the difference, and a the middle of the two other results.
			build.VSUBPS(c.re, b.re, c.re)
			build.VSUBPS(c.im, b.im, c.im)
			build.VADDPS(sum.re, a.re, b.re)
			build.VADDPS(sum.im, a.im, b.im)
			b.store(place(0))
			build.VFNMADD231PS(half, sum.re, a.re)
			build.VFNMADD231PS(half, sum.im, a.im)
			build.VMOVAPS(a.re, b.re)
			build.VMOVAPS(a.im, b.im)
			build.VFMADD231PS(sin, c.im, b.re)
			build.VFNMADD231PS(sin, c.re, b.im)
			build.VFNMADD231PS(sin, c.im, a.re)
			build.VFMADD231PS(sin, c.re, a.im)
			for i, result := range []complexVector{b, a} {
				if !adjoint {
					result.multiply([]complexVector{turnB, turnC}[i], sum, false)
					result = sum
				}
				result.store(place(i + 1))
			}
		}
		build.ADDQ(operand.U32(pointBytes), first)
		build.ADDQ(operand.U8(4*floatBytes), twiddles)
	})
	f.end()
}
