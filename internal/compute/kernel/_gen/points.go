package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These select the low halves of two vectors for VPERM2F128, and the high ones.
const lowHalves, highHalves = operand.U8(0x20), operand.U8(0x31)

func loadPlace(from operand.Mem) reg.GPVirtual {
	place := build.GP64()
	build.MOVLQSX(from, place)
	return place
}

// movePoints takes the name of a packing.
func movePoints(packing string) {
	const moveBytes = 12
	f := begin(avx2, "movePoints"+packing, "(dst, src *float32, moves *int32, count int)")
	dst, src, moves := load("dst"), load("src"), load("moves")
	gain, v, t := f.vector(), f.complexVector(), f.complexVector()
	repeat("move", load("count"), func() {
		from, to := element(src, loadPlace(at(moves, 0))), element(dst, loadPlace(at(moves, 4)))
		build.VBROADCASTSS(at(moves, 8), gain)
		for lane := 0; lane < partBytes; lane += f.bytes() {
			switch packing {
			case "Plain":
				build.VMULPS(from.Offset(lane), gain, v.re)
				build.VMULPS(from.Offset(lane+partBytes), gain, v.im)
				v.store(to.Offset(lane))
			case "Zip":
				build.VMULPS(from.Offset(lane), gain, v.re)
				build.VMULPS(from.Offset(lane+partBytes), gain, v.im)
				build.VUNPCKLPS(v.im, v.re, t.re)
				build.VUNPCKHPS(v.im, v.re, t.im)
				build.VPERM2F128(lowHalves, t.im, t.re, v.re)
				build.VPERM2F128(highHalves, t.im, t.re, v.im)
				build.VMOVUPS(v.re, to.Offset(2*lane))
				build.VMOVUPS(v.im, to.Offset(2*lane+f.bytes()))
			default:
				build.VMOVUPS(from.Offset(2*lane), v.re)
				build.VMOVUPS(from.Offset(2*lane+f.bytes()), v.im)
				build.VPERM2F128(lowHalves, v.im, v.re, t.re)
				build.VPERM2F128(highHalves, v.im, v.re, t.im)
				build.VSHUFPS(operand.U8(0x88), t.im, t.re, v.re)
				build.VSHUFPS(operand.U8(0xdd), t.im, t.re, v.im)
				build.VFMADD213PS(to.Offset(lane), gain, v.re)
				build.VFMADD213PS(to.Offset(lane+partBytes), gain, v.im)
				v.store(to.Offset(lane))
			}
		}
		build.ADDQ(operand.U8(moveBytes), moves)
	})
	f.end()
}

func tangle(name string, adjoint bool) {
	f := begin(avx2, name, "(pairs, points *float32, places *int32, count int)")
	pairs, points, places := load("pairs"), load("points"), load("places")
	a, b, t := f.complexVector(), f.complexVector(), f.complexVector()
	addTo := func(point operand.Mem) {
		build.VADDPS(point, t.re, t.re)
		build.VADDPS(point.Offset(partBytes), t.im, t.im)
		t.store(point)
	}
	repeat("pair", load("count"), func() {
		own, mirror := element(points, loadPlace(at(places, 0))), element(points, loadPlace(at(places, 4)))
		for lane := 0; lane < partBytes; lane += f.bytes() {
			if adjoint {
				a.load(at(pairs, lane))
				b.load(at(pairs, pointBytes+lane))
				build.VSUBPS(b.im, a.re, t.re)
				build.VADDPS(b.re, a.im, t.im)
				addTo(own.Offset(lane))
				build.VADDPS(b.im, a.re, t.re)
				build.VSUBPS(a.im, b.re, t.im)
				addTo(mirror.Offset(lane))
				continue
			}
			a.load(own.Offset(lane))
			b.load(mirror.Offset(lane))
			build.VADDPS(b.re, a.re, t.re)
			build.VSUBPS(b.im, a.im, t.im)
			t.store(at(pairs, lane))
			build.VADDPS(b.im, a.im, t.re)
			build.VSUBPS(a.re, b.re, t.im)
			t.store(at(pairs, pointBytes+lane))
		}
		build.ADDQ(operand.U32(2*pointBytes), pairs)
		build.ADDQ(operand.U8(8), places)
	})
	f.end()
}
