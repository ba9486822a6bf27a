package pipeline

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestSlabsKeepEachSliceOnceAndFarFromAnOpenBorder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		usable := span{first: rapid.IntRange(0, 5).Draw(t, "first")}
		usable.end = usable.first + rapid.IntRange(1, 90).Draw(t, "slices")
		shape := slabShape{margin: rapid.IntRange(1, 3).Draw(t, "margin")}
		shape.slices = 2*shape.margin + rapid.IntRange(1, 12).Draw(t, "core")
		gaps := rapid.SliceOfN(rapid.IntRange(0, 95), 0, 4).Draw(t, "gaps")
		isCoupled := func(index int) bool {
			return index >= usable.first && index < usable.end-1 && !slices.Contains(gaps, index)
		}
		next := usable.first
		for _, slab := range cutSlabs(usable, shape, isCoupled) {
			if slab.core.first != next || slab.core.length() < 1 || slab.whole.length() > shape.slices {
				t.Fatalf("%+v follows slice %d", slab, next)
			}
			if isCoupled(slab.whole.first-1) && slab.core.first-slab.whole.first < shape.margin ||
				isCoupled(slab.whole.end-1) && slab.whole.end-slab.core.end < shape.margin {
				t.Fatalf("%+v lacks a margin", slab)
			}
			for index := slab.whole.first; index < slab.whole.end-1; index++ {
				if !isCoupled(index) {
					t.Fatalf("%+v reaches across the gap after %d", slab, index)
				}
			}
			next = slab.core.end
		}
		if next != usable.end {
			t.Fatalf("the slabs end at %d", next)
		}
	})
}

func TestDistancesFollowTheTableAndStopAtAGap(t *testing.T) {
	layout := newFakeScan(7).layout
	for i, zMM := range []float64{0, 2, 4, 10, 12, 14.5, 17} {
		layout.Planes[i].PositionMM[2], layout.Planes[i].Orientation = zMM, [6]float64{1, 0, 0, 0, 0.8, -0.6}
	}
	if got, want := distancesMM(layout), []float64{2, 2, math.Inf(1), 2, 2.5, 2.5}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestShareThreads(t *testing.T) {
	for _, test := range []struct {
		threads, slabs, slabSlices int
		workerBytes, threadBytes   int64
		want                       []int
	}{
		{2, 12, 1, 10, 0, []int{1, 1}},
		{2, 1, 1, 10, 0, []int{2}},
		{8, 3, 1, 10, 0, []int{3, 3, 2}},
		{8, 99, 1, 50, 0, []int{4, 4}},
		{8, 99, 1, 5000, 0, []int{8}},
		{2, 0, 1, 10, 0, []int{}},
		{8, 99, 16, 10, 0, []int{8}},
		{40, 99, 16, 10, 0, []int{14, 13, 13}},
		{8, 99, 16, 70, 10, []int{3}},
	} {
		bytes := func(threads int) int64 { return test.workerBytes + int64(threads)*test.threadBytes }
		if got := shareThreads(test.threads, test.slabs, test.slabSlices, 100, bytes); !slices.Equal(got, test.want) {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}
