package pipeline

import (
	"fmt"
	"runtime/debug"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/recon"
)

// besideSolverBytes is for the program itself and for what the readers hold.
const besideSolverBytes = 300 << 20

// workerBytes adds what is read and written around the solver to the solver's own memory.
func (j *job) workerBytes(slabSlices, threads int) int64 {
	const floatBytes, images, sinograms = 4, 3, 4
	around := floatBytes * (images*int64(j.layout.Grid.Pixels()) + sinograms*int64(j.layout.Beam.Samples()))
	return recon.SlabBytes(j.layout.Grid, j.layout.Beam, solverOptions(j.Settings), slabSlices, threads) + int64(min(threads, slabSlices))*around
}

// checkMemory refuses a scan that one thread could not solve, before it would run out of memory.
func (j *job) checkMemory(slabSlices int) error {
	needed, limit := besideSolverBytes+j.workerBytes(slabSlices, 1), memoryLimitBytes()
	if needed <= limit {
		return nil
	}
	remedy := "choose a smaller --size or a larger --pixel-size"
	if alone := besideSolverBytes + j.workerBytes(1, 1); alone <= limit {
		remedy += fmt.Sprintf(", or solve each slice alone in %s with --z-weight 0", gigabytes(alone))
	}
	return scan.Refuse(fmt.Errorf("a grid of %d pixels a side needs about %s of memory, but only %s can be had; %s",
		j.layout.Grid.Size, gigabytes(needed), gigabytes(limit), remedy))
}

func gigabytes(bytes int64) string { return fmt.Sprintf("%.1f GB", float64(bytes)/1e9) }

// memoryBudget is what the workers of one scan may hold together. It is
// modest for clinical sizes however many cores there are, and grows with the
// grid up to a ceiling. GOMEMLIMIT and the machine lower it.
func memoryBudget(gridPixels int) int64 {
	const bytesPerPixel, floor, ceiling = 1 << 10, 512 << 20, 4 << 30
	budget := min(max(int64(gridPixels)*bytesPerPixel, floor), ceiling)
	return min(budget, debug.SetMemoryLimit(-1)/2, memoryLimitBytes()-besideSolverBytes)
}

func (j *job) shareThreads(slabs, slabSlices int) []int {
	return shareThreads(j.Threads, slabs, slabSlices, memoryBudget(j.layout.Grid.Pixels()), func(threads int) int64 {
		return j.workerBytes(slabSlices, threads)
	})
}

// shareThreads returns the threads of each worker. A thread works best on a
// slice of its own, so a further worker starts only when a slab has too few
// of them, and when memory allows.
func shareThreads(threads, slabs, slabSlices int, budgetBytes int64, workerBytes func(threads int) int64) []int {
	workers := min(slabs, (threads+slabSlices-1)/slabSlices)
	for workers > 1 && int64(workers)*workerBytes((threads+workers-1)/workers) > budgetBytes {
		workers--
	}
	// Each slice that is worked on at once needs scratch memory.
	for workers == 1 && slabSlices > 1 && threads > 1 && workerBytes(threads) > budgetBytes {
		threads--
	}
	shares := make([]int, workers)
	for thread := 0; thread < threads && workers > 0; thread++ {
		shares[thread%workers]++
	}
	return shares
}
