package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func tvPrimal(set isa) {
	f := begin(set, "tvPrimal", "(image, noisy, right, down, downAbove *float32, count int, weight float32)")
	image, noisy, right, down, downAbove := load("image"), load("noisy"), load("right"), load("down"), load("downAbove")
	weight, zero := f.broadcast("weight"), f.zero()
	across, along := f.vector(), f.vector()
	f.eachVector(func(i reg.GPVirtual) {
		build.VMOVUPS(element(right, i), across)
		build.VSUBPS(element(right, i).Offset(-floatBytes), across, across)
		build.VMOVUPS(element(down, i), along)
		build.VSUBPS(element(downAbove, i), along, along)
		build.VADDPS(along, across, across)
		build.VFMADD213PS(element(noisy, i), weight, across)
		build.VMAXPS(across, zero, across)
		build.VMOVUPS(across, element(image, i))
	})
	f.end()
}

// tvDual takes pointers to the rightward halves of dual rows; each downward
// half lies halfBytes further on.
func tvDual(set isa) {
	f := begin(set, "tvDual", "(next, nextLead, last, lastLead, image, below *float32, halfBytes, count int, step, momentum float32)")
	var next, nextLead, last, lastLead [2]reg.GPVirtual
	for _, row := range []struct {
		name   string
		halves *[2]reg.GPVirtual
	}{{"next", &next}, {"nextLead", &nextLead}, {"last", &last}, {"lastLead", &lastLead}} {
		row.halves[0], row.halves[1] = load(row.name), load(row.name)
		build.ADDQ(address("halfBytes"), row.halves[1])
	}
	image, below := load("image"), load("below")
	step, momentum := f.broadcast("step"), f.broadcast("momentum")
	one, minusHalf, threeHalves := f.constant(math.Float32bits(1)), f.constant(math.Float32bits(-0.5)), f.constant(math.Float32bits(1.5))
	here, squared, shrink, change, dual := f.vector(), f.vector(), f.vector(), f.vector(), f.vectors(2)
	f.eachVector(func(i reg.GPVirtual) {
		build.VMOVUPS(element(image, i), here)
		build.VMOVUPS(element(image, i).Offset(floatBytes), dual[0])
		build.VMOVUPS(element(below, i), dual[1])
		for axis, d := range dual {
			build.VSUBPS(here, d, d)
			build.VFMADD213PS(element(lastLead[axis], i), step, d)
		}
		build.VMULPS(dual[0], dual[0], squared)
		build.VFMADD231PS(dual[1], dual[1], squared)
		build.VMAXPS(one, squared, squared)
		if set == avx512 {
			build.VRSQRT14PS(squared, shrink)
		} else {
			build.VRSQRTPS(squared, shrink)
		}
		// One Newton step brings the estimate to full precision.
		build.VMULPS(minusHalf, squared, squared)
		build.VMULPS(shrink, shrink, change)
		build.VFMADD213PS(threeHalves, change, squared)
		build.VMULPS(squared, shrink, shrink)
		for axis, d := range dual {
			build.VMULPS(shrink, d, d)
			build.VSUBPS(element(last[axis], i), d, change)
			build.VFMADD213PS(d, momentum, change)
			build.VMOVUPS(change, element(nextLead[axis], i))
			build.VMOVUPS(d, element(next[axis], i))
		}
	})
	f.end()
}
