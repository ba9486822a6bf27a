package geometry

import "math"

// A narrow overlap can match by chance, so each candidate is charged this share
// of the whole profiles' variation. One pair of views needs a higher charge than many.
const (
	opposedPrior = 2e-4
	seamPrior    = 2e-2
)

// profilePair is two profiles that should mirror each other about the axis. NaN marks a missing ray.
type profilePair struct{ first, second []float32 }

// mirrorPairs holds the pairs of each of some detector rows.
type mirrorPairs [][]profilePair

// mirrorMatch says how well the pairs mirror each other about a column.
type mirrorMatch struct {
	column float64
	// squares sums the squared differences in the overlap, and variation the
	// squared deviations of both profiles from the row's mean.
	squares, variation float64
	meanSquare         float64
	// mismatch is 0 for perfect mirror images and about 1 for unrelated profiles.
	mismatch float64
}

func (m mirrorPairs) columns() int { return len(m[0][0].first) }

// compare mirrors about column doubled/2, which needs no interpolation and so
// leaves the noise the same for every candidate.
func (m mirrorPairs) compare(doubled int) mirrorMatch {
	match := mirrorMatch{column: float64(doubled) / 2}
	total := 0.0
	for _, pairs := range m {
		var count, sum, sumOfSquares float64
		for _, pair := range pairs {
			for column := max(0, doubled-len(pair.first)+1); column <= min(doubled, len(pair.first)-1); column++ {
				a, b := float64(pair.first[column]), float64(pair.second[doubled-column])
				if difference := a - b; !math.IsNaN(difference) {
					match.squares += difference * difference
					count, sum, sumOfSquares = count+1, sum+a+b, sumOfSquares+a*a+b*b
				}
			}
		}
		if count > 0 {
			match.variation += sumOfSquares - sum*sum/(2*count)
			total += count
		}
	}
	match.meanSquare, match.mismatch = match.squares/total, match.squares/match.variation
	return match
}

// search tries every column on binned profiles, and refines the best.
func (m mirrorPairs) search(leastOverlap int, prior float64) (mirrorMatch, bool) {
	const coarseColumns, leastBins = 200, 6
	factor := (m.columns() + coarseColumns - 1) / coarseColumns
	coarse := m.binned(factor)
	charge := prior * coarse.compare(coarse.columns()-1).variation
	margin := max(leastOverlap/factor, leastBins) - 1
	best, bestScore := -1, math.Inf(1)
	for doubled := margin; doubled <= 2*(coarse.columns()-1)-margin; doubled++ {
		match := coarse.compare(doubled)
		if score := (match.squares + charge) / match.variation; match.variation > 0 && score < bestScore {
			best, bestScore = doubled, score
		}
	}
	if best < 0 {
		return mirrorMatch{}, false
	}
	return m.refine(best*factor+factor-1, leastOverlap)
}

// refine walks downhill from column doubled/2, and fits a parabola to the bottom.
func (m mirrorPairs) refine(doubled, leastOverlap int) (mirrorMatch, bool) {
	left, here, right := m.compare(doubled-1), m.compare(doubled), m.compare(doubled+1)
	for doubled >= leastOverlap-1 && doubled <= 2*m.columns()-1-leastOverlap {
		switch curvature := left.meanSquare - 2*here.meanSquare + right.meanSquare; {
		case left.meanSquare < min(here.meanSquare, right.meanSquare):
			doubled--
			left, here, right = m.compare(doubled-1), left, here
		case right.meanSquare < here.meanSquare:
			doubled++
			left, here, right = here, right, m.compare(doubled+1)
		case curvature > 0 && here.variation > 0:
			shift := (left.meanSquare - right.meanSquare) / (2 * curvature)
			here.column += shift / 2
			here.meanSquare = max(here.meanSquare-curvature*shift*shift/2, 0)
			return here, true
		default:
			return mirrorMatch{}, false
		}
	}
	return mirrorMatch{}, false
}

func (m mirrorPairs) binned(factor int) mirrorPairs {
	bin := func(profile []float32) []float32 {
		bins := make([]float32, len(profile)/factor)
		for column, value := range profile[:len(bins)*factor] {
			bins[column/factor] += value
		}
		return bins
	}
	coarse := make(mirrorPairs, len(m))
	for row, pairs := range m {
		for _, pair := range pairs {
			coarse[row] = append(coarse[row], profilePair{bin(pair.first), bin(pair.second)})
		}
	}
	return coarse
}
