// Package likeness compares a reconstruction with the scanner's own images of
// the same scan, and finds out whether a mirror image or a shift would fit better.
package likeness

import (
	"math"
	"slices"
)

// Pair is two series in HU on the same pixels, whose slices count alike.
type Pair struct {
	Columns, Rows int
	// Theirs has Count slices, of which Ours has those from First up to End.
	Count, First, End int
	// Ours and Theirs fill in a slice, row by row.
	Ours, Theirs func(index int, hu []float32) error
}

// Result says how well they agree.
type Result struct {
	// MeanHU and RMSHU are of ours less theirs, inside the circle that a scanner
	// fills, wherever either shows more than air.
	MeanHU, RMSHU float64
	// Better is the zero value if no move of our images fits clearly better than none.
	Better Move
	// Unlike is set when no move makes them look like one patient.
	Unlike bool
}

// Move mirrors our images about their middle, and then shifts them. Its axes
// run along a row, down a column and through the slices.
type Move struct {
	Mirror [3]bool
	Shift  [3]int
}

// Mirrors reports whether any axis is reversed.
func (m Move) Mirrors() bool { return m.Mirror != [3]bool{} }

// Compare reads each slice once, and keeps only a few at their full size.
func Compare(pair Pair) (Result, error) {
	const (
		planeSamples = 5
		// Slices this far beyond ours can still show a shift along the body.
		margin = 32
	)
	ours, theirs := newPicture(pair.Columns, pair.Rows), newPicture(pair.Columns, pair.Rows)
	field := ours.field(1, 0)
	var sums differenceSums
	var planes planeSearch
	along := depthSearch{ours: map[int][]float32{}, theirs: map[int][]float32{}}
	sampled := spread(pair.First, pair.End, planeSamples)
	for index := max(pair.First-margin, 0); index < min(pair.End+margin, pair.Count); index++ {
		if err := pair.Theirs(index, theirs.hu); err != nil {
			return Result{}, err
		}
		along.theirs[index] = theirs.thumbnail()
		if index < pair.First || index >= pair.End {
			continue
		}
		if err := pair.Ours(index, ours.hu); err != nil {
			return Result{}, err
		}
		along.ours[index] = ours.thumbnail()
		for _, at := range field {
			const airHU = -900
			if a, b := ours.at(at), theirs.at(at); max(a, b) > airHU {
				sums.add(a - b)
			}
		}
		if slices.Contains(sampled, index) {
			planes.add(ours, theirs)
		}
	}
	result := Result{MeanHU: sums.mean(), RMSHU: math.Sqrt(sums.variance() + sums.mean()*sums.mean())}
	// One fault can make another move fit a little better too, so only the best is named.
	best := planes.best()
	if deep := along.best(pair.First, pair.End); deep.share < best.share {
		best = deep
	}
	const unlikeShare = 0.25
	result.Better = best.move
	result.Unlike = best.share*planes.misfit(Move{}) > unlikeShare*planes.contrast()
	return result, nil
}

// spread returns the middles of so many equal parts of a range.
func spread(first, end, parts int) []int {
	indices := make([]int, parts)
	for part := range indices {
		indices[part] = first + (2*part+1)*(end-first)/(2*parts)
	}
	return slices.Compact(indices)
}

type differenceSums struct{ count, sum, squares float64 }

func (s *differenceSums) add(difference float32) {
	value := float64(difference)
	s.count, s.sum, s.squares = s.count+1, s.sum+value, s.squares+value*value
}

func (s differenceSums) mean() float64 { return s.sum / max(s.count, 1) }

// variance is the measure of a misfit, since an offset in HU says nothing of place.
func (s differenceSums) variance() float64 {
	return max(s.squares/max(s.count, 1)-s.mean()*s.mean(), 0)
}
