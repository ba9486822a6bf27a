package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	spokeLanes, spokeTaps, spokeFractionBits = 8, 4, 10
	// The offsets of the fields of Spokes.
	rowStepAt, columnStepAt, signAt, rowOriginAt, columnOriginAt = 0, 32, 64, 96, 100
)

// spokeRun is what sampling and spreading share.
type spokeRun struct {
	*function
	samples, gains, cells, spokes, weights reg.GPVirtual
	rows                                   stride
	// places holds, for each lane, the byte offsets of its first cell and of its two sets of weights.
	places                       operand.Mem
	k, one, rowBytes, mask, pair reg.VecPhysical
	scratch                      []reg.VecPhysical
}

func beginSpokes(name string) *spokeRun {
	f := begin(avx2, name, "(samples, gains, cells, spokes, weights *float32, rowBytes, count int, first float32)")
	r := &spokeRun{
		function: f, samples: load("samples"), gains: load("gains"), cells: load("cells"), spokes: load("spokes"), weights: load("weights"),
		rows: loadStride("rowBytes"), places: build.AllocLocal(5 * f.bytes()),
		k: f.broadcast("first"), one: f.constant(math.Float32bits(1)), rowBytes: f.vector(), mask: f.constant(1<<spokeFractionBits - 1),
		pair: f.vector(), scratch: f.vectors(4),
	}
	f.spread(r.rows.one, r.rowBytes)
	// pair repeats each of four weights for a real and an imaginary part.
	order := build.GP64()
	build.MOVQ(operand.U64(0x0303020201010000), order)
	build.VMOVQ(order, r.pair.AsX())
	build.VPMOVZXBD(r.pair.AsX(), r.pair)
	return r
}

func (r *spokeRun) eachSample(body func()) {
	repeat("sample", load("count"), func() {
		row, column, t := r.scratch[0], r.scratch[1], r.scratch[2]
		for i, position := range []reg.VecPhysical{row, column} {
			build.VMULPS(at(r.spokes, []int{rowStepAt, columnStepAt}[i]), r.k, position)
			build.VBROADCASTSS(at(r.spokes, []int{rowOriginAt, columnOriginAt}[i]), t)
			build.VADDPS(t, position, position)
			build.VCVTTPS2DQ(position, position)
			build.VPAND(r.mask, position, t)
			build.VPSLLD(operand.U8(4), t, t)
			build.VMOVDQU(t, r.places.Offset((i+1)*r.bytes()))
			build.VPSRLD(operand.U8(spokeFractionBits), position, position)
		}
		build.VPMULLD(r.rowBytes, row, row)
		build.VPSLLD(operand.U8(3), column, column)
		build.VPADDD(column, row, row)
		build.VMOVDQU(row, r.places)
		body()
		build.VADDPS(r.one, r.k, r.k)
		build.ADDQ(operand.U32(2*pointBytes), r.samples)
		build.ADDQ(operand.U32(2*pointBytes), r.gains)
	})
	r.end()
}

// taps loads a lane's weights across, and returns its first cell and its weights down.
func (r *spokeRun) taps(lane int, across reg.VecPhysical) (cell reg.GPVirtual, down operand.Mem) {
	offset := func(which int) reg.GPVirtual {
		bytes := build.GP64()
		build.MOVL(r.places.Offset(which*r.bytes()+lane*4), bytes.As32())
		return bytes
	}
	cell = offset(0)
	build.ADDQ(r.cells, cell)
	build.VBROADCASTF128(operand.Mem{Base: r.weights, Index: offset(2), Scale: 1}, across)
	build.VPERMILPS(r.pair, across, across)
	return cell, operand.Mem{Base: r.weights, Index: offset(1), Scale: 1}
}

func sampleSpokes() {
	r := beginSpokes("sampleSpokes")
	sums, across, weight := r.vectors(4), r.scratch[0], r.scratch[1]
	r.eachSample(func() {
		// Each of the sums ends up with two partial results of a lane in its low half, and of the lane four on in its high half.
		for i, sum := range sums {
			halves := []reg.VecPhysical{r.scratch[2], r.scratch[3]}
			for half, cells := range halves {
				cell, down := r.taps(i+half*spokeLanes/2, across)
				for row := range spokeTaps {
					build.VBROADCASTSS(down.Offset(row*floatBytes), weight)
					if row == 0 {
						build.VMULPS(r.rows.row(cell, row), weight, cells)
					} else {
						build.VFMADD231PS(r.rows.row(cell, row), weight, cells)
					}
				}
				build.VMULPS(across, cells, cells)
			}
			build.VPERM2F128(operand.U8(0x21), halves[1], halves[0], sum)
			build.VBLENDPS(operand.U8(0xf0), halves[1], halves[0], halves[0])
			build.VADDPS(halves[0], sum, sum)
		}
		for i := 0; i < len(sums); i += 2 {
			build.VUNPCKLPS(sums[i+1], sums[i], weight)
			build.VUNPCKHPS(sums[i+1], sums[i], sums[i])
			build.VADDPS(weight, sums[i], sums[i])
		}
		value, gain, result := complexVector{sums[1], sums[3]}, complexVector{r.scratch[0], r.scratch[1]}, complexVector{sums[0], sums[2]}
		build.VUNPCKLPD(sums[2], sums[0], value.re)
		build.VUNPCKHPD(sums[2], sums[0], value.im)
		build.VMULPS(at(r.spokes, signAt), value.im, value.im)
		gain.load(at(r.gains, 0))
		value.multiply(gain, result, false)
		result.store(at(r.samples, 0))
	})
}

func spreadSpokes() {
	r := beginSpokes("spreadSpokes")
	sample, gain, value := r.complexVector(), r.complexVector(), r.complexVector()
	across, weight, cells := r.scratch[0], r.scratch[1], r.scratch[2]
	r.eachSample(func() {
		sample.load(at(r.samples, 0))
		gain.load(at(r.gains, 0))
		sample.multiply(gain, value, true)
		build.VMULPS(at(r.spokes, signAt), value.im, value.im)
		// This stores the complex values of the lanes 0, 1, 4, 5 and then 2, 3, 6, 7.
		values := r.places.Offset(3 * r.bytes())
		build.VUNPCKLPS(value.im, value.re, cells)
		build.VMOVUPS(cells, values)
		build.VUNPCKHPS(value.im, value.re, cells)
		build.VMOVUPS(cells, values.Offset(r.bytes()))
		for lane, stored := range [spokeLanes]int{0, 1, 4, 5, 2, 3, 6, 7} {
			cell, down := r.taps(lane, across)
			build.VBROADCASTSD(values.Offset(stored*2*floatBytes), cells)
			build.VMULPS(cells, across, across)
			for row := range spokeTaps {
				build.VBROADCASTSS(down.Offset(row*floatBytes), weight)
				build.VFMADD213PS(r.rows.row(cell, row), across, weight)
				build.VMOVUPS(weight, r.rows.row(cell, row))
			}
		}
	})
}
