// Package kernel holds the inner loops of the reconstruction. Each has
// generated assembly for amd64 and arm64, and a Go twin that states what it computes.
package kernel

//go:generate go run -C _gen . -out ../kernel_amd64.s -stubs ../kernel_amd64.go -pkg kernel
//go:generate go run -C _gen ./neon

import (
	"fmt"
	"os"
	"strings"
)

// Set is a family of kernels for one instruction set.
type Set int

// The kernel sets.
const (
	Go Set = iota
	AVX2
	AVX512
	NEON
	setCount
)

// Variable is the environment variable that forces a set.
const Variable = "IMASK_KERNELS"

// Active is the fastest set that this CPU runs, or the one that Variable names.
var Active, errVariable = choose(os.Getenv(Variable), runnableSets())

// Check reports a Variable that cannot be honoured.
func Check() error { return errVariable }

// choose takes the sets that the CPU runs, slowest first.
func choose(name string, runnable []Set) (Set, error) {
	if name == "" {
		return runnable[len(runnable)-1], nil
	}
	var names []string
	for _, set := range runnable {
		if strings.EqualFold(name, set.String()) {
			return set, nil
		}
		names = append(names, set.String())
	}
	return Go, fmt.Errorf("%s is %q, but this CPU runs only %s; correct or unset it", Variable, name, strings.Join(names, ", "))
}

func (s Set) String() string { return [...]string{"go", "avx2", "avx512", "neon"}[s] }

const (
	floatBytes = 4
	avx2Lanes  = 8
)

// lanes is how many floats a set takes at a time. NEON pairs its registers, and so shares the layouts of AVX2.
func (s Set) lanes() int { return [...]int{1, avx2Lanes, 16, avx2Lanes}[s] }

// routines is the assembly of one set. Counts are positive multiples of the lanes.
// Where a routine is nil, as all are in the set Go, its twin runs.
type routines struct {
	// These four are indexed by the number of ways.
	forward                      [MaxWays + 1]forwardRoutine
	back2Tap, back3Tap, backWide [MaxWays + 1]backRoutine

	gather, scatter             func(views, table *float32, sweeps *int64, blocks *int32, count int, lastColumn int32)
	integrate, integrateAdjoint func(table, quads *float32, rowBytes, pixels int)
	interleave, deinterleave    func(quads, a, b, c, d *float32, count int)

	tvPrimal func(image, noisy, right, down, downAbove *float32, count int, weight float32)
	tvStep   func(next, nextLead, last, lastLead, leadBelow, image, below, noisy *float32, part, count int, weight, step, momentum, floor float32)

	tvStackStep func(next, nextLead, last, lastLead, leadBelow, image, below, noisy, before, imageAfter *float32, part, count int,
		weight, step, momentum, floor, weightBefore, weightAfter, stepAfter float32)

	fourierSplit, fourierMerge           func(points, twiddles *float32, span, blocks int)
	fourierSplitTwice, fourierMergeTwice func(points, twiddles *float32, span, blocks int)
	fourierSplitThree, fourierMergeThree func(points, twiddles *float32, span int)
	fourierScale                         func(points, gains *float32, count int)

	// movePoints is indexed by the packing.
	movePoints                 [UnzipAdd + 1]func(dst, src *float32, moves *int32, count int)
	untangle, tangle           func(pairs, points *float32, places *int32, count int)
	sampleSpokes, spreadSpokes spokeRoutine

	transpose, transposeAdd func(dst *float32, dstBytes int, src *float32, srcBytes, dstStep, srcStep, blocks int)
	reverse, reverseAdd     func(dst, srcLast *float32, count int)
	halve                   func(dst, top, bottom *float32, count int, scale float32)
	mixRepeated             func(dst, x, coarse *float32, count int, a, b float32)

	rayResidual func(change, dual, measured, weights *float32, count int)
	rayAdvance  func(change, dual, weights *float32, count int, stiffness, relaxation, lead float32)

	mix2            func(dst, x, y *float32, count int, a, b float32)
	mix3            func(dst, x, y, z *float32, count int, a, b, c float32)
	multiply        func(dst, x, y *float32, count int)
	squaredDistance func(x, y *float32, count int) float32
}

type spokeRoutine func(samples, gains, cells, spokes, weights *float32, rowBytes, count int, first float32)

type forwardRoutine func(sinogram *float32, viewBytes int, bands *[MaxWays]*float32, rowBytes int, lanes *int32,
	start, perBlock, perRow int64, blocks int, ramp int32, scale float32)

type backRoutine func(bands *[MaxWays]*float32, rowBytes int, sinogram *float32, viewBytes int,
	footprints *int64, count, row, tiles, chunks int)

// vectorPart returns how many of count elements a routine takes, in whole
// vectors of the given lanes. The Go twin finishes the rest.
func vectorPart(hasRoutine bool, count, lanes int) int {
	if !hasRoutine {
		return 0
	}
	return count &^ (lanes - 1)
}
