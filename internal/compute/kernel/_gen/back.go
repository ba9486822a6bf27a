package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Byte offsets in kernel.Footprint.
const (
	footprintStart     = 0
	footprintPerColumn = 8
	footprintPerRow    = 16
	footprintRamp      = 24
	footprintWidths    = 28
	footprintOne       = 40
	footprintLanes     = 64
	footprintBytes     = 320
)

const backParameters = "(bands *[4]*float32, rowBytes int, sinogram *float32, viewBytes int, " +
	"footprints *int64, count, row, tiles, chunks int)"

// backLoop is the frame that the back projectors share: tiles along a row,
// and for each tile all footprints.
type backLoop struct {
	*function
	ways, tileColumns int
	views             stride
	column            reg.GPVirtual
	// fraction holds the position of the tile's first pixel within its detector column.
	fraction reg.VecPhysical
}

func (l *backLoop) run(sums []reg.VecPhysical, accumulate func(footprint, window reg.GPVirtual), store func(way int, pixel reg.GPVirtual)) {
	l.views, l.column = loadStride("viewBytes"), build.GP64()
	build.XORQ(l.column, l.column)
	repeat("tile", load("tiles"), func() {
		l.clear(sums...)
		footprint, sinogram := load("footprints"), load("sinogram")
		repeat("footprint", load("count"), func() {
			accumulate(footprint, l.locate(footprint, sinogram))
			build.ADDQ(operand.U32(footprintBytes), footprint)
			l.views.advance(sinogram, l.ways)
		})
		bands := load("bands")
		for way := range l.ways {
			pixel := copyOf(at(bands, 8*way))
			build.LEAQ(element(pixel, l.column), pixel)
			store(way, pixel)
		}
		build.ADDQ(operand.U8(l.tileColumns), l.column)
	})
	l.end()
}

// locate sets fraction, and returns the address of the last detector column
// that the tile's first pixel touches.
func (l *backLoop) locate(footprint, sinogram reg.GPVirtual) reg.GPVirtual {
	position, low := tilePosition(footprint, l.column, "row"), build.GP64()
	build.MOVL(position.As32(), low.As32())
	build.SHRL(operand.U8(32-fractionBits), low.As32())
	l.spread(low, l.fraction)
	build.SARQ(operand.U8(32), position)
	build.LEAQ(element(sinogram, position), position)
	return position
}

// tileVectors mirrors kernel.Set.NewBacker.
func tileVectors(set isa, taps int) int {
	if taps == 3 {
		return 1
	}
	return set.lanes / 4
}

// backTiles back projects pixels that touch two or three detector columns. A
// vector is two rows of pixels, and one load covers all that a tile touches.
func backTiles(set isa, ways, taps int) {
	f := begin(set, fmt.Sprintf("back%dTap%dWay", taps, ways), backParameters)
	l := &backLoop{function: f, ways: ways, tileColumns: set.lanes / 2, fraction: f.vector()}
	zero, mask := f.zero(), f.constant(1<<fractionBits-1)
	ramp, index, depth, weight, value := f.vector(), f.vector(), f.vector(), f.vector(), f.vector()
	vectors := tileVectors(set, taps)
	// With registers to spare each tap has its own sum, which shortens the chain of additions.
	chains := 1
	if ways*vectors*taps <= set.registers/2 {
		chains = taps
	}
	sums := f.vectors(ways * vectors * chains)
	sum := func(way, vector, tap int) reg.VecPhysical { return sums[(way*vectors+vector)*chains+tap%chains] }
	var held []reg.VecPhysical
	if set == avx512 && vectors > 1 {
		held = f.vectors(ways * taps)
	}

	accumulate := func(footprint, window reg.GPVirtual) {
		windows := make([]operand.Op, ways*taps)
		for i := range windows {
			windows[i] = l.views.row(window, i/taps).Offset(-floatBytes * (i % taps))
			if held != nil {
				build.VMOVUPS(windows[i], held[i])
				windows[i] = held[i]
			}
		}
		build.VBROADCASTSS(at(footprint, footprintRamp), ramp)
		for vector := range vectors {
			build.VPADDD(at(footprint, footprintLanes+vector*set.bytes()), l.fraction, index)
			build.VANDPS(mask, index, depth)
			build.VPSRLD(operand.U8(fractionBits), index, index)
			build.VCVTDQ2PS(depth, depth)
			for tap := range taps {
				// The weight is min(depth+tap, ramp, width-tap-depth), at least 0;
				// each tap leaves out the bounds that it cannot reach.
				build.VBROADCASTSS(at(footprint, footprintWidths+floatBytes*tap), weight)
				build.VSUBPS(depth, weight, weight)
				if tap > 0 {
					build.VMAXPS(zero, weight, weight)
				}
				if tap < taps-1 {
					build.VMINPS(ramp, weight, weight)
					rising := depth
					if tap > 0 {
						rising = value
						build.VBROADCASTSS(at(footprint, footprintOne), rising)
						build.VADDPS(depth, rising, rising)
					}
					build.VMINPS(rising, weight, weight)
				}
				for way := range ways {
					build.VPERMPS(windows[way*taps+tap], index, value)
					build.VFMADD231PS(value, weight, sum(way, vector, tap))
				}
			}
		}
	}
	l.run(sums, accumulate, func(way int, pixel reg.GPVirtual) {
		for vector := range vectors {
			total := sum(way, vector, 0)
			for tap := 1; tap < chains; tap++ {
				build.VADDPS(sum(way, vector, tap), total, total)
			}
			f.upperHalf(total, value)
			for _, row := range []reg.Register{f.half(total), f.half(value)} {
				build.VADDPS(at(pixel, 0), row, row)
				build.VMOVUPS(row, at(pixel, 0))
				build.ADDQ(address("rowBytes"), pixel)
			}
		}
	})
}

