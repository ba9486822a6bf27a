package recon

import (
	"cmp"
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

// Result says how a slice or a slab was solved.
type Result struct {
	Iterations int
	// Pairs is the work for a slice, in full-resolution forward and back projections.
	Pairs float64
	// Cost is ½‖Kx − b‖² + R(x) at the image, over the number of slices. It is 0 for FBP.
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

// Slab is neighbouring slices that are solved together.
type Slab struct {
	// DistancesMM has the distance from each slice to the next. An infinite one uncouples the two.
	DistancesMM []float64
	// Read returns a slice, counted from 0. It is called once for each, from several goroutines.
	Read func(slice int) (Data, error)
}

// Worker solves one slice or slab at a time, and reuses its memory. An image
// depends neither on those before it nor on the number of threads.
type Worker struct {
	// Observe, when set, is called after each iteration.
	Observe func(Progress)

	plan    *Plan
	threads int
	// These have one for each lane of the slab's crew.
	fbp     []*backProjection
	metal   []metalScratch
	slab    slab
	method  method
	monitor *monitor
	// observed is scratch for Observe.
	observed []float32
}

// slab is the problem that a method is given, in the plan's own units.
type slab struct {
	slice
	couplings []float64
	crew      crew
	// operators is nil, or has K for each lane of the crew.
	operators []operator
	// first is the FBP image. The method may overwrite it.
	first []float32
}

func (s slab) depth() int { return len(s.couplings) + 1 }

// method is an iterative solver, as the guard and the stopping rule see it.
type method interface {
	start(data slab) (pairs float64)
	// retreat goes on from image with safer steps.
	retreat(image []float32) (pairs float64)
	// step runs an iteration, and says whether its image is one to judge.
	step() (pairs float64, judge bool)
	// mayCycle says whether a stall can mean an instability that the prior holds in check.
	mayCycle() bool
	// swing is the RMS size of any motion that two looks at the image would miss.
	swing() float64
	image() []float32
	// watched is the part of the image that the monitor judges, and hands to retreat.
	watched() []float32
	cost() float64
}

// NewWorker returns a worker that splits its work over so many goroutines.
func (p *Plan) NewWorker(threads int) *Worker {
	w := &Worker{plan: p, threads: max(1, threads)}
	if p.newMethod != nil {
		w.method, w.monitor = p.newMethod(w.threads), newMonitor(p)
	}
	return w
}

// Solve fills imagePerMM with the attenuation of one slice. Reaching the cap is
// no error: look at the result's Stop. After an error the image is of no use.
func (w *Worker) Solve(ctx context.Context, data Data, imagePerMM []float32) (Result, error) {
	if pixels := w.plan.grid.Pixels(); len(imagePerMM) != pixels {
		return Result{}, fmt.Errorf("the image has %d pixels, but the grid has %d", len(imagePerMM), pixels)
	}
	image, result, err := w.SolveSlab(ctx, Slab{Read: func(int) (Data, error) { return data, nil }})
	copy(imagePerMM, image)
	return result, err
}

// SolveSlab is Solve for slices that the prior couples. They follow each other
// in stackPerMM, which is the caller's until the worker's next call.
func (w *Worker) SolveSlab(ctx context.Context, slab Slab) (stackPerMM []float32, result Result, err error) {
	if err := w.load(ctx, slab); err != nil {
		return nil, Result{}, err
	}
	stack, result := w.slab.first, Result{Pairs: fbpPairs, Stop: StopDirect}
	if w.method != nil {
		if result, err = w.iterate(ctx); err != nil {
			return nil, result, err
		}
		stack, result.Cost = w.method.image(), w.method.cost()*w.plan.typical*w.plan.typical/float64(w.slab.depth())
	}
	w.toPerMM(stack, stack)
	return stack, result, nil
}

// load reads the slices, and finds their FBP images and the weights of their rays.
func (w *Worker) load(ctx context.Context, from Slab) error {
	p, s := w.plan, &w.slab
	s.couplings = s.couplings[:0]
	for _, distanceMM := range from.DistancesMM {
		if !(distanceMM >= 0) {
			return fmt.Errorf("two slices cannot be %g mm apart", distanceMM)
		}
		s.couplings = append(s.couplings, p.tuning.Coupling(distanceMM))
	}
	depth := s.depth()
	if crew := newCrew(w.threads, depth); crew != s.crew {
		s.crew, s.operators, w.fbp, w.metal = crew, nil, nil, make([]metalScratch, crew.lanes)
		for range crew.lanes {
			k := p.projection.newOperator(crew.threadsEach)
			s.operators, w.fbp = append(s.operators, k), append(w.fbp, p.fbp.clone(k, crew.threadsEach))
		}
	}
	s.sinogram, s.first = resize(s.sinogram, depth*p.detector.beam.Samples()), resize(s.first, depth*p.grid.Pixels())
	if w.method != nil && p.weighsRays() {
		s.weights = resize(s.weights, len(s.sinogram))
	}
	errs := make([]error, depth)
	s.crew.each(depth, func(lane, i int) {
		var data Data
		if errs[i] = ctx.Err(); errs[i] == nil {
			data, errs[i] = from.Read(i)
		}
		if errs[i] == nil {
			errs[i] = p.check(data)
		}
		if errs[i] != nil {
			return
		}
		own, image := s.part(i, depth), part(s.first, i, depth)
		p.detector.resample(own.sinogram, data.Sinogram)
		kernel.Active.Scale(own.sinogram, float32(1/p.typical), own.sinogram)
		w.fbp[lane].reconstruct(image, own.sinogram)
		if len(own.weights) == 0 {
			return
		}
		p.weigh(own, data)
		if p.sparesMetal() {
			p.spareMetal(s.operators[lane], own.weights, image, &w.metal[lane])
		}
	})
	return cmp.Or(errs...)
}

func (w *Worker) toPerMM(dst, image []float32) {
	vectors(w.threads).mix(dst, float32(w.plan.tuning.TypicalPerMM), image, 0, image)
}

const (
	fbpPairs    = 0.5
	maxRestarts = 12
	// wildSwing behind a resting image means that the dual has run away.
	wildSwing = 1
)

func (w *Worker) iterate(ctx context.Context) (Result, error) {
	result, limit := Result{Stop: StopCap}, w.plan.tuning.IterationCap
	result.Pairs = w.method.start(w.slab)
	w.monitor.start(w.method.watched(), 0)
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
			w.observed = resize(w.observed, len(w.slab.first))
			w.toPerMM(w.observed, w.method.image())
			w.Observe(Progress{Iterations: result.Iterations, Pairs: result.Pairs, ImagePerMM: w.observed})
		}
	}
	return result, nil
}

func (w *Worker) judge(result *Result) error {
	speed, verdict := w.monitor.judge(w.method.watched(), result.Iterations)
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
		w.monitor.start(w.method.watched(), result.Iterations)
		return nil
	}
	result.History = append(result.History, speed)
	if verdict == converged {
		result.Stop = StopConverged
	}
	return nil
}
