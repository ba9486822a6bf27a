package pipeline

import (
	"cmp"
	"context"
	"errors"
	"runtime/debug"
	"slices"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/parallel"
	"github.com/imask-dicom/imask-dicom/internal/report"
	"github.com/imask-dicom/imask-dicom/internal/scan"
	"github.com/imask-dicom/imask-dicom/recon"
)

const solverFBP = string(recon.FBP)

// sampleIndices picks the slices that set the weight of the prior. They depend
// on the scan alone, so a slice is the same whichever others are asked for.
func sampleIndices(count int) []int {
	return slices.Compact([]int{count / 6, count / 2, 5 * count / 6})
}

// plan tunes the solver for the whole series. It returns the slices that it read, for reuse.
func (j *job) plan(ctx context.Context) (*recon.Plan, map[int]scan.Slice, error) {
	usable := cmp.Or(j.layout.Limit, &scan.SliceLimit{End: len(j.layout.Planes)})
	indices := sampleIndices(usable.End - usable.First)
	for i := range indices {
		indices[i] += usable.First
	}
	read := make([]scan.Slice, len(indices))
	err := parallel.Each(ctx, j.Threads, len(indices), func(i int) (err error) {
		read[i], err = j.read(ctx, indices[i])
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	var samples []recon.Data
	byIndex := map[int]scan.Slice{}
	for i, slice := range read {
		samples = append(samples, solverData(slice))
		byIndex[indices[i]] = slice
	}
	plan, err := recon.NewPlan(j.layout.Grid, j.layout.Beam, samples, solverOptions(j.Settings))
	return plan, byIndex, scan.Refuse(err)
}

func (j *job) read(ctx context.Context, index int) (scan.Slice, error) {
	slice, err := j.source.Read(ctx, index)
	if err == nil && j.Settings.Weights == weightsPhotons && slice.Photons == nil {
		err = scan.Refuse(errors.New("--weights photons needs photon counts, which this scan does not hold; use --weights none"))
	}
	return slice, err
}

func solverData(slice scan.Slice) recon.Data {
	return recon.Data{Sinogram: slice.Sinogram, Photons: slice.Photons}
}

func solverOptions(settings config.Reconstruction) recon.Options {
	options := recon.Options{
		Solver:        recon.Solver(settings.Solver),
		Prior:         recon.Prior(settings.Prior),
		Strength:      settings.Strength,
		Lambda:        settings.Lambda,
		Levels:        settings.Levels,
		Probabilities: settings.Probabilities,
		Seed:          settings.Seed,
		Iterations:    settings.Iterations,
	}
	if settings.Tolerance != nil {
		options.Tolerance, options.RunToCap = *settings.Tolerance, *settings.Tolerance == 0
	}
	return options
}

func describeSolver(tuning recon.Tuning) report.Solver {
	solver := report.Solver{Name: string(tuning.Solver), Noise: tuning.Noise, TypicalPerMM: tuning.TypicalPerMM, Weights: weightsNone}
	if tuning.Solver == recon.FBP {
		return solver
	}
	solver.Prior, solver.Lambda = string(tuning.Prior), tuning.Lambda
	solver.Levels, solver.Probabilities = len(tuning.Probabilities), tuning.Probabilities
	solver.IterationCap, solver.Tolerance = tuning.IterationCap, tuning.Tolerance
	if tuning.Weighted {
		solver.Weights = weightsPhotons
	}
	return solver
}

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
