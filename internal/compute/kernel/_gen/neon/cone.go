package main

import "slices"

const (
	pillarBytes = 32 * floatBytes
	pillarQuads = pillarBytes / quadBytes
	// Sizes and byte offsets of kernel.Shadow and kernel.RowTap.
	shadowColumn, shadowWeights, shadowBytes = 4, 8, 16
	tapWeight, tapBytes                      = 4, 8
)

func coneKernels() {
	eachShadow("castShadows", func(voxel, column *register, weights vector) {
		values := voxel.load(0, pillarQuads)
		for side := range 2 {
			column.store(side*pillarBytes, fmla.into(column.load(side*pillarBytes, pillarQuads), values, weights.lane(side)))
		}
	})
	eachShadow("collectShadows", func(voxel, column *register, weights vector) {
		sum := voxel.load(0, pillarQuads)
		for side := range 2 {
			fmla.into(sum, column.load(side*pillarBytes, pillarQuads), weights.lane(side))
		}
		voxel.store(0, sum)
	})
	eachSquare("rowsToPillars", func(pillars *register, eachTap func(tapVisitor)) {
		sums := slices.Collect(slices.Chunk(zeros(16), 2))
		eachTap(func(place int, row *register, weight vector) { fmla.into(sums[place], row.load(0, 2), weight) })
		for column, values := range transposeOctets(sums) {
			pillars.store(column*pillarBytes, values)
		}
	})
	eachSquare("pillarsToRows", func(pillars *register, eachTap func(tapVisitor)) {
		columns, zero := make([]vector, 8), zeros(2)
		for i := range columns {
			columns[i] = pillars.load(i*pillarBytes, 2)
			pillars.store(i*pillarBytes, zero)
		}
		values := transposeOctets(columns)
		eachTap(func(place int, row *register, weight vector) {
			row.store(0, fmla.into(row.load(0, 2), values[place], weight))
		})
	})
	routine("addProduct", "(dst, x, y *float32, dstBytes, xBytes, yBytes, rows, count int)", func() {
		dstRow, xRow, yRow := parameter("dst"), parameter("x"), parameter("y")
		repeat(parameter("rows"), func() {
			dst, x, y := dstRow.copy(), xRow.copy(), yRow.copy()
			eachOctet(func() { dst.write(fmla.into(dst.load(0, 2), x.read(), y.read())) })
			dstRow.advanceBy(parameter("dstBytes"))
			xRow.advanceBy(parameter("xBytes"))
			yRow.advanceBy(parameter("yBytes"))
		})
	})
}

func eachShadow(name string, body func(voxel, column *register, weights vector)) {
	routine(name, "(voxels, columns *float32, shadows *int32, count int)", func() {
		voxels, columns, shadow := parameter("voxels"), parameter("columns"), parameter("shadows")
		repeat(parameter("count"), func() {
			body(voxels.plusFloats(shadow.int32At(0)), columns.plusFloats(shadow.int32At(shadowColumn)), shadow.loadLanes(shadowWeights, 2))
			shadow.advance(shadowBytes)
		})
	})
}

type tapVisitor func(place int, row *register, weight vector)

// eachSquare visits eight places of eight pillars at a time.
func eachSquare(name string, body func(pillars *register, eachTap func(tapVisitor))) {
	routine(name, "(pillars, rows *float32, taps *int32, depth, blocks int)", func() {
		pillars, rows, depth := parameter("pillars"), parameter("rows"), parameter("depth")
		repeat(parameter("blocks"), func() {
			taps := parameter("taps")
			repeat(number(pillarBytes/octetBytes), func() {
				body(pillars, func(visit tapVisitor) {
					repeat(depth, func() {
						for place := range 8 {
							visit(place, rows.plusFloats(taps.int32At(place*tapBytes)), taps.loadLanes(place*tapBytes+tapWeight, 1).lane(0))
						}
						taps.advance(8 * tapBytes)
					})
				})
				pillars.advance(octetBytes)
			})
			pillars.advance(7 * pillarBytes)
			rows.advance(octetBytes)
		})
	})
}
