package main

import (
	"flag"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var wantsCone = flag.Bool("cone", false, "write the cone's kernels, which have files of their own")

const (
	pillarBytes = 32 * floatBytes
	shadowBytes = 16
	tapBytes    = 8
)

func coneKernels() {
	for _, set := range []isa{avx2, avx512} {
		castShadows(set)
		collectShadows(set)
	}
	rowsToPillars()
	pillarsToRows()
	addProduct()
}

// eachShadow gives body the voxel's pillar, the first of the two columns' and their weights.
func (f *function) eachShadow(body func(voxel, column operand.Mem, weights []reg.VecPhysical)) {
	voxels, columns, shadow, weights := load("voxels"), load("columns"), load("shadows"), f.vectors(2)
	repeat("shadow", load("count"), func() {
		voxel, column := build.GP64(), build.GP64()
		build.MOVLQSX(at(shadow, 0), voxel)
		build.MOVLQSX(at(shadow, 4), column)
		build.LEAQ(element(voxels, voxel), voxel)
		build.LEAQ(element(columns, column), column)
		for i, weight := range weights {
			build.VBROADCASTSS(at(shadow, 8+i*floatBytes), weight)
		}
		body(at(voxel, 0), at(column, 0), weights)
		build.ADDQ(operand.U8(shadowBytes), shadow)
	})
	f.end()
}

const shadowParameters = "(voxels, columns *float32, shadows *int32, count int)"

func castShadows(set isa) {
	f := begin(set, "castShadows", shadowParameters)
	values, sum := f.vectors(pillarBytes/f.bytes()), f.vector()
	f.eachShadow(func(voxel, column operand.Mem, weights []reg.VecPhysical) {
		for i, value := range values {
			build.VMOVUPS(voxel.Offset(i*f.bytes()), value)
		}
		for tap, weight := range weights {
			for i, value := range values {
				place := column.Offset(tap*pillarBytes + i*f.bytes())
				build.VMOVUPS(place, sum)
				build.VFMADD231PS(value, weight, sum)
				build.VMOVUPS(sum, place)
			}
		}
	})
}

func collectShadows(set isa) {
	f := begin(set, "collectShadows", shadowParameters)
	sum := f.vector()
	f.eachShadow(func(voxel, column operand.Mem, weights []reg.VecPhysical) {
		for offset := 0; offset < pillarBytes; offset += f.bytes() {
			build.VMOVUPS(voxel.Offset(offset), sum)
			for tap, weight := range weights {
				build.VFMADD231PS(column.Offset(tap*pillarBytes+offset), weight, sum)
			}
			build.VMOVUPS(sum, voxel.Offset(offset))
		}
	})
}

const resampleParameters = "(pillars, rows *float32, taps *int32, depth, blocks int)"

// eachSquare visits eight slices of eight columns at a time. The body's
// eachTap runs over the taps of those slices, and gives it a row's place.
func (f *function) eachSquare(body func(pillars reg.GPVirtual, eachTap func(func(slice int, row operand.Mem, weight reg.VecPhysical)))) {
	pillars, rows, weight := load("pillars"), load("rows"), f.vector()
	repeat("block", load("blocks"), func() {
		tap := load("taps")
		repeat("square", copyOf(operand.U32(pillarBytes/f.bytes())), func() {
			body(pillars, func(use func(int, operand.Mem, reg.VecPhysical)) {
				repeat("tap", load("depth"), func() {
					for slice := range f.lanes {
						row := build.GP64()
						build.MOVLQSX(at(tap, slice*tapBytes), row)
						build.VBROADCASTSS(at(tap, slice*tapBytes+4), weight)
						use(slice, element(rows, row), weight)
					}
					build.ADDQ(operand.U8(f.lanes*tapBytes), tap)
				})
			})
			build.ADDQ(operand.U8(f.bytes()), pillars)
		})
		build.ADDQ(operand.U32((f.lanes-1)*pillarBytes), pillars)
		build.ADDQ(operand.U8(f.bytes()), rows)
	})
	f.end()
}

func rowsToPillars() {
	f := begin(avx2, "rowsToPillars", resampleParameters)
	sums, pairs := f.vectors(8), f.vectors(4)
	f.eachSquare(func(pillars reg.GPVirtual, eachTap func(func(int, operand.Mem, reg.VecPhysical))) {
		f.clear(sums...)
		eachTap(func(slice int, row operand.Mem, weight reg.VecPhysical) { build.VFMADD231PS(row, weight, sums[slice]) })
		transposeHalves(sums[:4], pairs)
		transposeHalves(sums[4:], pairs)
		for column := range 4 {
			build.VINSERTF128(operand.U8(1), sums[column+4].AsX(), sums[column], pairs[0])
			build.VPERM2F128(operand.U8(0x31), sums[column+4], sums[column], pairs[1])
			build.VMOVUPS(pairs[0], at(pillars, column*pillarBytes))
			build.VMOVUPS(pairs[1], at(pillars, (column+4)*pillarBytes))
		}
	})
}

func pillarsToRows() {
	f := begin(avx2, "pillarsToRows", resampleParameters)
	values, pairs, zero := f.vectors(8), f.vectors(4), f.zero()
	f.eachSquare(func(pillars reg.GPVirtual, eachTap func(func(int, operand.Mem, reg.VecPhysical))) {
		for half := range 2 {
			four := values[4*half:][:4]
			for column, value := range four {
				build.VMOVUPS(at(pillars, column*pillarBytes+half*f.bytes()/2), value.AsX())
				build.VINSERTF128(operand.U8(1), at(pillars, (column+4)*pillarBytes+half*f.bytes()/2), value, value)
			}
			transposeHalves(four, pairs)
		}
		for column := range f.lanes {
			build.VMOVUPS(zero, at(pillars, column*pillarBytes))
		}
		eachTap(func(slice int, row operand.Mem, weight reg.VecPhysical) {
			build.VFMADD213PS(row, values[slice], weight)
			build.VMOVUPS(weight, row)
		})
	})
}

func addProduct() {
	f := begin(avx2, "addProduct", "(dst, x, y *float32, dstBytes, xBytes, yBytes, rows, count int)")
	dst, x, y, sum, factor := load("dst"), load("x"), load("y"), f.vector(), f.vector()
	repeat("row", load("rows"), func() {
		f.eachVector(func(i reg.GPVirtual) {
			build.VMOVUPS(element(dst, i), sum)
			build.VMOVUPS(element(x, i), factor)
			build.VFMADD231PS(element(y, i), factor, sum)
			build.VMOVUPS(sum, element(dst, i))
		})
		build.ADDQ(address("dstBytes"), dst)
		build.ADDQ(address("xBytes"), x)
		build.ADDQ(address("yBytes"), y)
	})
	f.end()
}
