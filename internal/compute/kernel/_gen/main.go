// Command _gen writes the assembly of package kernel. It is a module of its
// own so that users of imask-dicom do not depend on avo.
package main

import (
	"flag"

	"github.com/mmcloughlin/avo/build"
)

func main() {
	build.ConstraintExpr("amd64,!purego")
	if flag.Parse(); *wantsCone {
		coneKernels()
		build.Generate()
		return
	}
	constants := crossingConstants()
	for _, set := range []isa{avx2, avx512} {
		for _, ways := range []int{1, 2, 4} {
			forward(set, ways)
			if set == avx2 {
				backInLane(ways)
			} else {
				backTiles(set, ways, 2)
			}
			backTiles(set, ways, 3)
		}
		gather(set, constants)
		scatter(set, constants)
		tvPrimal(set)
		tvStep(set)
		tvStackStep(set)
		butterflies(set, "Split", splitButterfly)
		butterflies(set, "Merge", mergeButterfly)
		twoStages(set, "Split", splitButterfly, false)
		twoStages(set, "Merge", mergeButterfly, true)
		threeStage(set, "Split", false)
		threeStage(set, "Merge", true)
		scaleLanes(set)
	}
	// The rest is bound by memory or by short rows, and gains nothing from wider vectors.
	for _, ways := range []int{1, 2, 4} {
		backWide(ways)
	}
	for _, add := range []bool{false, true} {
		transpose(add)
		reverse(add)
	}
	for _, packing := range []string{"Plain", "Zip", "UnzipAdd"} {
		movePoints(packing)
	}
	tangle("untangle", false)
	tangle("tangle", true)
	sampleSpokes()
	spreadSpokes()
	integrate()
	integrateAdjoint()
	interleave("interleave", true)
	interleave("deinterleave", false)
	mix(2)
	mix(3)
	multiply()
	rayResidual()
	rayAdvance()
	squaredDistance()
	halve()
	mixRepeated()
	build.Generate()
}
