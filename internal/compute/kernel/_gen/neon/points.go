package main

// The size and byte offsets of kernel.Move.
const moveFrom, moveTo, moveGain, moveBytes = 0, 4, 8, 12

const partQuads = partBytes / quadBytes

func pointKernels() {
	movePoints("Plain", func(to *register, point vector) { to.store(0, point) })
	movePoints("Zip", func(to *register, point vector) {
		for i := range partQuads {
			to.store(i*octetBytes, zip(point.quad(i), point.quad(partQuads+i)))
		}
	})
	movePoints("UnzipAdd", func(to *register, point vector) {
		var even, odd vector
		for i := range partQuads {
			even, odd = append(even, point[2*i]), append(odd, point[2*i+1])
		}
		to.putComplex(0, complexVector{uzp1.of(even, odd), uzp2.of(even, odd)}, true)
	})
	eachMirror("untangle", func(pair, own, mirror *register) {
		z, m := own.loadComplex(0, partQuads), mirror.loadComplex(0, partQuads)
		pair.putComplex(0, complexVector{fadd.of(z.re, m.re), fsub.of(z.im, m.im)}, false)
		pair.putComplex(pointBytes, complexVector{fadd.of(z.im, m.im), fsub.of(m.re, z.re)}, false)
	})
	eachMirror("tangle", func(pair, own, mirror *register) {
		for bytes := 0; bytes < partBytes; bytes += octetBytes {
			a, b := pair.loadComplex(bytes, 2), pair.loadComplex(pointBytes+bytes, 2)
			own.putComplex(bytes, complexVector{fsub.of(a.re, b.im), fadd.of(a.im, b.re)}, true)
			mirror.putComplex(bytes, complexVector{fadd.of(a.re, b.im), fsub.of(b.re, a.im)}, true)
		}
	})
}

func movePoints(packing string, store func(to *register, point vector)) {
	routine("movePoints"+packing, "(dst, src *float32, moves *int32, count int)", func() {
		dst, src, move := parameter("dst"), parameter("src"), parameter("moves")
		repeat(parameter("count"), func() {
			point := src.plusFloats(move.int32At(moveFrom)).load(0, 2*partQuads)
			store(dst.plusFloats(move.int32At(moveTo)), fmul.into(point, point, move.loadLanes(moveGain, 1).lane(0)))
			move.advance(moveBytes)
		})
	})
}

func eachMirror(name string, body func(pair, own, mirror *register)) {
	routine(name, "(pairs, points *float32, places *int32, count int)", func() {
		pair, points, places := parameter("pairs"), parameter("points"), parameter("places")
		repeat(parameter("count"), func() {
			body(pair, points.plusFloats(places.int32At(0)), points.plusFloats(places.int32At(4)))
			pair.advance(2 * pointBytes)
			places.advance(8)
		})
	})
}
