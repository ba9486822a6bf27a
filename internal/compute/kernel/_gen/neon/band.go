package main

import (
	"fmt"
	"slices"
)

const (
	// fractionBits is the precision of a position inside a lane.
	fractionBits = 23
	forwardRows  = 16
	// Byte offsets in kernel.rayLanes.
	raysPosition, raysSign, raysBias = 0, 64, 128
	// Byte offsets in kernel.Footprint. Its shape is the ramp and the three widths.
	footprintStart, footprintPerColumn, footprintPerRow, footprintShape, footprintLanes, footprintBytes = 0, 8, 16, 24, 64, 320
)

func bandKernels() {
	const back = "(bands *[4]*float32, rowBytes int, sinogram *float32, viewBytes int, footprints *int64, count, row, tiles, chunks int)"
	for _, ways := range []int{1, 2, 4} {
		routine(fmt.Sprintf("forward%dWay", ways), "(sinogram *float32, viewBytes int, bands *[4]*float32, rowBytes int, lanes *int32, "+
			"start, perBlock, perRow int64, blocks int, ramp int32, scale float32)", func() { forward(ways) })
		routine(fmt.Sprintf("back2Tap%dWay", ways), back, func() { backTiles(ways, 2, 2) })
		routine(fmt.Sprintf("back3Tap%dWay", ways), back, func() { backTiles(ways, 3, 1) })
		routine(fmt.Sprintf("backWide%dWay", ways), back, func() { backWide(ways) })
	}
}

func laneFraction(position *register) *register {
	return compute(fmt.Sprintf("UBFX $%d, R#, $%d", 32-fractionBits, fractionBits), position)
}

// positionSplitter cuts positions into their fractions, and the tbl indices of the floats that their whole parts count.
func positionSplitter() func(positions vector) (indices, fractions vector) {
	mask, firstFloat, perFloat := number(1<<fractionBits-1).spread(), number(0x03020100).spread(), number(0x04040404).spread()
	return func(positions vector) (vector, vector) {
		return mla.into(mov.of(slices.Repeat(firstFloat, len(positions))), ushr(fractionBits).of(positions), perFloat), and.of(positions, mask)
	}
}

func bandStarts(ways int) (bands []*register) {
	list := parameter("bands")
	for way := range ways {
		bands = append(bands, list.int64At(8*way))
	}
	return bands
}

// forward sweeps four rays at a time down a band. A register has the left and
// the right pixel of two rays, which it picks from four that lie side by side.
func forward(ways int) {
	lanes, bands, split := parameter("lanes"), bandStarts(ways), positionSplitter()
	offsets, sign, bias, ramp, scale := lanes.load(raysPosition, 1), lanes.load(raysSign, 1), lanes.load(raysBias, 1), floatParameter("ramp"), floatParameter("scale")
	for _, band := range bands {
		band.advance(-floatBytes)
	}
	views := parameter("sinogram").rows(parameter("viewBytes"), ways)
	start, perBlock, perRow, rows := parameter("start"), parameter("perBlock"), parameter("perRow"), number(forwardRows)
	// The row's offset rides in the whole part of the position.
	rowStep, rowFraction := compute("ADD R#<<30, R#", parameter("rowBytes"), perRow), perRow.spread()
	repeat(parameter("blocks"), func() {
		positions, sums := []*register{start.copy(), start.plus(perBlock.shiftedRight(1))}, zeros(2*ways)
		fractions := slices.Concat(positions[0].spread(), positions[1].spread())
		repeat(rows, func() {
			indices, inside := split(add.of(ushr(32-fractionBits).of(fractions), offsets))
			weights := fmla.into(mov.of(slices.Repeat(bias, 2)), scvtf.of(smin.of(inside, ramp)), sign)
			for half, position := range positions {
				pixelBytes := compute("LSL $2, R#", position.shiftedRight(32))
				for way, band := range bands {
					fmla.into(sums.quad(2*way+half), tbl.of(band.loadIndexed(pixelBytes), indices.quad(half)), weights.quad(half))
				}
				position.advanceBy(rowStep)
			}
			add.into(fractions, fractions, rowFraction)
		})
		for way, view := range views {
			view.store(0, fmla.into(view.load(0, 1), faddp.of(sums.quad(2*way), sums.quad(2*way+1)), scale))
			view.advance(quadBytes)
		}
		start.advanceBy(perBlock)
	})
}

