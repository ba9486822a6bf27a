package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lightness returns a function that finds the scale of a ray's change from its weight.
func (f *function) lightness() func(weights operand.Mem) reg.VecPhysical {
	one, stiffness, scale, divisor := f.constant(math.Float32bits(1)), f.broadcast("stiffness"), f.vector(), f.vector()
	return func(weights operand.Mem) reg.VecPhysical {
		build.VMINPS(weights, one, scale)
		build.VMULPS(stiffness, scale, divisor)
		build.VADDPS(divisor, scale, scale)
		build.VADDPS(one, divisor, divisor)
		build.VDIVPS(divisor, scale, scale)
		return scale
	}
}

func rayResidual() {
	f := begin(avx2, "rayResidual", "(change, dual, measured, weights *float32, count int)")
	change, dual, measured, weights := load("change"), load("dual"), load("measured"), load("weights")
	damping, residual := f.vector(), f.vector()
	f.eachVector(func(i reg.GPVirtual) {
		build.VMOVUPS(element(dual, i), damping)
		build.VDIVPS(element(weights, i), damping, damping)
		build.VMOVUPS(element(change, i), residual)
		build.VSUBPS(element(measured, i), residual, residual)
		build.VSUBPS(damping, residual, residual)
		build.VMOVUPS(residual, element(change, i))
	})
	f.end()
}

func rayAdvance() {
	f := begin(avx2, "rayAdvance", "(change, dual, weights *float32, count int, stiffness, relaxation, lead float32)")
	change, dual, weights := load("change"), load("dual"), load("weights")
	lightness, relaxation, lead, step, ahead := f.lightness(), f.broadcast("relaxation"), f.broadcast("lead"), f.vector(), f.vector()
	f.eachVector(func(i reg.GPVirtual) {
		build.VMULPS(element(change, i), lightness(element(weights, i)), step)
		build.VMOVUPS(element(dual, i), ahead)
		build.VFMADD231PS(lead, step, ahead)
		build.VFMADD213PS(element(dual, i), relaxation, step)
		build.VMOVUPS(ahead, element(change, i))
		build.VMOVUPS(step, element(dual, i))
	})
	f.end()
}
