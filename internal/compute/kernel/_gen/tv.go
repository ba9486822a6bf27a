package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// primalRow makes vectors of the image from the divergence of the dual.
type primalRow struct{ weight, zero, along reg.VecPhysical }

func newPrimalRow(f *function) primalRow {
	return primalRow{weight: f.broadcast("weight"), zero: f.zero(), along: f.vector()}
}

func (p primalRow) compute(to reg.VecPhysical, image, noisy, right, down operand.Mem, downAbove operand.Op) {
	build.VMOVUPS(right, to)
	build.VSUBPS(right.Offset(-floatBytes), to, to)
	build.VMOVUPS(down, p.along)
	build.VSUBPS(downAbove, p.along, p.along)
	build.VADDPS(p.along, to, to)
	build.VFMADD213PS(noisy, p.weight, to)
	build.VMAXPS(to, p.zero, to)
	build.VMOVUPS(to, image)
}

func tvPrimal(set isa) {
	f := begin(set, "tvPrimal", "(image, noisy, right, down, downAbove *float32, count int, weight float32)")
	image, noisy, right, down, downAbove := load("image"), load("noisy"), load("right"), load("down"), load("downAbove")
	primal, value := newPrimalRow(f), f.vector()
	f.eachVector(func(i reg.GPVirtual) {
		primal.compute(value, element(image, i), element(noisy, i), element(right, i), element(down, i), element(downAbove, i))
	})
	f.end()
}

// tvStep takes pointers to the rightward halves of dual rows; each downward
// half lies so many elements further on.
func tvStep(set isa) {
	f := begin(set, "tvStep", "(next, nextLead, last, lastLead, leadBelow, image, below, noisy *float32, half, count int, weight, step, momentum float32)")
	next, nextLead, last, lastLead, leadBelow := load("next"), load("nextLead"), load("last"), load("lastLead"), load("leadBelow")
	image, below, noisy, downward := load("image"), load("below"), load("noisy"), load("half")
	primal, step, momentum := newPrimalRow(f), f.broadcast("step"), f.broadcast("momentum")
	one, minusHalf, threeHalves := f.constant(math.Float32bits(1)), f.constant(math.Float32bits(-0.5)), f.constant(math.Float32bits(1.5))
	here, leadDown, squared, shrink, change, dual := f.vector(), f.vector(), f.vector(), f.vector(), f.vector(), f.vectors(2)
	f.eachVector(func(i reg.GPVirtual) {
		index := [2]reg.GPVirtual{i, downward}
		build.VMOVUPS(element(lastLead, downward), leadDown)
		primal.compute(dual[1], element(below, i), element(noisy, i), element(leadBelow, i), element(leadBelow, downward), leadDown)
		build.VMOVUPS(element(image, i), here)
		build.VMOVUPS(element(image, i).Offset(floatBytes), dual[0])
		for axis, from := range []operand.Op{element(lastLead, i), leadDown} {
			build.VSUBPS(here, dual[axis], dual[axis])
			build.VFMADD213PS(from, step, dual[axis])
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
			build.VSUBPS(element(last, index[axis]), d, change)
			build.VFMADD213PS(d, momentum, change)
			build.VMOVUPS(change, element(nextLead, index[axis]))
			build.VMOVUPS(d, element(next, index[axis]))
		}
		build.ADDQ(operand.U8(f.lanes), downward)
	})
	f.end()
}
