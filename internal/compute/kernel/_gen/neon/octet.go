package main

import (
	"math"
	"slices"
)

// The layout of kernel.Integrals.
const (
	edges       = 8
	entryBytes  = 2 * octetBytes
	columnBytes = (1 + edges) * entryBytes
)

// Sizes and byte offsets of kernel.Sweep and kernel.Block.
const (
	sweepStart, sweepPerBlock, sweepView, sweepSteps, sweepBytes = 0, 8, 16, 24, 32
	blockIndex, blockBytes, blockRays                            = 4, 8, 8
)

func octetKernels() {
	const crossings = "(views, table *float32, sweeps *int64, blocks *int32, count int, lastColumn int32)"
	routine("gather", crossings, func() {
		eachRay(func(samples *register, eachCrossing func(crossingVisitor)) {
			sum := samples.load(0, 2)
			eachCrossing(func(column *register, entry int, fraction vector) {
				fadd.into(sum, sum, fmla.into(column.load(entry, 2), column.load(entry+octetBytes, 2), fraction))
			})
			samples.write(sum)
		})
	})
	routine("scatter", crossings, func() {
		eachRay(func(samples *register, eachCrossing func(crossingVisitor)) {
			sample := samples.read()
			eachCrossing(func(column *register, entry int, fraction vector) {
				column.put(entry, sample, true)
				column.store(entry+octetBytes, fmla.into(column.load(entry+octetBytes, 2), sample, fraction))
			})
		})
	})
	const band = "(table, quads *float32, rowBytes, pixels int)"
	routine("integrate", band, integrate)
	routine("integrateAdjoint", band, integrateAdjoint)
}

type crossingVisitor func(column *register, entryOffset int, fraction vector)

// eachRay finds a ray's crossings with all edges at once. The body moves samples on to the next ray.
func eachRay(body func(samples *register, eachCrossing func(crossingVisitor))) {
	views, table, sweeps, block := parameter("views"), parameter("table"), parameter("sweeps"), parameter("blocks")
	lastColumn, zero, one, oneBits := floatParameter("lastColumn"), zeros(1), floatConstant(1), number(int(math.Float32bits(1)))
	edgeOfLane := slices.Concat(floatConstants(0, 1, 2, 3), floatConstants(4, 5, 6, 7))
	perSweep, perBlock, perColumn, rays := number(sweepBytes), number(blockRays*octetBytes), number(columnBytes), number(blockRays)
	repeat(parameter("count"), func() {
		sweep, index := sweeps.plusProduct(block.int32At(0), perSweep), block.int32At(blockIndex)
		position := sweep.int64At(sweepStart).plusProduct(index, sweep.int64At(sweepPerBlock))
		samples := views.plus(sweep.int64At(sweepView)).plusProduct(index, perBlock)
		corner, fraction := position.shiftedRight(32).spread(), laneFraction(position).plus(oneBits).spread()
		steps, ray := sweep.loadLanes(sweepSteps, 2), zeros(1)
		perDiagonal, perEdge := steps.lane(0), steps.lane(1)
		repeat(rays, func() {
			place := fadd.of(fadd.of(fraction, fmul.of(ray, perDiagonal)), fmul.of(fsub.of(ray, edgeOfLane), perEdge))
			floor := frintm.of(place)
			columns, fractions := smin.of(smax.of(add.of(fcvtzs.of(floor), corner), zero), lastColumn), fsub.of(place, floor)
			body(samples, func(visit crossingVisitor) {
				for edge := range edges {
					visit(table.plusProduct(columns.lane(edge).scalar(), perColumn), edge*entryBytes, fractions.lane(edge))
				}
			})
			fadd.into(ray, ray, one)
		})
		block.advance(blockBytes)
	})
}

// bandEnds returns the first and the last quad of each of so many rows.
func bandEnds(rows int) (left, right []*register) {
	quads, rowBytes := parameter("quads"), parameter("rowBytes")
	last := quads.plus(parameter("pixels").times(quadBytes))
	last.advance(-quadBytes)
	return quads.rows(rowBytes, rows), last.rows(rowBytes, rows)
}

func integrate() {
	own, mirrored := bandEnds(1 + edges)
	octet := func(row int) vector {
		v := slices.Concat(own[row].load(0, 1), mirrored[row].load(0, 1))
		own[row].advance(quadBytes)
		mirrored[row].advance(-quadBytes)
		return v
	}
	table, sums := parameter("table"), zeros(2*edges)
	repeat(parameter("pixels"), func() {
		above := octet(0)
		for edge := range edges {
			below, sum := octet(edge+1), sums[2*edge:][:2]
			slope := fsub.of(below, above)
			table.store(edge*entryBytes, slices.Concat(sum, slope))
			fadd.into(sum, sum, slope)
			above = below
		}
		table.advance(columnBytes)
	})
	zero := zeros(2)
	for edge := range edges {
		table.store(edge*entryBytes, slices.Concat(sums[2*edge:][:2], zero))
	}
}

// integrateAdjoint starts from the last column of the table.
func integrateAdjoint() {
	mirrored, own := bandEnds(edges)
	table, sums, zero := parameter("table"), zeros(2*edges), zeros(1)
	column := func(visit func(row int, sum, slope vector)) {
		top := table.load(0, 4)
		for row := range edges {
			bottom, sum := table.load((row+1)*entryBytes, 4), sums[2*row:][:2]
			table.store((row+1)*entryBytes, slices.Repeat(zero, 4))
			fsub.into(top, top, bottom)
			visit(row, sum, top[2:])
			fadd.into(sum, sum, top[:2])
			top = bottom
		}
		table.store(0, top)
		table.advance(-columnBytes)
	}
	column(func(int, vector, vector) {})
	// The two ends meet in the middle, and add from there on.
	fresh := parameter("pixels").shiftedRight(1)
	for half, pixels := range []*register{fresh, compute("SUB R#, R#", fresh, parameter("pixels"))} {
		repeat(pixels, func() {
			column(func(row int, sum, slope vector) {
				value := fadd.of(sum, slope)
				own[row].put(0, value.quad(0), half == 1)
				mirrored[row].put(0, value.quad(1), half == 1)
				own[row].advance(-quadBytes)
				mirrored[row].advance(quadBytes)
			})
		})
	}
}
