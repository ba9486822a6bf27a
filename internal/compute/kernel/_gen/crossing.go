package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Byte offsets in kernel.Sweep and kernel.Block.
const (
	sweepStart       = 0
	sweepPerBlock    = 8
	sweepView        = 16
	sweepPerDiagonal = 24
	sweepPerEdge     = 28
	sweepShift       = 5
	blockIndex       = 4
	blockBytes       = 8
)

// A slot on the stack holds the crossings of one block, edge by edge: their
// byte offsets in the table, their fractions, and the address of the samples.
const (
	blockRays     = 8
	slotFractions = edges * blockRays * floatBytes
	slotSamples   = 2 * slotFractions
	slotBytes     = slotSamples + entryBytes
)

// crossingConstants has the ray of each lane, and then each crossing's ray less its edge.
func crossingConstants() operand.Mem {
	data := build.GLOBL("crossingConstants", build.RODATA|build.NOPTR)
	for i := range avx512.lanes {
		build.DATA(i*floatBytes, operand.F32(float32(i%blockRays)))
	}
	for i := range edges * blockRays {
		build.DATA(entryBytes+i*floatBytes, operand.F32(float32(i%blockRays-i/blockRays)))
	}
	return data
}

// roundDown also silences the exception for an inexact result.
const roundDown = operand.U8(0b1001)

// crossingLoop is the frame that gather and scatter share. It locates each
// block piece by piece while it works on the one before, so that nothing waits.
type crossingLoop struct {
	*function
	constants         operand.Mem
	table, slot, next reg.GPVirtual
	zero, lastColumn  reg.VecPhysical
	// These three describe the block being located.
	diagonal, corner, perEdge reg.VecPhysical
	// These are scratch. On AVX-512 the lower half of a weight is 1, for the integral itself.
	fractions, weight, spare reg.VecPhysical
	// rays has a register for each ray of a block.
	rays []reg.VecPhysical
	// Only AVX-512 has registers for these.
	one, sixteen reg.VecPhysical
	rayLessEdge  []reg.VecPhysical
}

func newCrossingLoop(set isa, name string, constants operand.Mem) *crossingLoop {
	f := beginWithStack(set, name, "(views, table *float32, sweeps *int64, blocks *int32, count int, lastColumn int32)")
	l := &crossingLoop{
		function: f, constants: constants, table: load("table"), slot: build.GP64(), next: build.GP64(),
		rays: f.vectors(blockRays), zero: f.zero(), lastColumn: f.broadcast("lastColumn"),
		diagonal: f.vector(), corner: f.vector(), perEdge: f.vector(), fractions: f.vector(), weight: f.vector(), spare: f.vector(),
	}
	if set == avx512 {
		l.one, l.sixteen, l.rayLessEdge = f.constant(math.Float32bits(1)), f.vector(), f.vectors(edges*blockRays/f.lanes)
		for i, v := range l.rayLessEdge {
			build.VMOVUPS(constants.Offset(entryBytes+i*f.bytes()), v)
		}
	}
	return l
}

func (l *crossingLoop) run(work func(samples reg.GPVirtual)) {
	build.LEAQ(build.AllocLocal(2*slotBytes+entryBytes).Offset(entryBytes-1), l.slot)
	build.ANDQ(operand.I8(-entryBytes), l.slot)
	build.LEAQ(at(l.slot, slotBytes), l.next)
	block, count := load("blocks"), load("count")
	l.describe(block)
	for crossing := 0; crossing < edges*blockRays; crossing += l.lanes {
		l.locate(crossing)
	}
	repeat("block", count, func() {
		build.XCHGQ(l.slot, l.next)
		// The last block is located twice.
		following := build.GP64()
		build.LEAQ(at(block, blockBytes), following)
		build.CMPQ(count, operand.U8(1))
		build.CMOVQNE(following, block)
		l.describe(block)
		work(copyOf(at(l.slot, slotSamples)))
	})
	l.end()
}

// describe reads the next block.
func (l *crossingLoop) describe(block reg.GPVirtual) {
	sweep, index, low := build.GP64(), build.GP64(), build.GP64()
	build.MOVLQSX(at(block, 0), sweep)
	build.SHLQ(operand.U8(sweepShift), sweep)
	build.ADDQ(address("sweeps"), sweep)
	build.MOVLQSX(at(block, blockIndex), index)
	position := copyOf(at(sweep, sweepPerBlock))
	build.IMULQ(index, position)
	build.ADDQ(at(sweep, sweepStart), position)
	build.IMUL3Q(operand.U32(blockRays*octetBytes), index, index)
	build.ADDQ(at(sweep, sweepView), index)
	build.ADDQ(address("views"), index)
	build.MOVQ(index, at(l.next, slotSamples))
	for offset := 0; offset <= blockRays*octetBytes; offset += entryBytes {
		build.PREFETCHT0(at(index, offset))
	}

	build.MOVL(position.As32(), low.As32())
	build.SHRL(operand.U8(32-fractionBits), low.As32())
	build.ORL(operand.U32(math.Float32bits(1)), low.As32())
	l.spread(low, l.diagonal)
	build.SARQ(operand.U8(32), position)
	l.spread(position, l.corner)
	build.VBROADCASTSS(at(sweep, sweepPerDiagonal), l.spare)
	build.VFMADD231PS(l.constants, l.spare, l.diagonal)
	build.VBROADCASTSS(at(sweep, sweepPerEdge), l.perEdge)
}

