//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func runnableSets() []Set {
	switch x86 := cpu.X86; {
	case !x86.HasAVX2 || !x86.HasFMA:
		return []Set{Go}
	case x86.HasAVX512F && x86.HasAVX512DQ && x86.HasAVX512VL:
		return []Set{Go, AVX2, AVX512}
	}
	return []Set{Go, AVX2}
}

var assembly = [setCount]routines{AVX2: avx2Routines(), AVX512: avx512Routines()}

func avx2Routines() routines {
	return routines{
		forward:  [...]forwardRoutine{1: forward1WayAVX2, 2: forward2WayAVX2, 4: forward4WayAVX2},
		back2Tap: [...]backRoutine{1: back2Tap1WayAVX2, 2: back2Tap2WayAVX2, 4: back2Tap4WayAVX2},
		back3Tap: [...]backRoutine{1: back3Tap1WayAVX2, 2: back3Tap2WayAVX2, 4: back3Tap4WayAVX2},
		backWide: [...]backRoutine{1: backWide1WayAVX2, 2: backWide2WayAVX2, 4: backWide4WayAVX2},
		gather:   gatherAVX2, scatter: scatterAVX2,
		integrate: integrateAVX2, integrateAdjoint: integrateAdjointAVX2,
		interleave: interleaveAVX2, deinterleave: deinterleaveAVX2,
		tvPrimal: tvPrimalAVX2, tvStep: tvStepAVX2, tvStackStep: tvStackStepAVX2,
		fourierSplit: fourierSplitAVX2, fourierMerge: fourierMergeAVX2, fourierScale: fourierScaleAVX2,
		fourierSplitTwice: fourierSplitTwiceAVX2, fourierMergeTwice: fourierMergeTwiceAVX2,
		fourierSplitThree: fourierSplitThreeAVX2, fourierMergeThree: fourierMergeThreeAVX2,
		movePoints: [...]func(dst, src *float32, moves *int32, count int){movePointsPlainAVX2, movePointsZipAVX2, movePointsUnzipAddAVX2},
		untangle:   untangleAVX2, tangle: tangleAVX2, sampleSpokes: sampleSpokesAVX2, spreadSpokes: spreadSpokesAVX2,
		transpose: transposeAVX2, transposeAdd: transposeAddAVX2,
		reverse: reverseAVX2, reverseAdd: reverseAddAVX2,
		halve: halveAVX2, mixRepeated: mixRepeatedAVX2,
		rayResidual: rayResidualAVX2, rayAdvance: rayAdvanceAVX2,
		mix2: mix2AVX2, mix3: mix3AVX2, multiply: multiplyAVX2, squaredDistance: squaredDistanceAVX2,
	}
}

func avx512Routines() routines {
	r := avx2Routines()
	r.forward = [...]forwardRoutine{1: forward1WayAVX512, 2: forward2WayAVX512, 4: forward4WayAVX512}
	r.back2Tap = [...]backRoutine{1: back2Tap1WayAVX512, 2: back2Tap2WayAVX512, 4: back2Tap4WayAVX512}
	r.back3Tap = [...]backRoutine{1: back3Tap1WayAVX512, 2: back3Tap2WayAVX512, 4: back3Tap4WayAVX512}
	r.gather, r.scatter = gatherAVX512, scatterAVX512
	r.tvPrimal, r.tvStep, r.tvStackStep = tvPrimalAVX512, tvStepAVX512, tvStackStepAVX512
	r.fourierSplit, r.fourierMerge, r.fourierScale = fourierSplitAVX512, fourierMergeAVX512, fourierScaleAVX512
	r.fourierSplitTwice, r.fourierMergeTwice = fourierSplitTwiceAVX512, fourierMergeTwiceAVX512
	r.fourierSplitThree, r.fourierMergeThree = fourierSplitThreeAVX512, fourierMergeThreeAVX512
	return r
}
