//go:build !purego

package kernel

// runnableSets asks nothing of the CPU, because Go itself needs NEON on arm64.
func runnableSets() []Set { return []Set{Go, NEON} }

var assembly = [setCount]routines{NEON: {
	forward:  [...]forwardRoutine{1: forward1WayNEON, 2: forward2WayNEON, 4: forward4WayNEON},
	back2Tap: [...]backRoutine{1: back2Tap1WayNEON, 2: back2Tap2WayNEON, 4: back2Tap4WayNEON},
	back3Tap: [...]backRoutine{1: back3Tap1WayNEON, 2: back3Tap2WayNEON, 4: back3Tap4WayNEON},
	backWide: [...]backRoutine{1: backWide1WayNEON, 2: backWide2WayNEON, 4: backWide4WayNEON},
	gather:   gatherNEON, scatter: scatterNEON,
	integrate: integrateNEON, integrateAdjoint: integrateAdjointNEON,
	interleave: interleaveNEON, deinterleave: deinterleaveNEON,
	tvPrimal: tvPrimalNEON, tvStep: tvStepNEON, tvStackStep: tvStackStepNEON,
	fourierSplit: fourierSplitNEON, fourierMerge: fourierMergeNEON, fourierScale: fourierScaleNEON,
	fourierSplitTwice: fourierSplitTwiceNEON, fourierMergeTwice: fourierMergeTwiceNEON,
	fourierSplitThree: fourierSplitThreeNEON, fourierMergeThree: fourierMergeThreeNEON,
	movePoints: [...]func(dst, src *float32, moves *int32, count int){movePointsPlainNEON, movePointsZipNEON, movePointsUnzipAddNEON},
	untangle:   untangleNEON, tangle: tangleNEON, sampleSpokes: sampleSpokesNEON, spreadSpokes: spreadSpokesNEON,
	transpose: transposeNEON, transposeAdd: transposeAddNEON,
	reverse: reverseNEON, reverseAdd: reverseAddNEON,
	halve: halveNEON, mixRepeated: mixRepeatedNEON,
	rayResidual: rayResidualNEON, rayAdvance: rayAdvanceNEON,
	mix2: mix2NEON, mix3: mix3NEON, multiply: multiplyNEON, squaredDistance: squaredDistanceNEON,
}}

var coneAssembly = [setCount]coneRoutines{NEON: {
	castShadows: castShadowsNEON, collectShadows: collectShadowsNEON,
	rowsToPillars: rowsToPillarsNEON, pillarsToRows: pillarsToRowsNEON, addProduct: addProductNEON,
}}
