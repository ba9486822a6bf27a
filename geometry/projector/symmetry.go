package projector

import (
	"cmp"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// orientation is one of the eight symmetries of a square. Under one of them
// any view becomes a view between 0 and 45 degrees.
type orientation uint8

const (
	flipColumns orientation = 1 << iota
	flipRows
	transpose
	orientations = 8
)

// foldedView is a view after its orientation was applied.
type foldedView struct {
	index       int
	orientation orientation
	// cos ≥ sin ≥ 0.
	cos, sin float64
	// middleColumn is where the middle of the grid projects.
	middleColumn float64
}

// These are far below what moves a ray by a float32's precision.
const sameWithin, sameColumnWithin = 1e-11, 1e-8

func fold(index int, angleRad, middleColumn float64) foldedView {
	sin, cos := math.Sincos(angleRad)
	perColumn, perRow := snapToZero(cos), snapToZero(-sin)
	// Ties go to the four orientations of the first half turn, so that it needs no others.
	flipAcross, flipDown := perColumn < 0, perRow <= 0
	view := foldedView{index: index, middleColumn: middleColumn}
	if math.Abs(perRow) > math.Abs(perColumn)+sameWithin {
		view.orientation = transpose
		perColumn, perRow, flipAcross, flipDown = perRow, perColumn, flipDown, flipAcross
	}
	if flipAcross {
		view.orientation |= flipColumns
	}
	if flipDown {
		view.orientation |= flipRows
	}
	view.cos = math.Abs(perColumn)
	view.sin = min(math.Abs(perRow), view.cos)
	return view
}

func snapToZero(value float64) float64 {
	if math.Abs(value) < sameWithin {
		return 0
	}
	return value
}

// shareWeights sorts views into sets that fold onto each other.
func shareWeights(views []foldedView) (sets [][]foldedView) {
	for _, sameAngle := range cluster(views, func(v foldedView) float64 { return v.sin }, sameWithin) {
		sets = append(sets, cluster(sameAngle, func(v foldedView) float64 { return v.middleColumn }, sameColumnWithin)...)
	}
	return sets
}

// inWays cuts the sets into fours, twos and ones. Bundles with the same
// orientations follow each other.
func inWays(sets [][]foldedView) (bundles [][]foldedView) {
	for _, same := range sets {
		slices.SortStableFunc(same, byOrientation)
		for ways := kernel.MaxWays; ways >= 1; ways /= 2 {
			for ; len(same) >= ways; same = same[ways:] {
				bundles = append(bundles, same[:ways])
			}
		}
	}
	slices.SortStableFunc(bundles, compareOrientations)
	return bundles
}

func byOrientation(a, b foldedView) int { return cmp.Compare(a.orientation, b.orientation) }

func compareOrientations(a, b []foldedView) int { return slices.CompareFunc(a, b, byOrientation) }

// cluster sorts views by key, and cuts them into runs whose keys lie within tolerance.
func cluster(views []foldedView, key func(foldedView) float64, tolerance float64) [][]foldedView {
	slices.SortStableFunc(views, func(a, b foldedView) int { return cmp.Compare(key(a), key(b)) })
	var runs [][]foldedView
	for len(views) > 0 {
		end := 1
		for end < len(views) && key(views[end])-key(views[0]) <= tolerance {
			end++
		}
		runs, views = append(runs, views[:end]), views[end:]
	}
	return runs
}
