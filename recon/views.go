package recon

import (
	"cmp"
	"math"
	"slices"
)

// viewShares returns the angle, out of half a turn, that each view stands for.
// Views that repeat a direction share it, and a missing wedge goes to nobody.
func viewShares(anglesRad []float64) []float64 {
	count := len(anglesRad)
	direction := func(view int) float64 { return anglesRad[view] - math.Pi*math.Floor(anglesRad[view]/math.Pi) }
	order := make([]int, count)
	for view := range order {
		order[view] = view
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(direction(a), direction(b)) })
	gaps := make([]float64, count)
	for i := range count - 1 {
		gaps[i] = direction(order[i+1]) - direction(order[i])
	}
	gaps[count-1] = math.Pi - (direction(order[count-1]) - direction(order[0]))

	// A gap this many times the even spacing is a wedge, not uneven sampling.
	const widestGap = 6
	shares := make([]float64, count)
	for i, gap := range gaps {
		half := min(gap, widestGap*math.Pi/float64(count)) / 2
		shares[order[i]] += half
		shares[order[(i+1)%count]] += half
	}
	// Repeats stand side by side in the order, and split their sum evenly.
	const sameRad = 1e-6
	for first := 0; first < count; {
		end, sum := first+1, shares[order[first]]
		for ; end < count && gaps[end-1] < sameRad; end++ {
			sum += shares[order[end]]
		}
		for _, view := range order[first:end] {
			shares[view] = sum / float64(end-first)
		}
		first = end
	}
	return shares
}
