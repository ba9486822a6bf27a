package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// forwardRows is kernel.ForwardRows.
const forwardRows = 16

// Byte offsets in kernel.rayLanes.
const (
	raysPosition = 0
	raysSign     = 64
	raysBias     = 128
)

// forward sweeps blocks of rays down a band. A vector holds half as many rays
// as lanes: the lower half reads each ray's left pixel and the upper half its
// right one, so one load and one permute fetch both. On AVX2, where a permute
// across the halves is slow on AMD, each half loads for two rays of its own.
func forward(set isa, ways int) {
	f := begin(set, fmt.Sprintf("forward%dWay", ways),
		"(sinogram *float32, viewBytes int, bands *[4]*float32, rowBytes int, lanes *int32, "+
			"start, perBlock, perRow int64, blocks int, ramp int32, scale float32)")
	offsets, sign, bias := f.vector(), f.vector(), f.vector()
	lanes := load("lanes")
	build.VMOVUPS(at(lanes, raysPosition), offsets)
	build.VMOVUPS(at(lanes, raysSign), sign)
	build.VMOVUPS(at(lanes, raysBias), bias)
	ramp, mask := f.broadcast("ramp"), f.constant(1<<fractionBits-1)
	perRow, rowFraction := load("perRow"), f.vector()
	f.spread(perRow, rowFraction)
	fraction, index, weight, pixels := f.vector(), f.vector(), f.vector(), f.vector()
	// Lone views alternate between sums to hide the latency of the multiply-add.
	sums := f.vectors(max(4, ways*set.registers/16))

	bandList := load("bands")
	bands := make([]reg.GPVirtual, ways)
	for way := range bands {
		bands[way] = copyOf(at(bandList, 8*way))
	}
	sinogram, start, blocks := load("sinogram"), load("start"), load("blocks")
	rowStep := load("rowBytes")
	// The row's offset rides in the whole part of the position.
	build.SHLQ(operand.U8(32-2), rowStep)
	build.ADDQ(perRow, rowStep)

	repeat("block", blocks, func() {
		f.clear(sums...)
		position := copyOf(start)
		f.spread(position, fraction)
		var upperPosition, upperPixel reg.GPVirtual
		if set == avx2 {
			upperPosition = copyOf(address("perBlock"))
			build.SARQ(operand.U8(1), upperPosition)
			build.ADDQ(start, upperPosition)
			f.spread(upperPosition, index)
			build.VPBLENDD(operand.U8(0xf0), index, fraction, fraction)
		}
		for row := range forwardRows {
			pixel := wholePart(position)
			if set == avx2 {
				upperPixel = wholePart(upperPosition)
			}
			build.VPSRLD(operand.U8(32-fractionBits), fraction, index)
			build.VPADDD(offsets, index, index)
			build.VANDPS(mask, index, weight)
			build.VPSRLD(operand.U8(fractionBits), index, index)
			build.VPMINSD(ramp, weight, weight)
			build.VCVTDQ2PS(weight, weight)
			build.VFMADD213PS(bias, sign, weight)
			for way, band := range bands {
				if set == avx2 {
					build.VMOVUPS(element(band, pixel).Offset(-floatBytes), pixels.AsX())
					build.VINSERTF128(operand.U8(1), element(band, upperPixel).Offset(-floatBytes), pixels, pixels)
					build.VPERMILPS(index, pixels, pixels)
				} else {
					build.VPERMPS(element(band, pixel).Offset(-floatBytes), index, pixels)
				}
				build.VFMADD231PS(pixels, weight, sums[(row*ways+way)%len(sums)])
			}
			if row+1 < forwardRows {
				build.ADDQ(rowStep, position)
				if set == avx2 {
					build.ADDQ(rowStep, upperPosition)
				}
				build.VPADDD(rowFraction, fraction, fraction)
			}
		}
		build.VBROADCASTSS(address("scale"), weight)
		view := copyOf(sinogram)
		for way, sum := range sums[:ways] {
			for other := way + ways; other < len(sums); other += ways {
				build.VADDPS(sums[other], sum, sum)
			}
			f.upperHalf(sum, pixels)
			if set == avx2 {
				build.VHADDPS(f.half(pixels), f.half(sum), f.half(sum))
			} else {
				build.VADDPS(f.half(pixels), f.half(sum), f.half(sum))
			}
			build.VFMADD213PS(at(view, 0), f.half(weight), f.half(sum))
			build.VMOVUPS(f.half(sum), at(view, 0))
			build.ADDQ(address("viewBytes"), view)
		}
		build.ADDQ(operand.U8(set.bytes()/2), sinogram)
		build.ADDQ(address("perBlock"), start)
	})
	f.end()
}

func wholePart(position reg.GPVirtual) reg.GPVirtual {
	whole := copyOf(position)
	build.SARQ(operand.U8(32), whole)
	return whole
}
