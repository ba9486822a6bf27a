package pipeline

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/recon"
)

// reconstruct leaves every chosen slice in the work folder.
func (j *job) reconstruct(ctx context.Context, work *workFolder) (*report.Report, error) {
	missing := map[int]bool{}
	for index := j.first; index < j.end; index++ {
		if !work.reuse(index) {
			missing[index] = true
		}
	}
	j.progress.Total = j.end - j.first
	j.advance(j.progress.Total - len(missing))
	solve := j.solveParallel
	if j.layout.Cone != nil {
		solve = j.solveCone
	}
	solver, err := solve(ctx, work, missing)
	if err != nil {
		return nil, err
	}
	summary := j.summarize(solver, work)
	j.compare(ctx, summary, work)
	return summary, ctx.Err()
}

func (j *job) advance(slices int) {
	j.progress.Done += slices
	if j.OnProgress != nil {
		j.OnProgress(j.progress)
	}
}

// stream takes the slabs of a parallel beam through a pool of workers.
type stream struct {
	*sliceWriter
	plan        *recon.Plan
	distancesMM []float64
	slices      *sharedSlices

	mutex sync.Mutex
	// queue holds the slabs that no worker has taken, in rising order.
	queue []slab
}

// solveParallel writes the missing slices of a scan that yields parallel sinograms.
func (j *job) solveParallel(ctx context.Context, work *workFolder, missing map[int]bool) (report.Solver, error) {
	shape, distances := shapeOfSlabs(j.layout), distancesMM(j.layout)
	if err := j.checkMemory(1); err != nil {
		return report.Solver{}, err
	}
	plan, samples, err := j.plan(ctx)
	if err != nil {
		return report.Solver{}, err
	}
	tuning := plan.Tuning()
	slabs := cutSlabs(usableSlices(j.layout), shape, func(index int) bool { return tuning.Coupling(distances[index]) > 0 })
	slabs = slices.DeleteFunc(slabs, func(s slab) bool { return len(missingIn(s.core, missing)) == 0 })
	deepest, toSolve := 1, 0
	for _, slab := range slabs {
		deepest, toSolve = max(deepest, slab.whole.length()), toSolve+slab.whole.length()
	}
	if err := j.checkMemory(deepest); err != nil {
		return report.Solver{}, err
	}

	solver := describeSolver(tuning)
	solver.Coupling = tuning.Coupling(usualDistanceMM(j.layout))
	workers, ctx := errgroup.WithContext(ctx)
	s := &stream{sliceWriter: j.newSliceWriter(solver, work, missing, toSolve), plan: plan, distancesMM: distances, queue: slabs}
	var sampleLock sync.Mutex
	s.slices = newSharedSlices(slabs, func(index int) (scan.Slice, error) {
		sampleLock.Lock()
		sample, wasRead := samples[index]
		delete(samples, index)
		sampleLock.Unlock()
		if wasRead {
			return sample, nil
		}
		return j.read(ctx, index)
	})
	for _, threads := range j.shareThreads(len(slabs), deepest) {
		workers.Go(func() error { return fault.CatchPanic(func() error { return s.runWorker(ctx, threads) }) })
	}
	return solver, workers.Wait()
}

func missingIn(core span, missing map[int]bool) (indices []int) {
	for index := core.first; index < core.end; index++ {
		if missing[index] {
			indices = append(indices, index)
		}
	}
	return indices
}

func (s *stream) runWorker(ctx context.Context, threads int) error {
	solver := s.plan.NewWorker(threads)
	for ctx.Err() == nil {
		slab, ok := s.take()
		if !ok {
			return nil
		}
		if err := s.convertSlab(ctx, solver, threads, slab); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (s *stream) take() (next slab, ok bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.queue) == 0 {
		return slab{}, false
	}
	next, s.queue = s.queue[0], s.queue[1:]
	return next, true
}

func (s *stream) convertSlab(ctx context.Context, solver *recon.Worker, threads int, slab slab) error {
	started, first := time.Now(), slab.whole.first
	kept, readErrs := make([]scan.Slice, slab.whole.length()), make([]error, slab.whole.length())
	stack, result, err := solver.SolveSlab(ctx, recon.Slab{
		DistancesMM: s.distancesMM[first : slab.whole.end-1],
		Read: func(i int) (recon.Data, error) {
			slice, err := s.slices.take(first + i)
			if index := first + i; index >= slab.core.first && index < slab.core.end {
				kept[i] = s.neededAfterSolving(index, slice)
			}
			readErrs[i] = err
			return solverData(slice), err
		},
	})
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil && slices.Contains(readErrs, err):
		return err
	case err != nil:
		return scan.Refuse(fmt.Errorf("slices %d:%d: %w", first, slab.whole.end, err))
	}
	wanted, pixels := missingIn(slab.core, s.missing), s.layout.Grid.Pixels()
	s.countSolved(slab.whole.length())
	timeEach := time.Since(started) / time.Duration(len(wanted))
	return parallel.Each(ctx, threads, len(wanted), func(i int) error {
		index := wanted[i]
		return s.write(solvedSlice{index: index, input: kept[index-first], imagePerMM: stack[(index-first)*pixels:][:pixels], result: result, took: timeEach})
	})
}
