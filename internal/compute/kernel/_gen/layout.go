package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func named(name string, add bool) string {
	if add {
		return name + "Add"
	}
	return name
}

func storeOrAdd(v reg.Register, to operand.Mem, add bool) {
	if add {
		build.VADDPS(to, v, v)
	}
	build.VMOVUPS(v, to)
}

// transposeHalves transposes the four by four matrix in each half of four rows.
func transposeHalves(rows, pairs []reg.VecPhysical) {
	for i := 0; i < 4; i += 2 {
		build.VUNPCKLPS(rows[i+1], rows[i], pairs[i])
		build.VUNPCKHPS(rows[i+1], rows[i], pairs[i+1])
	}
	for i := range 2 {
		build.VUNPCKLPD(pairs[i+2], pairs[i], rows[2*i])
		build.VUNPCKHPD(pairs[i+2], pairs[i], rows[2*i+1])
	}
}

// transpose moves a run of blocks of eight by eight.
func transpose(add bool) {
	f := begin(avx2, named("transpose", add), "(dst *float32, dstBytes int, src *float32, srcBytes, dstStep, srcStep, blocks int)")
	dst, dstRows, top, srcRows := load("dst"), loadStride("dstBytes"), load("src"), loadStride("srcBytes")
	bottom := copyOf(top)
	srcRows.advance(bottom, 4)
	rows, pairs := f.vectors(4), f.vectors(4)
	repeat("block", load("blocks"), func() {
		to := copyOf(dst)
		for half := 0; half < f.bytes(); half += f.bytes() / 2 {
			for i, row := range rows {
				build.VMOVUPS(srcRows.row(top, i).Offset(half), row.AsX())
				build.VINSERTF128(operand.U8(1), srcRows.row(bottom, i).Offset(half), row, row)
			}
			transposeHalves(rows, pairs)
			for i, row := range rows {
				storeOrAdd(row, dstRows.row(to, i), add)
			}
			dstRows.advance(to, 4)
		}
		build.ADDQ(address("dstStep"), dst)
		build.ADDQ(address("srcStep"), top)
		build.ADDQ(address("srcStep"), bottom)
	})
	f.end()
}

// reverse reads backwards from srcLast, the last element of the source.
func reverse(add bool) {
	f := begin(avx2, named("reverse", add), "(dst, srcLast *float32, count int)")
	dst, src, v := load("dst"), load("srcLast"), f.vector()
	f.eachVector(func(i reg.GPVirtual) {
		build.VPERMILPS(operand.U8(0b00_01_10_11), at(src, floatBytes-f.bytes()), v)
		build.VPERMPD(operand.U8(0b01_00_11_10), v, v)
		storeOrAdd(v, element(dst, i), add)
		build.SUBQ(operand.U8(f.bytes()), src)
	})
	f.end()
}

func halve() {
	f := begin(avx2, "halve", "(dst, top, bottom *float32, count int, scale float32)")
	dst, top, bottom := load("dst"), load("top"), load("bottom")
	scale, sums := f.broadcast("scale"), f.vectors(2)
	f.eachVector(func(i reg.GPVirtual) {
		for half, sum := range sums {
			build.VMOVUPS(operand.Mem{Base: top, Index: i, Scale: 8, Disp: half * f.bytes()}, sum)
			build.VADDPS(operand.Mem{Base: bottom, Index: i, Scale: 8, Disp: half * f.bytes()}, sum, sum)
		}
		build.VHADDPS(sums[1], sums[0], sums[0])
		build.VPERMPD(operand.U8(0b11_01_10_00), sums[0], sums[0])
		build.VMULPS(scale, sums[0], sums[0])
		build.VMOVUPS(sums[0], element(dst, i))
	})
	f.end()
}

func mixRepeated() {
	f := begin(avx2, "mixRepeated", "(dst, x, coarse *float32, count int, a, b float32)")
	dst, x, coarse := load("dst"), load("x"), load("coarse")
	a, b, v := f.broadcast("a"), f.broadcast("b"), f.vector()
	fine := f.vector()
	f.eachVector(func(i reg.GPVirtual) {
		build.VPMOVZXDQ(operand.Mem{Base: coarse, Index: i, Scale: floatBytes / 2}, v)
		build.VMOVSLDUP(v, v)
		build.VMULPS(element(x, i), a, fine)
		build.VFMADD231PS(v, b, fine)
		build.VMOVUPS(fine, element(dst, i))
	})
	f.end()
}
