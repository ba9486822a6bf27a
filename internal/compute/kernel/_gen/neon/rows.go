package main

import "slices"

// rowKernels go along rows, element by element.
func rowKernels() {
	routine("mix2", "(dst, x, y *float32, count int, a, b float32)", func() {
		dst, x, y, a, b := parameter("dst"), parameter("x"), parameter("y"), floatParameter("a"), floatParameter("b")
		eachOctet(func() { dst.write(fmla.into(fmul.of(x.read(), a), y.read(), b)) })
	})
	routine("mix3", "(dst, x, y, z *float32, count int, a, b, c float32)", func() {
		dst, x, y, z := parameter("dst"), parameter("x"), parameter("y"), parameter("z")
		a, b, c := floatParameter("a"), floatParameter("b"), floatParameter("c")
		eachOctet(func() { dst.write(fmla.into(fmla.into(fmul.of(x.read(), a), y.read(), b), z.read(), c)) })
	})
	routine("multiply", "(dst, x, y *float32, count int)", func() {
		dst, x, y := parameter("dst"), parameter("x"), parameter("y")
		eachOctet(func() { dst.write(fmul.of(x.read(), y.read())) })
	})
	routine("squaredDistance", "(x, y *float32, count int) float32", func() {
		x, y, sum := parameter("x"), parameter("y"), zeros(2)
		eachOctet(func() {
			difference := fsub.of(x.read(), y.read())
			fmla.into(sum, difference, difference)
		})
		emit("FMOVS F#, "+address(signature.Results().At(0)), sumLanes(sum)[0].register)
	})
	routine("halve", "(dst, top, bottom *float32, count int, scale float32)", func() {
		dst, top, bottom, scale := parameter("dst"), parameter("top"), parameter("bottom"), floatParameter("scale")
		four := func() vector {
			columns := fadd.of(top.read(), bottom.read())
			return faddp.of(columns[:1], columns[1:])
		}
		eachOctet(func() { dst.write(fmul.of(slices.Concat(four(), four()), scale)) })
	})
	routine("mixRepeated", "(dst, x, coarse *float32, count int, a, b float32)", func() {
		dst, x, coarse, a, b := parameter("dst"), parameter("x"), parameter("coarse"), floatParameter("a"), floatParameter("b")
		eachOctet(func() {
			four := coarse.load(0, 1)
			dst.write(fmla.into(fmul.of(x.read(), a), zip(four, four), b))
			coarse.advance(quadBytes)
		})
	})
	routine("rayResidual", "(change, dual, measured, weights *float32, count int)", func() {
		change, dual, measured, weights := parameter("change"), parameter("dual"), parameter("measured"), parameter("weights")
		eachOctet(func() {
			change.write(fsub.of(fsub.of(change.load(0, 2), measured.read()), fdiv.of(dual.read(), weights.read())))
		})
	})
	routine("rayAdvance", "(change, dual, weights *float32, count int, stiffness, relaxation, lead float32)", func() {
		change, dual, weights, lightness := parameter("change"), parameter("dual"), parameter("weights"), rayLightness()
		relaxation, lead := floatParameter("relaxation"), floatParameter("lead")
		eachOctet(func() {
			scaled, old := fmul.of(change.load(0, 2), lightness(weights.read())), dual.load(0, 2)
			change.write(fmla.into(mov.of(old), scaled, lead))
			dual.write(fmla.into(old, scaled, relaxation))
		})
	})
}

func rayLightness() func(weight vector) vector {
	stiffness, one := floatParameter("stiffness"), floatConstant(1)
	stiffer := fadd.of(stiffness, one)
	return func(weight vector) vector {
		weight = fmin.of(weight, one)
		return fdiv.of(fmul.of(weight, stiffer), fadd.of(fmul.of(weight, stiffness), one))
	}
}
