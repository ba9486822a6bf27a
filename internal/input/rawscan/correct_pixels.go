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

// widestFault is the most neighbouring columns that are taken for one fault of the detector.
const widestFault = 3

// flankBend returns how far the columns just outside left and right turn away from the line through those two.
func flankBend(line []float32, left, right int) float32 {
	slope := (line[right] - line[left]) / float32(right-left)
	return abs(line[left]-line[left-1]-slope) + abs(line[right+1]-line[right]-slope)
}

// erraticColumns finds stuck and wayward pixels: those that lie, on average,
// far from a line through the columns beside them, while those run smoothly.
func (s sinogram) erraticColumns(size scale, axisColumn float64) []bool {
	const sampledViews, pad, leastExcess, bendMargin = 48, 2, 0.02, 1.5
	var lines [][]float32
	for _, view := range spreadIndices(s.views, sampledViews) {
		// Past an end, the columns further in are the nearest witnesses.
		line, last := s.view(view), s.columns-1
		lines = append(lines, slices.Concat([]float32{line[4], line[3]}, line, []float32{line[last-3], line[last-4]}))
	}
	least := max(leastExcess*size.unit(), 3*size.noise) * float32(len(lines))
	isErratic := func(left, right int) bool {
		var bend float32
		for column := left + 1; column < right; column++ {
			var excess float32
			for _, line := range lines {
				excess += abs(line[column] - between(line, left, right, column))
			}
			if excess <= least || isOnAxis(column-pad, axisColumn) {
				return false
			}
			for i := 0; column == left+1 && i < len(lines); i++ {
				bend += flankBend(lines[i], left, right)
			}
			if excess <= bendMargin*bend {
				return false
			}
		}
		return true
	}
	dead := make([]bool, s.columns)
	for width := 1; width <= widestFault; width++ {
		for first := 0; first+width <= s.columns; first++ {
			if isErratic(pad+first-1, pad+first+width) {
				copy(dead[first:], slices.Repeat([]bool{true}, width))
			}
		}
	}
	return dead
}
