package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/recon"
)

// openScan opens a cone as flat rows where only that gives the slices that
// were named, or keeps the meaning of a setting that was.
func openScan(ctx context.Context, candidate scan.Candidate, settings config.Reconstruction, options scan.Options) (scan.Scan, error) {
	solver := solverOptions(settings).Solver
	options.FlatRows = solver != "" && solver != recon.Auto && solver != recon.FBP
	source, err := candidate.Open(ctx, options)
	if kindOf(candidate) != scan.RawFolder || options.FlatRows || !options.SlicePerRow || err == nil && !prefersFlatRows(source.Layout(), settings) {
		return source, err
	}
	options.FlatRows = true
	flat, flatErr := candidate.Open(ctx, options)
	if flatErr != nil {
		return source, err
	}
	if _, _, refusal := chosenSlices(settings.Slices, flat.Layout()); refusal != nil {
		return source, errors.Join(err, flat.Close())
	}
	if err == nil {
		return flat, source.Close()
	}
	return flat, nil
}

func prefersFlatRows(layout scan.Layout, settings config.Reconstruction) bool {
	if layout.Cone == nil {
		return false
	}
	first, end, err := chosenSlices(settings.Slices, layout)
	if err == nil {
		_, err = coneSlabs(layout, solverOptions(settings), cone.Span{First: first, End: end})
	}
	return err != nil || settings.Lambda != 0 || settings.Views != 0 || len(settings.Probabilities) > 0
}

// chosenConeSlices keeps to the fully covered slices at an end that is not named.
func chosenConeSlices(wanted config.SliceRange, layout scan.Layout) (first, end int, err error) {
	covered, rows := layout.Cone.Covered(), layout.Cone.Rows
	if wanted == (config.SliceRange{}) {
		return covered.First, covered.End, nil
	}
	chosen := cone.Span{First: wanted.First, End: cmp.Or(wanted.End, covered.End)}
	if chosen.Count() == 0 || chosen.Within(rows) != chosen {
		return 0, 0, scan.Refuse(fmt.Errorf("--slices reaches past the detector rows %v, of which %v are fully covered", rows, covered))
	}
	return chosen.First, chosen.End, nil
}

// coverageWarnings names the slices that some views miss in part.
func (j *job) coverageWarnings() []string {
	if limit := j.layout.Limit; j.layout.Cone != nil && (j.first < limit.First || j.end > limit.End) {
		return []string{fmt.Sprintf("Only slices %d:%d are fully covered: %s, so values far from the axis are approximate.", limit.First, limit.End, limit.Reason)}
	}
	return nil
}

// solveCone writes the missing slices of a cone beam, one slab after the other.
func (j *job) solveCone(ctx context.Context, work *workFolder, missing map[int]bool) (report.Solver, error) {
	g, options := *j.layout.Cone, solverOptions(j.Settings)
	options.Threads = j.Threads
	slabs, err := coneSlabs(j.layout, options, cone.Span{First: j.first, End: j.end})
	if err != nil {
		return report.Solver{}, err
	}
	slabs = slices.DeleteFunc(slabs, func(slab cone.Span) bool { return len(missingIn(span{slab.First, slab.End}, missing)) == 0 })
	byRow, err := j.readSamples(ctx)
	if err != nil {
		return report.Solver{}, err
	}
	var samples []recon.Data
	for _, row := range slices.Sorted(maps.Keys(byRow)) {
		samples = append(samples, solverData(byRow[row]))
	}
	plan, err := recon.NewConePlan(ctx, g, samples, options)
	if err != nil {
		return report.Solver{}, refuseUnlessEnded(ctx, err)
	}
	solver, toSolve := describeSolver(plan.Tuning()), 0
	solver.Coupling = plan.Tuning().Coupling(g.SliceMM())
	for _, slab := range slabs {
		toSolve += slab.Count()
	}
	writer := j.newSliceWriter(solver, work, missing, toSolve)
	for i, slab := range slabs {
		if i > 0 {
			// Two slabs would not fit the budget.
			runtime.GC()
		}
		if err := writer.convertConeSlab(ctx, plan, slab); err != nil {
			return solver, err
		}
	}
	return solver, nil
}

func refuseUnlessEnded(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return scan.Refuse(err)
}

// readError tells a fault of reading, which may pass, from one of the solver.
type readError struct{ error }

func (s *sliceWriter) convertConeSlab(ctx context.Context, plan *recon.ConePlan, slab cone.Span) error {
	started := time.Now()
	// Only the rays of the level row stay in one slice, so its misfit stands for all.
	levelRow, level := int(math.Round(s.layout.Cone.CenterRow)), scan.Slice{}
	stack, result, err := plan.Solve(ctx, recon.ConeSlab{
		Slices: slab, Threads: s.Threads,
		Read: func(row int) (recon.Data, error) {
			slice, err := s.read(ctx, row)
			if err != nil {
				return recon.Data{}, readError{err}
			}
			if row == levelRow {
				level.Sinogram = slice.Sinogram
			}
			return solverData(slice), nil
		},
		Observe: func(progress recon.Progress) { s.foresee(slab, progress.Iterations) },
	})
	if failure, isRead := errors.AsType[readError](err); isRead {
		return failure.error
	} else if err != nil {
		return refuseUnlessEnded(ctx, fmt.Errorf("slices %v: %w", slab, err))
	}
	wanted, pixels := missingIn(span{slab.First, slab.End}, s.missing), s.layout.Grid.Pixels()
	s.countSolved(slab.Count())
	timeEach := time.Since(started) / time.Duration(len(wanted))
	return parallel.Each(ctx, s.Threads, len(wanted), func(i int) error {
		solved := solvedSlice{index: wanted[i], imagePerMM: stack[(wanted[i]-slab.First)*pixels:][:pixels], result: result, took: timeEach}
		if solved.index == levelRow {
			solved.input = level
		}
		return s.write(solved)
	})
}

// foresee tells the time left while a slab is solved, which finishes no slice for a long time.
func (s *sliceWriter) foresee(slab cone.Span, iterations int) {
	const startIterations, usualIterations, leastOverrun = 3, 16, 1.15
	s.mutex.Lock()
	defer s.mutex.Unlock()
	spent := float64(startIterations + iterations)
	solved := float64(s.solved) + float64(slab.Count())*spent/max(startIterations+usualIterations, leastOverrun*spent)
	s.progress.Left = time.Duration(float64(time.Since(s.began)) * (float64(s.toSolve)/solved - 1))
	s.advance(0)
}

// asParallel rebins a cone's level row, and leaves any other sinogram as it is.
func (j *job) asParallel(sinogram []float32) (geometry.Parallel, []float32, error) {
	if j.layout.Cone == nil {
		return j.layout.Beam, sinogram, nil
	}
	rebinner, err := geometry.NewOrbitRebinner(j.layout.Cone.Orbit, j.layout.Grid, 0)
	if err != nil {
		return geometry.Parallel{}, nil, err
	}
	return rebinner.Beam(), rebinner.Sinogram(sinogram, false), nil
}
