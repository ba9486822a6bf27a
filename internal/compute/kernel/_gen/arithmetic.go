package main

import (
	"fmt"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

// mix sums two or three scaled vectors.
func mix(terms int) {
	vectorNames, factorNames := []string{"x", "y", "z"}[:terms], []string{"a", "b", "c"}[:terms]
	f := begin(avx2, fmt.Sprintf("mix%d", terms), fmt.Sprintf("(dst, %s *float32, count int, %s float32)",
		strings.Join(vectorNames, ", "), strings.Join(factorNames, ", ")))
	dst, sum := load("dst"), f.vector()
	sources, factors := make([]reg.GPVirtual, terms), make([]reg.VecPhysical, terms)
	for term := range terms {
		sources[term], factors[term] = load(vectorNames[term]), f.broadcast(factorNames[term])
	}
	f.eachVector(func(i reg.GPVirtual) {
		build.VMULPS(element(sources[0], i), factors[0], sum)
		for term := 1; term < terms; term++ {
			build.VFMADD231PS(element(sources[term], i), factors[term], sum)
		}
		build.VMOVUPS(sum, element(dst, i))
	})
	f.end()
}

func multiply() {
	f := begin(avx2, "multiply", "(dst, x, y *float32, count int)")
	dst, x, y, product := load("dst"), load("x"), load("y"), f.vector()
	f.eachVector(func(i reg.GPVirtual) {
		build.VMOVUPS(element(x, i), product)
		build.VMULPS(element(y, i), product, product)
		build.VMOVUPS(product, element(dst, i))
	})
	f.end()
}

func squaredDistance() {
	f := begin(avx2, "squaredDistance", "(x, y *float32, count int) float32")
	x, y, difference, sum := load("x"), load("y"), f.vector(), f.zero()
	f.eachVector(func(i reg.GPVirtual) {
		build.VMOVUPS(element(x, i), difference)
		build.VSUBPS(element(y, i), difference, difference)
		build.VFMADD231PS(difference, difference, sum)
	})
	f.sumLanes(sum, difference)
	build.VZEROUPPER()
	build.Store(sum.AsX(), build.ReturnIndex(0))
	build.RET()
}
