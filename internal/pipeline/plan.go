package pipeline

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/recon"
)

const solverFBP = string(recon.FBP)

// plan tunes the solver for the whole series. It returns the slices that it read, for reuse.
func (j *job) plan(ctx context.Context) (*recon.Plan, map[int]scan.Slice, error) {
	byIndex, err := j.readSamples(ctx)
	if err != nil {
		return nil, nil, err
	}
	var samples []recon.Data
	for _, index := range slices.Sorted(maps.Keys(byIndex)) {
		samples = append(samples, solverData(byIndex[index]))
	}
	options := solverOptions(j.Settings)
	options.Threads, options.MetalPerMM, options.SpacingMM = j.Threads, j.metalPerMM(), usualDistanceMM(j.layout)

	// Tuning a large scan takes long and cannot be stopped, so a cancelled job leaves it behind.
	var plan *recon.Plan
	done := make(chan error, 1)
	go func() {
		done <- fault.CatchPanic(func() (err error) {
			plan, err = recon.NewPlan(j.layout.Grid, j.layout.Beam, samples, options)
			return scan.Refuse(err)
		})
	}()
	select {
	case err := <-done:
		return plan, byIndex, err
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
}

func (j *job) read(ctx context.Context, index int) (scan.Slice, error) {
	slice, err := j.source.Read(ctx, index)
	if err == nil && j.Settings.Weights == weightsPhotons && slice.Photons == nil {
		err = scan.Refuse(errors.New("--weights photons needs photon counts, which this scan does not hold; use --weights none"))
	}
	return slice, err
}

func solverData(slice scan.Slice) recon.Data {
	return recon.Data{Sinogram: slice.Sinogram, Photons: slice.Photons, ImageNoisePerMM: slice.ImageNoisePerMM}
}

func solverOptions(settings config.Reconstruction) recon.Options {
	options := recon.Options{
		Solver:        recon.Solver(settings.Solver),
		Prior:         recon.Prior(settings.ChosenPrior()),
		ZWeight:       settings.ZWeight,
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
	solver.CornerPerMM, solver.ZWeight = tuning.CornerPerMM, tuning.ZWeight
	solver.Levels, solver.Probabilities = len(tuning.Probabilities), tuning.Probabilities
	solver.IterationCap, solver.Tolerance = tuning.IterationCap, tuning.Tolerance
	if tuning.Weighted {
		solver.Weights = weightsPhotons
	}
	return solver
}
