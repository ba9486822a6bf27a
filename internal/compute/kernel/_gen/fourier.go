package main

import (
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
