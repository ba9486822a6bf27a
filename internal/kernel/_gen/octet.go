package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	// octet is kernel.Octet.
	octet      = 8
	octetShift = 5
	octetBytes = 1 << octetShift
)

// octetTaps works out the addresses and weights of eight rays or pixels in
// vectors, and passes them through the stack to be used one at a time.
type octetTaps struct {
	*function
	sums                         []reg.VecPhysical
	fraction, mask, place, depth reg.VecPhysical
	weights                      []reg.VecPhysical
	// Each slot holds the byte offsets, the two weights and the address that they start from.
	slots operand.Mem
}

const (
	octetSlotBase  = 3 * octetBytes
	octetSlotBytes = 4 * octetBytes
	// A spare slot keeps the slots of one row out of each other's cache sets.
	footprintSlotsBytes = (octet + 1) * octetSlotBytes
	// octetsPerPass is kernel.octetsPerPass.
	octetsPerPass = 13
)

func newOctetTaps(f *function, slots int) *octetTaps {
	t := &octetTaps{
		function: f, sums: f.vectors(octet), fraction: f.vector(), mask: f.constant(1<<fractionBits - 1),
		place: f.vector(), depth: f.vector(), weights: f.vectors(2),
	}
	// An aligned vector reaches the loads that follow it without a stall.
	base := build.GP64()
	build.LEAQ(build.AllocLocal(slots*octetSlotBytes+octetBytes).Offset(octetBytes-1), base)
	build.ANDQ(operand.I8(-octetBytes), base)
	t.slots = at(base, 0)
	return t
}

// locate sets fraction from a position, and turns that into the address of its octet.
func (t *octetTaps) locate(position, base reg.GPVirtual) {
	low := build.GP64()
	build.MOVL(position.As32(), low.As32())
	build.SHRL(operand.U8(32-fractionBits), low.As32())
	t.spread(low, t.fraction)
	build.SARQ(operand.U8(32), position)
	build.SHLQ(operand.U8(octetShift), position)
	build.ADDQ(base, position)
}

// split stores the whole part of fraction + offsets, and leaves the rest in depth.
func (t *octetTaps) split(slot int, offsets operand.Mem) {
	build.VPADDD(offsets, t.fraction, t.place)
	build.VPAND(t.mask, t.place, t.depth)
	build.VPANDN(t.place, t.mask, t.place)
	build.VPSRAD(operand.U8(fractionBits-octetShift), t.place, t.place)
	build.VMOVUPS(t.place, t.slots.Offset(slot*octetSlotBytes))
	build.VCVTDQ2PS(t.depth, t.depth)
}

func (t *octetTaps) storeWeights(slot int) {
	for tap, weight := range t.weights {
		build.VMOVUPS(weight, t.slots.Offset(slot*octetSlotBytes+(1+tap)*octetBytes))
	}
}

// accumulate adds to each sum the octet at its offset and the one before it.
func (t *octetTaps) accumulate(slot int, base reg.GPVirtual) {
	for lane, sum := range t.sums {
		entry, offset := t.slots.Offset(slot*octetSlotBytes+lane*floatBytes), build.GP64()
		build.MOVLQSX(entry, offset)
		for tap, four := range t.weights {
			// Loads are the limit, so one brings four weights and a shuffle spreads each.
			if lane%4 == 0 {
				build.VBROADCASTF128(entry.Offset((1+tap)*octetBytes), four)
			}
			build.VSHUFPS(operand.U8(lane%4*0b01010101), four, four, t.place)
			build.VFMADD231PS(operand.Mem{Base: base, Index: offset, Scale: 1, Disp: -tap * octetBytes}, t.place, sum)
		}
	}
}

func forwardOctet() {
	f := beginWithStack(avx2, "forwardOctet", "(view, band *float32, rowBytes int, offsets *int32, start, perBlock int64, blocks int, ramp int32, scale float32)")
	t, ramp := newOctetTaps(f, octet), f.broadcast("ramp")
	build.VCVTDQ2PS(ramp, ramp)
	view, band, rowBytes, offsets, start := load("view"), load("band"), load("rowBytes"), load("offsets"), load("start")
	repeat("block", load("blocks"), func() {
		f.clear(t.sums...)
		pixels := copyOf(start)
		t.locate(pixels, band)
		for row := range octet {
			t.split(row, at(offsets, row*octetBytes))
			build.VMINPS(ramp, t.depth, t.weights[0])
			build.VSUBPS(t.weights[0], ramp, t.weights[1])
			t.storeWeights(row)
		}
		for row := range octet {
			t.accumulate(row, pixels)
			build.ADDQ(rowBytes, pixels)
		}
		build.VBROADCASTSS(address("scale"), t.depth)
		for ray, sum := range t.sums {
			build.VFMADD213PS(at(view, ray*octetBytes), t.depth, sum)
			build.VMOVUPS(sum, at(view, ray*octetBytes))
		}
		build.ADDQ(operand.U32(octet*octetBytes), view)
		build.ADDQ(address("perBlock"), start)
	})
	f.end()
}

// backOctet fills tiles of eight by eight pixels. It works out all weights of
// a tile first, so that no load waits for the store before it.
func backOctet() {
	f := beginWithStack(avx2, "backOctet", "(band *float32, rowBytes int, sinogram *float32, viewBytes int, footprints *int64, count, firstRow, blocks int)")
	t := newOctetTaps(f, (octet+1)*octetsPerPass)
	band, column, firstSlot := load("band"), build.GP64(), t.slots.Base
	build.XORQ(column, column)
	repeat("tile", load("blocks"), func() {
		// The sums are idle meanwhile, and lend their registers.
		zero, ramp, widths := t.sums[0], t.sums[1], t.sums[2:4]
		f.clear(zero)
		footprint, view := load("footprints"), load("sinogram")
		t.slots = at(copyOf(firstSlot), 0)
		repeat("footprint", load("count"), func() {
			samples := tilePosition(footprint, column, "firstRow")
			t.locate(samples, view)
			loadTrapezoid(footprint, ramp, widths)
			for row := range octet {
				t.split(row, at(footprint, footprintLanes+row*octetBytes))
				twoTapWeights(t.weights, t.depth, zero, ramp, widths)
				t.storeWeights(row)
				build.MOVQ(samples, t.slots.Offset(row*octetSlotBytes+octetSlotBase))
			}
			build.ADDQ(operand.U32(footprintSlotsBytes), t.slots.Base)
			build.ADDQ(operand.U32(footprintBytes), footprint)
			build.ADDQ(address("viewBytes"), view)
		})
		pixels, rowSlot := copyOf(band), copyOf(firstSlot)
		repeat("row", copyOf(operand.U32(octet)), func() {
			for pixel, sum := range t.sums {
				build.VMOVUPS(at(pixels, pixel*octetBytes), sum)
			}
			t.slots = at(copyOf(rowSlot), 0)
			repeat("slot", load("count"), func() {
				t.accumulate(0, copyOf(t.slots.Offset(octetSlotBase)))
				build.ADDQ(operand.U32(footprintSlotsBytes), t.slots.Base)
			})
			for pixel, sum := range t.sums {
				build.VMOVUPS(sum, at(pixels, pixel*octetBytes))
			}
			build.ADDQ(address("rowBytes"), pixels)
			build.ADDQ(operand.U32(octetSlotBytes), rowSlot)
		})
		build.ADDQ(operand.U32(octet*octetBytes), band)
		build.ADDQ(operand.U8(octet), column)
	})
	f.end()
}