// locate stores a vector of the next block's crossings.
func (l *crossingLoop) locate(first int) {
	place, column := l.weight, l.spare
	build.VMOVAPS(l.diagonal, place)
	if l.isa == avx512 {
		build.VFMADD231PS(l.rayLessEdge[first/l.lanes], l.perEdge, place)
		build.VCVTPS2DQ_RD_SAE(place, column)
		build.VREDUCEPS(roundDown, place, place)
	} else {
		build.VFMADD231PS(l.constants.Offset(entryBytes+first*floatBytes), l.perEdge, place)
		build.VROUNDPS(roundDown, place, column)
		build.VSUBPS(column, place, place)
		build.VCVTTPS2DQ(column, column)
	}
	build.VMOVUPS(place, at(l.next, slotFractions+first*floatBytes))
	build.VPADDD(l.corner, column, column)
	build.VPMAXSD(l.zero, column, column)
	build.VPMINSD(l.lastColumn, column, column)
	// A column is 8 + 1 entries of 64 bytes, and the address is scaled by 8.
	build.VPSLLD(operand.U8(6), column, place)
	build.VPSLLD(operand.U8(3), column, column)
	build.VPADDD(place, column, column)
	build.VMOVUPS(column, at(l.next, first*floatBytes))
}

// eachCrossing sets weight, and gives visit the entry. Loads are the limit, so
// one brings two offsets, and one brings four fractions or more.
func (l *crossingLoop) eachCrossing(visit func(ray reg.VecPhysical, entry operand.Mem)) {
	var pair reg.GPVirtual
	for i := range edges * blockRays {
		fractions := at(l.slot, slotFractions+i*floatBytes)
		if l.isa == avx512 && i%l.lanes == 0 {
			build.VMOVUPS(fractions, l.sixteen)
		}
		if l.isa == avx512 && i%4 == 0 {
			build.VSHUFF32X4(operand.U8(i/4%4*0b01010000), l.sixteen, l.one, l.fractions)
		} else if i%4 == 0 {
			build.VBROADCASTF128(fractions, l.fractions)
		}
		build.VSHUFPS(operand.U8(i%4*0b01010101), l.fractions, l.fractions, l.weight)
		offset := pair
		if i%2 == 0 {
			pair, offset = copyOf(at(l.slot, i*floatBytes)), build.GP64()
			build.MOVL(pair.As32(), offset.As32())
		} else {
			build.SHRQ(operand.U8(32), offset)
		}
		visit(l.rays[i%blockRays], operand.Mem{Base: l.table, Index: offset, Scale: 8, Disp: i / blockRays * entryBytes})
		if done := i + 1; done%l.lanes == 0 {
			l.locate(done - l.lanes)
		}
	}
}

func gather(set isa, constants operand.Mem) {
	l := newCrossingLoop(set, "gather", constants)
	l.run(func(samples reg.GPVirtual) {
		// This also clears the upper half on AVX-512.
		for ray, sum := range l.rays {
			build.VMOVUPS(at(samples, ray*octetBytes), sum.AsY())
		}
		l.eachCrossing(func(sum reg.VecPhysical, entry operand.Mem) {
			if set == avx2 {
				build.VADDPS(entry, sum, sum)
				entry = entry.Offset(octetBytes)
			}
			build.VFMADD231PS(entry, l.weight, sum)
		})
		for ray, sum := range l.rays {
			if set == avx512 {
				l.upperHalf(sum, l.spare)
				build.VADDPS(l.spare.AsY(), sum.AsY(), sum.AsY())
			}
			build.VMOVUPS(sum.AsY(), at(samples, ray*octetBytes))
		}
	})
}

func scatter(set isa, constants operand.Mem) {
	l := newCrossingLoop(set, "scatter", constants)
	l.run(func(samples reg.GPVirtual) {
		for ray, sample := range l.rays {
			if set == avx512 {
				build.VBROADCASTF32X8(at(samples, ray*octetBytes), sample)
			} else {
				build.VMOVUPS(at(samples, ray*octetBytes), sample)
			}
		}
		l.eachCrossing(func(sample reg.VecPhysical, entry operand.Mem) {
			if set == avx2 {
				build.VADDPS(entry, sample, l.spare)
				build.VMOVUPS(l.spare, entry)
				entry = entry.Offset(octetBytes)
			}
			build.VFMADD213PS(entry, sample, l.weight)
			build.VMOVUPS(l.weight, entry)
		})
	})
}
