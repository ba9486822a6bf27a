package study

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/recon"
	"github.com/imask-dicom/imask-dicom/sketches"
)

// contestant is one solver with its settings.
type contestant struct {
	name string
	// random is set when the seed matters.
	random bool
	// prepare does all that is done once for a series, and is not timed.
	prepare func(seed uint64) (runner, error)
}

// runner iterates until observe returns false.
type runner func(ctx context.Context, observe func(pairs float64, image []float32) bool) error

// planned is a solver as convert runs it, but without its stopping rule.
func (m *measurement) planned(name string, options recon.Options) contestant {
	options.RunToCap, options.Iterations = true, math.MaxInt
	random := options.Levels > 1 && options.Solver != recon.Auto
	return contestant{name, random, func(seed uint64) (runner, error) {
		options.Seed = seed
		plan, err := recon.NewPlan(m.grid, m.beam, []recon.Data{m.data}, options)
		if err != nil {
			return nil, err
		}
		worker, image := plan.NewWorker(1), make([]float32, m.grid.Pixels())
		return func(ctx context.Context, observe func(float64, []float32) bool) error {
			solving, stop := context.WithCancel(ctx)
			defer stop()
			worker.Observe = func(progress recon.Progress) {
				if !observe(progress.Pairs, progress.ImagePerMM) {
					stop()
				}
			}
			if _, err := worker.Solve(solving, m.data, image); !errors.Is(err, context.Canceled) {
				return err
			}
			return ctx.Err()
		}, nil
	}}
}

// stepped is one of the paper's methods with given steps.
func stepped(name string, family *sketches.Family, begin func(seed uint64) *recon.Iteration) contestant {
	return contestant{name, len(family.Probabilities()) > 1, func(seed uint64) (runner, error) {
		iteration := begin(seed)
		return func(ctx context.Context, observe func(float64, []float32) bool) error {
			var pairs float64
			for ctx.Err() == nil {
				if pairs += family.Pairs(iteration.Step()); !observe(pairs, iteration.X()) {
					break
				}
			}
			return ctx.Err()
		}, nil
	}}
}

// point is the state after one iteration.
type point struct {
	pairs, seconds float64
	// distance is ‖x − x*‖²/‖x*‖², where x* is the minimiser.
	distance float64
	psnrDB   float64
}

// curve is one run of a contestant.
type curve struct {
	name   string
	seed   uint64
	points []point
}

// track is a problem to race on.
type track struct {
	minimiser, truth []float32
	// A run ends at so many pairs, or at the distance finish.
	pairs, finish float64
}

func (t track) run(ctx context.Context, c contestant, seed uint64) (curve, error) {
	run, err := c.prepare(seed)
	if err != nil {
		return curve{}, err
	}
	result, size, peak := curve{name: c.name, seed: seed}, kernel.Dot(t.minimiser, t.minimiser), float64(slices.Max(t.truth))
	var elapsed time.Duration
	resumed := time.Now()
	err = run(ctx, func(pairs float64, image []float32) bool {
		elapsed += time.Since(resumed)
		p := point{
			pairs: pairs, seconds: elapsed.Seconds(), distance: kernel.Active.SquaredDistance(image, t.minimiser) / size,
			psnrDB: 10 * math.Log10(peak*peak*float64(len(image))/kernel.Active.SquaredDistance(image, t.truth)),
		}
		const diverged = 1e4
		if !(p.distance < diverged) {
			return false
		}
		result.points = append(result.points, p)
		resumed = time.Now()
		return pairs < t.pairs && p.distance > t.finish
	})
	return result, err
}

// arrival returns the first point within a distance.
func (c curve) arrival(distance float64) (iterations int, at point, arrived bool) {
	for i, p := range c.points {
		if p.distance <= distance {
			return i + 1, p, true
		}
	}
	return 0, point{}, false
}

// minimise solves far beyond the accuracy that a race asks for.
func (m *measurement) minimise(ctx context.Context, options recon.Options) ([]float32, recon.Tuning, error) {
	plan, err := recon.NewPlan(m.grid, m.beam, []recon.Data{m.data}, options)
	if err != nil {
		return nil, recon.Tuning{}, err
	}
	image := make([]float32, m.grid.Pixels())
	_, err = plan.NewWorker(options.Threads).Solve(ctx, m.data, image)
	return image, plan.Tuning(), err
}
