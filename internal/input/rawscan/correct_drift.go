package rawscan

import (
	"math"
	"slices"
)

// edgeColumns is the width of the blocks in which the edges are searched for air.
func edgeColumns(columns int) int { return max(2, columns/100) }

// edgeBlock returns the columns of a view that lie a number of blocks in from a side, 0 or 1.
func edgeBlock(line []float32, side, first, count int) []float32 {
	width := edgeColumns(len(line))
	if side == 0 {
		return line[first*width:][:count*width]
	}
	return line[len(line)-(first+count)*width:][:count*width]
}

// airBlocks returns how many blocks at one side are air in every view.
func (s sinogram) airBlocks(side int, size scale) int {
	const mostBlocks, sampledViews = 8, 96
	views := spreadIndices(s.views, sampledViews)
	var scratch []float32
	levels := func(block int) []float32 {
		result := make([]float32, len(views))
		for i, view := range views {
			scratch = append(scratch[:0], edgeBlock(s.view(view), side, block, 1)...)
			result[i] = median(scratch)
		}
		return result
	}
	blocks := min(mostBlocks, s.columns/edgeColumns(s.columns)/4)
	if blocks < 2 {
		return 0
	}
	outer := levels(0)
	level := median(slices.Clone(outer))
	contrast := size.peak - level
	noise := 2 * size.noise / float32(math.Sqrt(float64(edgeColumns(s.columns))))

	// Air that is much darker than the flat field may be the edge of a wide sample, unless it is very even.
	tolerance, leastBlocks := 0.01*contrast, 2
	if level > min(0.1*size.unit(), contrast/3) {
		tolerance, leastBlocks = 0.003*min(level, contrast), 3
	}
	flat := 1
	for ; flat < blocks; flat++ {
		rises := levels(flat)
		for i := range rises {
			rises[i] -= outer[i]
		}
		steady := abs(median(rises)) <= tolerance+3*noise/float32(math.Sqrt(float64(len(views))))
		if !steady || max(quantile(rises, 0.98), -quantile(rises, 0.02)) > 0.02*contrast+3*noise {
			break
		}
	}
	if flat < leastBlocks {
		return 0
	}
	// The sample's faint rim may reach into the last block.
	return flat - 1
}

// airLevels returns each view's level in the air at its edges, or nil if there is none.
func (s sinogram) airLevels(size scale) []float32 {
	blocks := [2]int{s.airBlocks(0, size), s.airBlocks(1, size)}
	if blocks[0]+blocks[1] == 0 {
		return nil
	}
	levels := make([]float32, s.views)
	var air []float32
	for view := range levels {
		air = air[:0]
		for side, count := range blocks {
			air = append(air, edgeBlock(s.view(view), side, 0, count)...)
		}
		slices.Sort(air)
		levels[view] = mean(air[len(air)/4 : len(air)-len(air)/4])
	}

	// The part of the levels' variation that is only their own noise is left alone.
	overall := mean(levels)
	var variance, share float32
	for _, level := range levels {
		variance += (level - overall) * (level - overall) / float32(s.views)
	}
	if variance > 0 {
		share = max(0, 1-size.noise*size.noise/float32(len(air))/variance)
	}
	for view, level := range levels {
		levels[view] = overall + share*(level-overall)
	}
	return levels
}

func (s sinogram) subtractLevels(levels []float32) {
	for view, level := range levels {
		line := s.view(view)
		for column := range line {
			line[column] -= level
		}
	}
}
