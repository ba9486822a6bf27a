package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of kernel.Integrals.
const (
	edges       = 8
	quadBytes   = 4 * floatBytes
	octetBytes  = 2 * quadBytes
	entryBytes  = 2 * octetBytes
	columnBytes = (1 + edges) * entryBytes
)

const integrateParameters = "(table, quads *float32, rowBytes, pixels int)"

// quadColumn walks along the rows of a band of quads.
type quadColumn struct {
	rows       stride
	top, lower reg.GPVirtual
}

// quadColumns returns the first column of the band and the last.
func quadColumns() (left, right quadColumn) {
	rows, last := loadStride("rowBytes"), load("pixels")
	build.DECQ(last)
	build.SHLQ(operand.U8(4), last)
	build.ADDQ(address("quads"), last)
	left, right = quadColumn{rows, load("quads"), load("quads")}, quadColumn{rows, last, copyOf(last)}
	rows.advance(left.lower, 4)
	rows.advance(right.lower, 4)
	return left, right
}

func (c quadColumn) row(row int) operand.Mem {
	if row < 4 {
		return c.rows.row(c.top, row)
	}
	return c.rows.row(c.lower, row-4)
}

func (c quadColumn) move(pixels int) {
	build.ADDQ(operand.I8(pixels*quadBytes), c.top)
	build.ADDQ(operand.I8(pixels*quadBytes), c.lower)
}

func integrate() {
	f := begin(avx2, "integrate", integrateParameters)
	own, mirrored := quadColumns()
	table, sums, pixels, slope, zero := load("table"), f.vectors(edges), f.vectors(2), f.vector(), f.zero()
	f.clear(sums...)
	repeat("pixel", load("pixels"), func() {
		loadOctet := func(row int) reg.VecPhysical {
			v := pixels[row%2]
			build.VMOVUPS(own.row(row), v.AsX())
			build.VINSERTF128(operand.U8(1), mirrored.row(row), v, v)
			return v
		}
		above := loadOctet(0)
		for edge, sum := range sums {
			below := loadOctet(edge + 1)
			build.VSUBPS(above, below, slope)
			build.VMOVUPS(sum, at(table, edge*entryBytes))
			build.VMOVUPS(slope, at(table, edge*entryBytes+octetBytes))
			build.VADDPS(slope, sum, sum)
			above = below
		}
		own.move(1)
		mirrored.move(-1)
		build.ADDQ(operand.U32(columnBytes), table)
	})
	for edge, sum := range sums {
		build.VMOVUPS(sum, at(table, edge*entryBytes))
		build.VMOVUPS(zero, at(table, edge*entryBytes+octetBytes))
	}
	f.end()
}

// integrateAdjoint starts from the last column of the table.
func integrateAdjoint() {
	f := begin(avx2, "integrateAdjoint", integrateParameters)
	mirrored, own := quadColumns()
	table, sums, value, upper, zero := load("table"), f.vectors(edges), f.vector(), f.vector(), f.zero()
	entries := [2][]reg.VecPhysical{f.vectors(2), f.vectors(2)}
	f.clear(sums...)
	// column gives visit the slope of each row's top entry less its bottom one, and then adds the integrals' to the sum.
	column := func(visit func(row int, slope reg.VecPhysical)) {
		for half, v := range entries[0] {
			build.VMOVUPS(at(table, half*octetBytes), v)
		}
		for row, sum := range sums {
			top, bottom := entries[row%2], entries[(row+1)%2]
			for half, v := range bottom {
				build.VMOVUPS(at(table, (row+1)*entryBytes+half*octetBytes), v)
				build.VMOVUPS(zero, at(table, (row+1)*entryBytes+half*octetBytes))
				build.VSUBPS(v, top[half], top[half])
			}
			visit(row, top[1])
			build.VADDPS(top[0], sum, sum)
		}
		for half, v := range entries[edges%2] {
			build.VMOVUPS(v, at(table, half*octetBytes))
		}
		build.SUBQ(operand.U32(columnBytes), table)
	}
	column(func(int, reg.VecPhysical) {})
	pixel := func(add bool) {
		column(func(row int, slope reg.VecPhysical) {
			build.VADDPS(sums[row], slope, value)
			f.upperHalf(value, upper)
			storeOrAdd(value.AsX(), own.row(row), add)
			storeOrAdd(upper.AsX(), mirrored.row(row), add)
		})
		own.move(-1)
		mirrored.move(1)
	}
	// The two ends meet in the middle, and add from there on.
	fresh, rest := load("pixels"), load("pixels")
	build.SHRQ(operand.U8(1), fresh)
	build.JZ(operand.LabelRef("add"))
	build.SUBQ(fresh, rest)
	repeat("store", fresh, func() { pixel(false) })
	repeat("add", rest, func() { pixel(true) })
	f.end()
}

// interleave turns four rows into quads, or back.
func interleave(name string, toQuads bool) {
	f := begin(avx2, name, "(quads, a, b, c, d *float32, count int)")
	quads, rows := load("quads"), []reg.GPVirtual{load("a"), load("b"), load("c"), load("d")}
	values, pairs := f.vectors(4), f.vectors(4)
	f.eachVector(func(index reg.GPVirtual) {
		for i, v := range values {
			if toQuads {
				build.VMOVUPS(element(rows[i], index), v)
				continue
			}
			build.VMOVUPS(at(quads, i*quadBytes), v.AsX())
			build.VINSERTF128(operand.U8(1), at(quads, (i+4)*quadBytes), v, v)
		}
		transposeHalves(values, pairs)
		for i, v := range values {
			if toQuads {
				build.VMOVUPS(v.AsX(), at(quads, i*quadBytes))
				build.VEXTRACTF128(operand.U8(1), v, at(quads, (i+4)*quadBytes))
				continue
			}
			build.VMOVUPS(v, element(rows[i], index))
		}
		build.ADDQ(operand.U32(f.lanes*quadBytes), quads)
	})
	f.end()
}
