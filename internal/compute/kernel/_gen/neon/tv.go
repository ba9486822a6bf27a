package main

func tvKernels() {
	routine("tvPrimal", "(image, noisy, right, down, downAbove *float32, count int, weight float32)", func() {
		image, noisy, right, down, downAbove := parameter("image"), parameter("noisy"), parameter("right"), parameter("down"), parameter("downAbove")
		weight, zero := floatParameter("weight"), zeros(1)
		eachOctet(func() { image.write(primal(noisy.read(), right, down, downAbove.read(), weight, zero)) })
	})
	const rows, factors = "(next, nextLead, last, lastLead, leadBelow, image, below, noisy", " *float32, part, count int, weight, step, momentum, floor"
	routine("tvStep", rows+factors+" float32)", func() { tvStep(false) })
	routine("tvStackStep", rows+", before, imageAfter"+factors+", weightBefore, weightAfter, stepAfter float32)", func() { tvStep(true) })
}

// primal adds the weighted divergence of the dual to noisy, and cuts off below zero.
func primal(noisy vector, right, down *register, downAbove, weight, zero vector) vector {
	left := right.load(-floatBytes, 2)
	divergence := fadd.of(fsub.of(right.read(), left), fsub.of(down.read(), downAbove))
	return fmax.of(fmla.into(noisy, divergence, weight), zero)
}

func tvStep(inStack bool) {
	const right, down, onward = 0, 1, 2
	weight, step, momentum, floor, zero := floatParameter("weight"), floatParameter("step"), floatParameter("momentum"), floatParameter("floor"), zeros(1)
	var before, imageAfter *register
	var weightBefore, weightAfter, stepAfter vector
	axes := 2
	if inStack {
		axes, before, imageAfter = 3, parameter("before"), parameter("imageAfter")
		weightBefore, weightAfter, stepAfter = floatParameter("weightBefore"), floatParameter("weightAfter"), floatParameter("stepAfter")
	}
	partBytes := parameter("part").times(floatBytes)
	parts := func(name string) []*register { return parameter(name).rows(partBytes, axes) }
	next, nextLead, last, lastLead, leadBelow := parts("next"), parts("nextLead"), parts("last"), parts("lastLead"), parts("leadBelow")
	image, below, noisy := parameter("image"), parameter("below"), parameter("noisy")
	eachOctet(func() {
		dual, value := []vector{lastLead[right].read(), lastLead[down].read()}, noisy.read()
		if inStack {
			fmla.into(value, leadBelow[onward].read(), weightAfter)
			fmls.into(value, before.read(), weightBefore)
		}
		value = primal(value, leadBelow[right], leadBelow[down], dual[down], weight, zero)
		below.write(value)
		beside, here := image.load(floatBytes, 2), image.read()
		fmla.into(dual[right], fsub.of(beside, here), step)
		fmla.into(dual[down], fsub.of(value, here), step)
		if inStack {
			dual = append(dual, fmla.into(lastLead[onward].read(), fsub.of(imageAfter.read(), here), stepAfter))
		}
		squared := fmul.of(dual[right], dual[right])
		for _, component := range dual[down:] {
			fmla.into(squared, component, component)
		}
		shrink := inverseRoot(fmax.of(squared, floor))
		for axis, component := range dual {
			fmul.into(component, component, shrink)
			nextLead[axis].write(fmla.into(mov.of(component), fsub.of(component, last[axis].read()), momentum))
			next[axis].write(component)
		}
	})
}

// inverseRoot takes two Newton steps, which bring an estimate of 8 bits to full precision.
func inverseRoot(v vector) vector {
	estimate := frsqrte.of(v)
	for range 2 {
		fmul.into(estimate, estimate, frsqrts.of(fmul.of(estimate, estimate), v))
	}
	return estimate
}
