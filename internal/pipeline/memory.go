package pipeline

import (
	"os"
	"runtime/debug"
	"sync"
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

// eager counts the scans that are streaming, since the collector's pace belongs to the whole process.
var eager struct {
	sync.Mutex
	scans, usualPercent int
}

// collectEagerly keeps the garbage of finished slices from doubling the heap,
// unless GOGC is set. That costs little, because the heap is mostly arrays without pointers.
func collectEagerly() (stop func()) {
	const growthPercent = 10
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	eager.Lock()
	defer eager.Unlock()
	if eager.scans++; eager.scans == 1 {
		eager.usualPercent = debug.SetGCPercent(growthPercent)
	}
	return func() {
		eager.Lock()
		defer eager.Unlock()
		if eager.scans--; eager.scans == 0 {
			debug.SetGCPercent(eager.usualPercent)
		}
	}
}
