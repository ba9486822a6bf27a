package rawscan

import "slices"

// A stray gamma ray leaves a bright spot, or a short track, in one view.

// surroundings is a sample with its view and the views before and after. At an
// edge of the sinogram, the one neighbour stands for both.
type surroundings struct {
	before, line, after []float32
	left, column, right int
}

func neighboursOf(index, count int) (lower, upper int) {
	return max(index-1, 1-index), min(index+1, 2*count-3-index)
}

// removeSpots replaces samples that are far brighter than those around them.
// Clusters look like cracks in the sample, so they go only where lone spots abound.
func (s sinogram) removeSpots(size scale) {
	const samplesPerSpot = 1000
	if s.views >= 3 && s.replaceSpots(size, false) > len(s.values)/samplesPerSpot {
		// The first pass wears a large cluster down for the second.
		s.replaceSpots(size, true)
		s.replaceSpots(size, true)
	}
}

func (s sinogram) replaceSpots(size scale, inClusters bool) (count int) {
	const leastDepth, noiseMargin = 0.05, 4
	least := max(leastDepth*size.unit(), noiseMargin*size.noise)
	// With few views, a hole in the sample jumps by its own width and looks like a track.
	findsTracks := 4*s.views >= s.columns
	for view := range s.views {
		earlier, later := neighboursOf(view, s.views)
		at := surroundings{before: s.view(earlier), line: s.view(view), after: s.view(later)}
		for column, value := range at.line {
			if at.before[column]-value < least && at.after[column]-value < least {
				continue
			}
			at.column = column
			at.left, at.right = neighboursOf(column, s.columns)
			expected := (at.before[column] + at.after[column]) / 2
			margin := max(least, noiseMargin*size.airNoise*size.growth(expected))
			if earlier == later {
				margin *= 2
			}
			if findsTracks && at.isTrack(margin) {
				at.line[column], count = expected, count+1
			} else if middle, isSpot := at.spot(margin, inClusters); isSpot {
				at.line[column], count = middle, count+1
			}
		}
	}
	return count
}

func (s *surroundings) isTrack(margin float32) bool {
	const depthMargin, leastReach, reachShare = 2, 3, 32
	depth := min(s.before[s.left], s.before[s.column], s.before[s.right], s.after[s.left], s.after[s.column], s.after[s.right]) - s.line[s.column]
	return depth > depthMargin*margin && s.endsWithin(max(leastReach, len(s.line)/reachShare), depth/2)
}

// spot also returns the median of the eight neighbours.
func (s *surroundings) spot(margin float32, inClusters bool) (middle float32, isSpot bool) {
	const spreadMargin = 3
	value := s.line[s.column]
	if max(s.line[s.left], s.line[s.right])-value < margin {
		return 0, false
	}
	around := [8]float32{
		s.before[s.left], s.before[s.column], s.before[s.right], s.line[s.left], s.line[s.right],
		s.after[s.left], s.after[s.column], s.after[s.right],
	}
	slices.Sort(around[:])
	middle = (around[3] + around[4]) / 2
	depth := middle - value
	// On an edge the neighbours spread widely, and a spot must outshine them all.
	// Elsewhere it may have one bright neighbour; a crack in the sample has two.
	standsOut := around[0]-value > 2*margin || depth > max(margin, spreadMargin*(around[5]-around[2])) && around[1]-value > 0.7*depth
	if inClusters {
		standsOut = depth > max(margin, 2*(around[6]-around[3]))
	}
	return middle, standsOut && s.endsWithin(widestFault, depth/2)
}

// endsWithin reports whether the view rises, or ends, within reach on both sides.
func (s *surroundings) endsWithin(reach int, rise float32) bool {
	isHigher := func(other float32) bool { return other-s.line[s.column] > rise }
	return (s.column < reach || slices.ContainsFunc(s.line[s.column-reach:s.column], isHigher)) &&
		(s.column+reach >= len(s.line) || slices.ContainsFunc(s.line[s.column:s.column+reach+1], isHigher))
}
