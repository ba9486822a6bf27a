package likeness

import (
	"image"
	"math"
)

// fit is a move, and the share of the misfit that is left after it.
type fit struct {
	move  Move
	share float64
}

// isClearlyLess asks for more than chance gives among the many moves tried.
func isClearlyLess(misfit, than float64) bool {
	const mostShare, leastGainHU = 0.75, 5
	return misfit < mostShare*than && than-misfit > leastGainHU*leastGainHU
}

// planeSearch tries moves within the plane, on a few slices.
type planeSearch struct {
	ours, theirs []picture
	points       []image.Point
}

func (s *planeSearch) add(ours, theirs picture) {
	const pointsAcross, pixelsPerRadius = 64, 256
	size := max(ours.columns, ours.rows)
	radius := max(1, min(size/pixelsPerRadius, 2))
	s.ours, s.theirs = append(s.ours, ours.smoothed(radius)), append(s.theirs, theirs.smoothed(radius))
	s.points = ours.field((size+pointsAcross-1)/pointsAcross, 2*radius)
}

func (s *planeSearch) misfit(move Move) float64 {
	var sums differenceSums
	for i, ours := range s.ours {
		for _, point := range s.points {
			from := point.Sub(image.Pt(move.Shift[0], move.Shift[1]))
			if move.Mirror[0] {
				from.X = ours.columns - 1 - from.X
			}
			if move.Mirror[1] {
				from.Y = ours.rows - 1 - from.Y
			}
			sums.add(ours.at(from) - s.theirs[i].at(point))
		}
	}
	return sums.variance()
}

// contrast is the misfit of a blank image.
func (s *planeSearch) contrast() float64 {
	var sums differenceSums
	for _, theirs := range s.theirs {
		for _, point := range s.points {
			sums.add(theirs.at(point))
		}
	}
	return sums.variance()
}

// best prefers no move to a shift, and a shift to a mirror image, since a body is nearly symmetric.
func (s *planeSearch) best() fit {
	var best Move
	unmoved := s.misfit(best)
	least := unmoved
	for _, mirror := range [][3]bool{{}, {true}, {false, true}, {true, true}} {
		if move, misfit := s.bestShift(mirror); isClearlyLess(misfit, least) {
			best, least = move, misfit
		}
	}
	if best == (Move{}) {
		return fit{share: 1}
	}
	return fit{best, least / unmoved}
}

// bestShift looks far, since the axis that a fault mirrors about need not be the
// image's middle, and then ever closer around the best so far.
func (s *planeSearch) bestShift(mirror [3]bool) (best Move, least float64) {
	best, least = Move{Mirror: mirror}, math.Inf(1)
	for step, reach := max(1, max(s.ours[0].columns, s.ours[0].rows)/16), 4; step > 0; step, reach = step/2, 2 {
		around := best.Shift
		for y := -reach; y <= reach; y++ {
			for x := -reach; x <= reach; x++ {
				move := Move{mirror, [3]int{around[0] + x*step, around[1] + y*step}}
				if misfit := s.misfit(move); misfit < least {
					best, least = move, misfit
				}
			}
		}
	}
	return best, least
}

// depthSearch tries moves through the slices, on their thumbnails.
type depthSearch struct{ ours, theirs map[int][]float32 }

func (s depthSearch) best(first, end int) fit {
	const samples = 12
	sampled, best := spread(first, end, samples), fit{share: 1}
	for _, mirrors := range []bool{false, true} {
		found := fit{share: 1}
		for shift := -len(s.theirs); shift <= len(s.theirs); shift++ {
			var moved, unmoved differenceSums
			met := 0
			for _, index := range sampled {
				to := index + shift
				if mirrors {
					to = first + end - 1 - index + shift
				}
				for i, theirs := range s.theirs[to] {
					moved.add(s.ours[index][i] - theirs)
					unmoved.add(s.ours[index][i] - s.theirs[index][i])
				}
				met += min(len(s.theirs[to]), 1)
			}
			if 2*met > len(sampled) && isClearlyLess(moved.variance(), best.share*unmoved.variance()) &&
				moved.variance() < found.share*unmoved.variance() {
				found = fit{Move{[3]bool{2: mirrors}, [3]int{2: shift}}, moved.variance() / unmoved.variance()}
			}
		}
		if found.share < best.share {
			best = found
		}
	}
	return best
}
