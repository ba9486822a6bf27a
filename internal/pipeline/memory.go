package pipeline

import (
	"runtime/debug"
)

// memoryBudget is what the workers of one scan may hold together. It is
// modest for clinical sizes however many cores there are, and grows with the
// grid up to a ceiling. GOMEMLIMIT lowers it.
func memoryBudget(gridPixels int) int64 {
	const bytesPerPixel, floor, ceiling = 1 << 10, 256 << 20, 4 << 30
	budget := min(max(int64(gridPixels)*bytesPerPixel, floor), ceiling)
	return min(budget, debug.SetMemoryLimit(-1)/2)
}

// shareThreads returns the threads of each worker. When slices or memory allow
// fewer workers than threads, each splits its slice over the spare ones.
func shareThreads(threads, sliceCount int, workerBytes, budgetBytes int64) []int {
	affordable := int(min(max(budgetBytes/max(workerBytes, 1), 1), int64(threads)))
	shares := make([]int, min(affordable, sliceCount))
	for thread := 0; thread < threads && len(shares) > 0; thread++ {
		shares[thread%len(shares)]++
	}
	return shares
}
