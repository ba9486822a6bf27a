package rawscan

import (
	"math"
	"slices"
)

var (
	notMeasured = float32(math.NaN())
	opaque      = float32(math.Inf(1))
)

// markUnresponsive marks the columns that the flat field hardly reaches.
func markUnresponsive(dead []bool, beam []float32) {
	const leastShare = 0.02
	least := leastShare * quantile(slices.Clone(beam), 0.9)
	for column, count := range beam {
		dead[column] = !(count > least)
	}
}

func (s sinogram) markAlwaysMissing(dead []bool) {
	for column := range dead {
		view := 0
		for view < s.views && !isFinite(s.values[view*s.columns+column]) {
			view++
		}
		dead[column] = dead[column] || view == s.views
	}
}

// eachRun visits every run of marked places, with the places beside it. At an
// end, the one neighbour stands for both. It reports false if all are marked.
func eachRun(count int, isMarked func(int) bool, visit func(first, end, left, right int)) bool {
	for first := 0; first < count; first++ {
		if !isMarked(first) {
			continue
		}
		end := first + 1
		for end < count && isMarked(end) {
			end++
		}
		switch {
		case first == 0 && end == count:
			return false
		case first == 0:
			visit(first, end, end, end)
		case end == count:
			visit(first, end, first-1, first-1)
		default:
			visit(first, end, first-1, end)
		}
		first = end
	}
	return true
}

// between interpolates a line at column from its values at left and right.
func between(line []float32, left, right, column int) float32 {
	if left == right {
		return line[left]
	}
	return line[left] + (line[right]-line[left])*float32(column-left)/float32(right-left)
}

func (s sinogram) fillColumns(dead []bool) {
	eachRun(s.columns, func(column int) bool { return dead[column] }, func(first, end, left, right int) {
		for view := range s.views {
			for column, line := first, s.view(view); column < end; column++ {
				line[column] = between(line, left, right, column)
			}
		}
	})
}

// fillMissing interpolates what is not finite. A kind that is not to be filled counts as air.
func (s sinogram) fillMissing(fillsNaN, fillsOpaque bool) error {
	for view := range s.views {
		line := s.view(view)
		isUsable := eachRun(len(line), func(column int) bool { return !isFinite(line[column]) }, func(first, end, left, right int) {
			for column := first; column < end; column++ {
				switch isOpaque := line[column] == opaque; {
				case isOpaque && !fillsOpaque, !isOpaque && !fillsNaN:
					line[column] = 0
				case isOpaque && end-first > 1:
					// Where the sample stops every photon, it is no thinner than beside that.
					line[column] = max(line[left], line[right])
				default:
					line[column] = between(line, left, right, column)
				}
			}
		})
		if !isUsable {
			return blankViewError{view}
		}
	}
	return nil
}

// isOnAxis spares a wire on the axis, which stays in one column as a fault does.
func isOnAxis(column int, axisColumn float64) bool { return math.Abs(float64(column)-axisColumn) < 1.5 }

// erraticColumns finds stuck and wayward pixels, alone or in pairs: those that
// stand out from both sides by far more than their neighbours do.
func (s sinogram) erraticColumns(size scale, axisColumn float64) []bool {
	const sampledViews, reach, neighbourhood, leastExcess = 64, 2, 8, 0.02
	views := spreadIndices(s.views, sampledViews)
	excess, slope := make([]float32, s.columns), make([]float32, s.columns)
	for _, view := range views {
		line := s.view(view)
		for column, value := range line {
			// Past an end, the columns further in are the nearest witnesses.
			at := func(step int) float32 {
				if other := column + step; other >= 0 && other < len(line) {
					return line[other]
				}
				return line[min(max(column-2*step, 0), len(line)-1)]
			}
			excess[column] += abs(value-medianOfFive(at(-reach), at(-1), value, at(1), at(reach))) / float32(len(views))
			slope[column] += abs(at(reach)-at(-reach)) / float32(len(views))
		}
	}
	dead := make([]bool, s.columns)
	least := max(leastExcess*size.unit(), 3*size.noise)
	for column, own := range excess {
		if own > least && own > slope[column] && !isOnAxis(column, axisColumn) {
			around := slices.Clone(excess[max(column-neighbourhood, 0):min(column+neighbourhood+1, s.columns)])
			dead[column] = own > 6*median(around)
		}
	}
	return dead
}

func medianOfFive(a, b, c, d, e float32) float32 {
	low, high := max(min(a, b), min(d, e)), min(max(a, b), max(d, e))
	return max(min(low, high), min(max(low, high), c))
}

// removeSpots replaces samples that are far brighter than those around them in
// their view and in the views before and after, as a stray gamma ray leaves them.
func (s sinogram) removeSpots(size scale) {
	const leastDepth, noiseMargin, spreadMargin = 0.05, 4, 3
	least := max(leastDepth*size.unit(), noiseMargin*size.noise)
	if s.views < 3 || s.columns < 3 {
		return
	}
	// At an edge, the one neighbour stands for both.
	beside := func(index, count int) (int, int) {
		return max(index-1, 1-index), min(index+1, 2*count-3-index)
	}
	for view := range s.views {
		earlier, later := beside(view, s.views)
		before, line, after := s.view(earlier), s.view(view), s.view(later)
		for column, value := range line {
			if before[column]-value < least || after[column]-value < least {
				continue
			}
			left, right := beside(column, s.columns)
			around := [8]float32{
				before[left], before[column], before[right], line[left], line[right], after[left], after[column], after[right],
			}
			slices.Sort(around[:])
			if middle := (around[3] + around[4]) / 2; middle-value > max(least, spreadMargin*(around[5]-around[2])) {
				line[column] = middle
			}
		}
	}
}
