package ctpd

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
)

// withoutCopies drops each view that repeats another's number, place and values.
func withoutCopies(ctx context.Context, views []*view) (kept []*view, copies []string) {
	byNumber := make(map[int]*view, len(views))
	for _, v := range views {
		switch first := byNumber[v.number]; {
		case v.fault != nil:
		case first == nil:
			byNumber[v.number] = v
		case v.isCopyOf(ctx, first):
			copies = append(copies, v.path)
			continue
		}
		kept = append(kept, v)
	}
	return kept, copies
}

func (v *view) isCopyOf(ctx context.Context, other *view) bool {
	if v.seriesUID != other.seriesUID || v.setup != other.setup || v.angleRad != other.angleRad || v.zMM != other.zMM ||
		v.slope != other.slope || v.intercept != other.intercept {
		return false
	}
	size := v.setup.Value().channels * v.setup.Value().rows
	ours, theirs := geometry.HelixReadings{Stored: make([]uint16, size)}, geometry.HelixReadings{Stored: make([]uint16, size)}
	return v.read(ctx, &ours) == nil && other.read(ctx, &theirs) == nil && slices.Equal(ours.Stored, theirs.Stored)
}

// checkNumbers returns the step of the views' numbers, which is 1 unless a scan was thinned evenly.
func checkNumbers(sorted []*view) (step int, err error) {
	step = math.MaxInt
	for i := 1; i < len(sorted); i++ {
		before, after := sorted[i-1], sorted[i]
		if step = min(step, after.number-before.number); step == 0 {
			return 0, fmt.Errorf("doubled view: %s and %s are both view %d, but differ; remove one", before.path, after.path, after.number)
		}
	}
	for i := 1; i < len(sorted); i++ {
		if before := sorted[i-1]; sorted[i].number != before.number+step {
			span := (sorted[len(sorted)-1].number-sorted[0].number+step-1)/step + 1
			return 0, fmt.Errorf("missing view: number %d should follow %s (%d of %d are missing); copy or download the scan again",
				before.number+step, before.path, span-len(sorted), span)
		}
	}
	return step, nil
}

// countViewsPerTurn goes by the header, unless that is silent or the views were
// thinned: then it goes by their angles, and returns a sentence that says so.
func countViewsPerTurn(views []*view) (count int, assumption string) {
	stated := views[0].description.Value().viewsPerTurn
	measured := 2 * math.Pi / meanStepRad(views)
	if !(measured < math.MaxUint16) {
		return stated, ""
	}
	count = int(math.Round(measured))
	thinning := math.Round(float64(stated) / measured)
	switch {
	case stated == 0:
		return count, fmt.Sprintf("The headers do not give the number of views a turn; the %d that their angles show were taken.", count)
	case thinning > 1 && math.Abs(thinning*measured/float64(stated)-1) < 0.02:
		return count, fmt.Sprintf("Only one view in %g is there, %d of the %d a turn; the others were taken as left out on purpose.", thinning, count, stated)
	}
	return stated, ""
}

// meanStepRad leaves out the jumps between the stations of an axial scan.
func meanStepRad(views []*view) float64 {
	var steps []float64
	for i := 1; i < len(views); i++ {
		steps = append(steps, math.Abs(math.Remainder(views[i].angleRad-views[i-1].angleRad, 2*math.Pi)))
	}
	slices.Sort(steps)
	var sum, count float64
	for _, step := range steps {
		if math.Abs(step/steps[len(steps)/2]-1) <= stepTolerance {
			sum, count = sum+step, count+1
		}
	}
	return sum / count
}