// backInLane is backTiles for two taps on AVX2, where a permute across the two
// halves of a register is slow on AMD. A tile of 2 columns by 4 rows spans
// under 3 detector columns, so each half can pick from the same 4 samples.
func backInLane(ways int) {
	const taps = 2
	f := begin(avx2, fmt.Sprintf("back%dTap%dWay", taps, ways), backParameters)
	l := &backLoop{function: f, ways: ways, tileColumns: 2, fraction: f.vector()}
	zero, mask := f.zero(), f.constant(1<<fractionBits-1)
	index, value, weights, sums := f.vector(), f.vector(), f.vectors(taps), f.vectors(ways*taps)

	accumulate := func(footprint, window reg.GPVirtual) {
		depth := l.fraction
		build.VPADDD(at(footprint, footprintLanes), l.fraction, index)
		build.VANDPS(mask, index, depth)
		build.VPSRLD(operand.U8(fractionBits), index, index)
		build.VCVTDQ2PS(depth, depth)
		loadTrapezoid(footprint, value, weights)
		twoTapWeights(weights, depth, zero, value, weights)
		for i, sum := range sums {
			build.VBROADCASTF128(l.views.row(window, i/taps).Offset(-floatBytes*(i%taps)), value)
			build.VPERMILPS(index, value, value)
			build.VFMADD231PS(value, weights[i%taps], sum)
		}
	}
	l.run(sums, accumulate, func(way int, pixel reg.GPVirtual) {
		total, rows := sums[way*taps], value.AsX()
		build.VADDPS(sums[way*taps+1], total, total)
		f.upperHalf(total, index)
		for _, twoRows := range []reg.Register{total.AsX(), index.AsX()} {
			below := copyOf(pixel)
			build.ADDQ(address("rowBytes"), below)
			build.VMOVSD(at(pixel, 0), rows)
			build.VMOVHPS(at(below, 0), rows, rows)
			build.VADDPS(twoRows, rows, rows)
			build.VMOVSD(rows, at(pixel, 0))
			build.VMOVHPS(rows, at(below, 0))
			build.MOVQ(below, pixel)
			build.ADDQ(address("rowBytes"), pixel)
		}
	})
}

func loadTrapezoid(footprint reg.GPVirtual, ramp reg.VecPhysical, widths []reg.VecPhysical) {
	build.VBROADCASTSS(at(footprint, footprintRamp), ramp)
	for tap, width := range widths {
		build.VBROADCASTSS(at(footprint, footprintWidths+floatBytes*tap), width)
	}
}

// twoTapWeights gives the trapezoid at the last column that a pixel touches, and at the one before. It spoils depth.
func twoTapWeights(weights []reg.VecPhysical, depth, zero, ramp reg.VecPhysical, widths []reg.VecPhysical) {
	for tap, weight := range weights {
		build.VSUBPS(depth, widths[tap], weight)
	}
	build.VMINPS(ramp, depth, depth)
	build.VMINPS(depth, weights[0], weights[0])
	build.VMAXPS(zero, weights[1], weights[1])
}

// tilePosition returns where the shadow of a tile's first pixel ends.
func tilePosition(footprint, column reg.GPVirtual, rowParameter string) reg.GPVirtual {
	position, rowPart := copyOf(at(footprint, footprintPerColumn)), copyOf(at(footprint, footprintPerRow))
	build.IMULQ(column, position)
	build.IMULQ(address(rowParameter), rowPart)
	build.ADDQ(at(footprint, footprintStart), position)
	build.ADDQ(rowPart, position)
	return position
}

// backWide back projects pixels of any width, one at a time, with eight
// detector columns in a vector.
func backWide(ways int) {
	f := begin(avx2, fmt.Sprintf("backWide%dWay", ways), backParameters)
	l := &backLoop{function: f, ways: ways, tileColumns: 1, fraction: f.vector()}
	zero, chunk := f.zero(), f.constant(math.Float32bits(8<<fractionBits))
	ramp, rising, falling, weight := f.vector(), f.vector(), f.vector(), f.vector()
	sums := f.vectors(ways)

	accumulate := func(footprint, window reg.GPVirtual) {
		build.VBROADCASTSS(at(footprint, footprintRamp), ramp)
		build.VPADDD(at(footprint, footprintLanes), l.fraction, rising)
		build.VCVTDQ2PS(rising, rising)
		build.VBROADCASTSS(at(footprint, footprintWidths), falling)
		build.VSUBPS(rising, falling, falling)
		repeat("chunk", load("chunks"), func() {
			build.VMINPS(rising, ramp, weight)
			build.VMINPS(falling, weight, weight)
			build.VMAXPS(zero, weight, weight)
			for way, sum := range sums {
				build.VFMADD231PS(l.views.row(window, way).Offset(-7*floatBytes), weight, sum)
			}
			build.VADDPS(chunk, rising, rising)
			build.VSUBPS(chunk, falling, falling)
			build.SUBQ(operand.U8(f.bytes()), window)
		})
	}
	l.run(sums, accumulate, func(way int, pixel reg.GPVirtual) {
		f.sumLanes(sums[way], weight)
		build.VADDSS(at(pixel, 0), sums[way].AsX(), sums[way].AsX())
		build.VMOVSS(sums[way].AsX(), at(pixel, 0))
	})
}
