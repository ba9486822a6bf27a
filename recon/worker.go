package recon

import (
	"context"
	"errors"
	"fmt"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// StopReason says why a slice's solver ended.
type StopReason string

// The reasons to stop.
const (
	// StopConverged means that the estimated distance to the minimiser fell below the tolerance.
	StopConverged StopReason = "converged"
	// StopCap means that the iterations ran out first.
	StopCap StopReason = "iteration-cap"
	// StopDirect is the end of FBP, which does not iterate.
	StopDirect StopReason = "direct"
)

// ErrDiverged is returned when no step, however small, keeps the solver stable.
var ErrDiverged = errors.New("the solver diverged at every step size; check the sinogram and the weight of the prior")

// Result says how a slice was solved.
type Result struct {
	Iterations int
	// Pairs is the work, in full-resolution forward and back projections.
	Pairs float64
	// Cost is ½‖Kx − b‖² + R(x) at the image, or 0 for FBP.
	Cost float64
	Stop StopReason
	// History has the RMS change of the image per iteration, as a fraction of
	// the typical value, each time that the stopping rule looked.
	History []float64
	// Restarts counts the times that the guard went back and took smaller steps.
	Restarts int
}

// Progress is the state of a solver after an iteration.
type Progress struct {
	Iterations int
	Pairs      float64
	// ImagePerMM is valid only during the call that receives it.
	ImagePerMM []float32
}

// Worker solves one slice at a time, and reuses its memory. A slice's image
// depends neither on the slices before it nor on the number of threads.
type Worker struct {
	// Observe, when set, is called after each iteration.
	Observe func(Progress)

	plan    *Plan
	fbp     *backProjection
	method  method
	monitor *monitor
	slice   slice
}

// method is an iterative solver, as the guard and the stopping rule see it.
type method interface {
	// start begins a slice. It may call fbp for a first image.
	start(data slice, fbp func(image []float32)) (pairs float64)
	// retreat goes on from image with safer steps.
	retreat(image []float32) (pairs float64)
	// step runs an iteration, and says whether its image is one to judge.
	step() (pairs float64, judge bool)
	// mayCycle says whether a stall can mean an instability that the prior holds in check.
	mayCycle() bool
	// swing is the RMS size of any motion that two looks at the image would miss.
	swing() float64
	image() []float32
	cost() float64
}

// NewWorker returns a worker that splits each slice over so many goroutines.
func (p *Plan) NewWorker(threads int) *Worker {
	threads = max(1, threads)
	w := &Worker{plan: p, fbp: p.fbp.clone(threads), slice: slice{sinogram: kernel.Floats(p.detector.beam.Samples())}}
	if p.newMethod != nil {
		w.method, w.monitor = p.newMethod(threads), newMonitor(p)
		if p.tuning.Weighted {
			w.slice.weights = kernel.Floats(len(w.slice.sinogram))
		}
	}
	return w
}

// Solve fills imagePerMM with the attenuation of one slice. Reaching the cap is
// no error: look at the result's Stop. After an error the image is of no use.
func (w *Worker) Solve(ctx context.Context, data Data, imagePerMM []float32) (Result, error) {
	p := w.plan
	if len(imagePerMM) != p.grid.Pixels() {
		return Result{}, fmt.Errorf("the image has %d pixels, but the grid has %d", len(imagePerMM), p.grid.Pixels())
	}
	if err := errors.Join(p.check(data), ctx.Err()); err != nil {
		return Result{}, err
	}
	p.detector.resample(w.slice.sinogram, data.Sinogram)
	kernel.Active.Scale(w.slice.sinogram, float32(1/p.typical), w.slice.sinogram)
	if w.method == nil {
		w.fbp.reconstruct(imagePerMM, w.slice.sinogram)
		w.toPerMM(imagePerMM, imagePerMM)
		return Result{Pairs: fbpPairs, Stop: StopDirect}, nil
	}
	if w.slice.weights != nil {
		p.detector.resample(w.slice.weights, data.Photons)
		photonsToWeights(w.slice.weights, p.tuning.TypicalPhotons)
	}
	result, err := w.iterate(ctx, imagePerMM)
	if err != nil {
		return result, err
	}
	w.toPerMM(imagePerMM, w.method.image())
	result.Cost = w.method.cost() * p.typical * p.typical
	return result, nil
}

func (w *Worker) toPerMM(dst, image []float32) {
	kernel.Active.Scale(dst, float32(w.plan.tuning.TypicalPerMM), image)
}

const (
	fbpPairs    = 0.5
	maxRestarts = 12
	// wildSwing behind a resting image means that the dual has run away.
	wildSwing = 1
)

func (w *Worker) iterate(ctx context.Context, scratch []float32) (Result, error) {
	result, limit := Result{Stop: StopCap}, w.plan.tuning.IterationCap
	result.Pairs = w.method.start(w.slice, func(image []float32) { w.fbp.reconstruct(image, w.slice.sinogram) })
	w.monitor.start(w.method.image(), 0)
	for result.Stop == StopCap && result.Iterations < limit {
		if err := ctx.Err(); err != nil {
			return result, err
		}
		pairs, judge := w.method.step()
		result.Iterations, result.Pairs = result.Iterations+1, result.Pairs+pairs
		if judge || result.Iterations == limit {
			if err := w.judge(&result); err != nil {
				return result, err
			}
		}
		if w.Observe != nil {
			w.toPerMM(scratch, w.method.image())
			w.Observe(Progress{Iterations: result.Iterations, Pairs: result.Pairs, ImagePerMM: scratch})
		}
	}
	return result, nil
}

func (w *Worker) judge(result *Result) error {
	speed, verdict := w.monitor.judge(w.method.image(), result.Iterations)
	if verdict == converged {
		if swing := w.method.swing(); swing > max(wildSwing, w.plan.tuning.Tolerance) {
			verdict = diverging
		} else if swing > w.plan.tuning.Tolerance {
			verdict = underway
		}
	}
	if verdict == diverging || verdict == stalled && w.method.mayCycle() {
		if result.Restarts++; result.Restarts > maxRestarts {
			return ErrDiverged
		}
		result.Pairs += w.method.retreat(w.monitor.calmest)
		w.monitor.start(w.method.image(), result.Iterations)
		return nil
	}
	result.History = append(result.History, speed)
	if verdict == converged {
		result.Stop = StopConverged
	}
	return nil
}
