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

func (p primalRow) compute(to reg.VecPhysical, image operand.Mem, noisy operand.Op, right, down operand.Mem, downAbove operand.Op) {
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

// dualRows are pointers to the rightward parts of dual rows.
type dualRows struct{ next, nextLead, last, lastLead, leadBelow reg.GPVirtual }

const dualRowParameters = "next, nextLead, last, lastLead, leadBelow, image, below, noisy"

func loadDualRows() dualRows {
	return dualRows{load("next"), load("nextLead"), load("last"), load("lastLead"), load("leadBelow")}
}

// store shrinks each component of the dual, and writes it and its lead.
func (r dualRows) store(dual []reg.VecPhysical, index []reg.GPVirtual, shrink, momentum, change reg.VecPhysical) {
	for axis, d := range dual {
		build.VMULPS(shrink, d, d)
		build.VSUBPS(element(r.last, index[axis]), d, change)
		build.VFMADD213PS(d, momentum, change)
		build.VMOVUPS(change, element(r.nextLead, index[axis]))
		build.VMOVUPS(d, element(r.next, index[axis]))
	}
}

// tvStep finds each further part of a dual row so many elements on.
func tvStep(set isa) {
	f := begin(set, "tvStep", "("+dualRowParameters+" *float32, part, count int, weight, step, momentum, floor float32)")
	rows, image, below, noisy, downward := loadDualRows(), load("image"), load("below"), load("noisy"), load("part")
	primal, step, momentum := newPrimalRow(f), f.broadcast("step"), f.broadcast("momentum")
	floor, minusHalf, threeHalves := f.broadcast("floor"), f.constant(math.Float32bits(-0.5)), f.constant(math.Float32bits(1.5))
	here, leadDown, squared, shrink, change, dual := f.vector(), f.vector(), f.vector(), f.vector(), f.vector(), f.vectors(2)
	f.eachVector(func(i reg.GPVirtual) {
		build.VMOVUPS(element(rows.lastLead, downward), leadDown)
		primal.compute(dual[1], element(below, i), element(noisy, i), element(rows.leadBelow, i), element(rows.leadBelow, downward), leadDown)
		build.VMOVUPS(element(image, i), here)
		build.VMOVUPS(element(image, i).Offset(floatBytes), dual[0])
		for axis, from := range []operand.Op{element(rows.lastLead, i), leadDown} {
			build.VSUBPS(here, dual[axis], dual[axis])
			build.VFMADD213PS(from, step, dual[axis])
		}
		build.VMULPS(dual[0], dual[0], squared)
		build.VFMADD231PS(dual[1], dual[1], squared)
		build.VMAXPS(floor, squared, squared)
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
		rows.store(dual, []reg.GPVirtual{i, downward}, shrink, momentum, change)
		build.ADDQ(operand.U8(f.lanes), downward)
	})
	f.end()
}

// tvStackStep is tvStep with a third component. It has no registers left for
// a Newton step, and is long enough to hide a root and a division.
func tvStackStep(set isa) {
	f := begin(set, "tvStackStep", "("+dualRowParameters+", before, imageAfter *float32, part, count int, "+
		"weight, step, momentum, floor, weightBefore, weightAfter, stepAfter float32)")
	rows, image, below, noisy, downward := loadDualRows(), load("image"), load("below"), load("noisy"), load("part")
	before, imageAfter, onward := load("before"), load("imageAfter"), copyOf(downward)
	build.ADDQ(downward, onward)
	primal, step, momentum, floor := newPrimalRow(f), f.broadcast("step"), f.broadcast("momentum"), f.broadcast("floor")
	weightBefore, weightAfter, stepAfter := f.broadcast("weightBefore"), f.broadcast("weightAfter"), f.broadcast("stepAfter")
	one, here, shrink, dual := f.constant(math.Float32bits(1)), f.vector(), f.vector(), f.vectors(3)
	f.eachVector(func(i reg.GPVirtual) {
		index := []reg.GPVirtual{i, downward, onward}
		build.VMOVUPS(element(noisy, i), here)
		build.VFMADD231PS(element(rows.leadBelow, onward), weightAfter, here)
		build.VFNMADD231PS(element(before, i), weightBefore, here)
		primal.compute(dual[1], element(below, i), here, element(rows.leadBelow, i), element(rows.leadBelow, downward), element(rows.lastLead, downward))
		build.VMOVUPS(element(image, i), here)
		build.VMOVUPS(element(image, i).Offset(floatBytes), dual[0])
		build.VMOVUPS(element(imageAfter, i), dual[2])
		for axis, length := range []reg.VecPhysical{step, step, stepAfter} {
			build.VSUBPS(here, dual[axis], dual[axis])
			build.VFMADD213PS(element(rows.lastLead, index[axis]), length, dual[axis])
		}
		build.VMULPS(dual[0], dual[0], shrink)
		build.VFMADD231PS(dual[1], dual[1], shrink)
		build.VFMADD231PS(dual[2], dual[2], shrink)
		build.VMAXPS(floor, shrink, shrink)
		build.VSQRTPS(shrink, shrink)
		build.VDIVPS(shrink, one, shrink)
		rows.store(dual, index, shrink, momentum, here)
		build.ADDQ(operand.U8(f.lanes), downward)
		build.ADDQ(operand.U8(f.lanes), onward)
	})
	f.end()
}