// eachTile runs along a row, and for each tile over all footprints. It gives accumulate the positions of the
// tile's lanes, from the last detector column that its first pixel touches, and that column in each way.
func eachTile(ways, columns, quads int, accumulate func(sums, positions, shape vector, windows []*register), store func(pixel *register, sum vector)) {
	bands, viewBytes, row, column := bandStarts(ways), parameter("viewBytes"), parameter("row"), number(0)
	perFootprint := viewBytes.times(ways)
	repeat(parameter("tiles"), func() {
		footprint, sinogram, sums := parameter("footprints"), parameter("sinogram"), zeros(ways*quads)
		repeat(parameter("count"), func() {
			position := footprint.int64At(footprintStart).plusProduct(row, footprint.int64At(footprintPerRow)).plusProduct(column, footprint.int64At(footprintPerColumn))
			positions := add.of(footprint.load(footprintLanes, quads), laneFraction(position).spread())
			accumulate(sums, positions, footprint.load(footprintShape, 1), sinogram.plusFloats(position.shiftedRight(32)).rows(viewBytes, ways))
			footprint.advance(footprintBytes)
			sinogram.advanceBy(perFootprint)
		})
		for way, band := range bands {
			store(band.plusFloats(column), sums[way*quads:][:quads])
		}
		column.advance(columns)
	})
}

// backTiles back projects pixels that touch two or three detector columns. A register is
// 2 by 2 pixels, and a tile spans under 3 columns, so each tap picks from 4 samples.
func backTiles(ways, taps, quads int) {
	rowBytes, split, zero, one := parameter("rowBytes"), positionSplitter(), zeros(1), floatConstant(1<<fractionBits)
	eachTile(ways, 2, quads, func(sums, positions, shape vector, windows []*register) {
		indices, fractions := split(positions)
		depth, ramp := scvtf.of(fractions), shape.lane(0).spread()
		for tap := range taps {
			// The weight is min(depth+tap, ramp, width-tap-depth), at least 0; each tap leaves out the bounds that it cannot reach.
			weight, rising := fsub.of(shape.lane(1+tap).spread(), depth), depth
			if tap > 0 {
				fmax.into(weight, weight, zero)
			}
			if tap < taps-1 {
				if tap > 0 {
					rising = fadd.of(depth, one)
				}
				fmin.into(weight, weight, fmin.of(rising, ramp))
			}
			for way, window := range windows {
				fmla.into(sums[way*quads:][:quads], tbl.of(window.load(-tap*floatBytes, 1), indices), weight)
			}
		}
	}, func(pixel *register, sum vector) {
		for i := range sum {
			for _, row := range []vector{sum.quad(i), ext8.of(sum.quad(i), sum.quad(i))} {
				pixel.addLanes(row, 2)
				pixel.advanceBy(rowBytes)
			}
		}
	})
}

// backWide back projects pixels of any width, one at a time, with eight detector columns in a vector.
func backWide(ways int) {
	chunks, zero, perChunk := parameter("chunks"), zeros(1), floatConstant(8<<fractionBits)
	eachTile(ways, 1, 2, func(sums, positions, shape vector, windows []*register) {
		rising, ramp, width := scvtf.of(positions), shape.lane(0).spread(), shape.lane(1).spread()
		repeat(chunks, func() {
			weight := fmax.of(fmin.of(fmin.of(rising, ramp), fsub.of(width, rising)), zero)
			for way, window := range windows {
				fmla.into(sums[2*way:][:2], window.load(-7*floatBytes, 2), weight)
				window.advance(-octetBytes)
			}
			fadd.into(rising, rising, perChunk)
		})
	}, func(pixel *register, sum vector) { pixel.addLanes(sumLanes(sum), 1) })
}
