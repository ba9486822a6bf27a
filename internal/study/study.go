// Package study runs the convergence experiments of the ImaSk paper on one
// image, and writes them up as tables and figures.
package study

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/recon"
	"github.com/imask-dicom/imask-dicom/regularizers"
	"github.com/imask-dicom/imask-dicom/sketches"
)

const (
	// paperNorm is ‖K‖ in the paper, where the ridge has the weight 1.
	paperNorm = 2.46
	// paperSeqStep is the σ of the paper's grid search for ImaSk-Seq.
	paperSeqStep = 0.05
	// ridgeTarget is a relative squared distance, and tvTarget an RMS distance over the typical value.
	ridgeTarget, tvTarget = 1e-6, 0.002
	ridgePairs, tvPairs   = 300, 150
	// leastSize allows four levels.
	leastSize = 8
)

// Settings shape the simulated scan and the number of runs.
type Settings struct {
	Views   int
	Photons float64
	// Seeds counts the runs of each random method, from FirstSeed on.
	FirstSeed uint64
	Seeds     int
	// Threads work on the minimisers. The timed runs use one.
	Threads int
	// OnRun is told of each run before it starts.
	OnRun func(experiment, method string, seed uint64)
}

// Results are the outcome of all experiments.
type Results struct {
	scan        *measurement
	theories    []levelTheory
	experiments []experiment
}

type levelTheory struct {
	recon.Theory
	levels int
	family *sketches.Family
}

type experiment struct {
	name, title string
	// target is the distance at which the summary compares the runs.
	target float64
	curves []curve
}

// laboratory carries what the experiments share.
type laboratory struct {
	Settings
	Results
	// mu is the paper's ridge, with lengths in pixels.
	mu float64
}

// Run carries out the experiments. Like the paper, they count all rays alike.
func Run(ctx context.Context, subject Subject, settings Settings) (*Results, error) {
	if subject.Grid.Size < leastSize || !(slices.Max(subject.PerMM) > 0) {
		return nil, scan.Refuse(fmt.Errorf("a study needs an image of at least %d pixels a side that is not empty; choose another slice or size", leastSize))
	}
	body, bodyErr := subject.measure(settings.Views, settings.Photons, settings.FirstSeed)
	block, blockErr := square(subject.Grid).measure(settings.Views, settings.Photons, settings.FirstSeed)
	if err := errors.Join(bodyErr, blockErr); err != nil {
		return nil, scan.Refuse(err)
	}
	body.data.Photons, block.data.Photons = nil, nil
	lab := &laboratory{Settings: settings, Results: Results{scan: body}}
	for _, stage := range []func() error{
		func() error { return lab.analyze(ctx) },
		func() error { return lab.ridge(ctx, "l2", "L2 with 1 to 8 levels", body, lab.byLevels(body)) },
		func() error { return lab.ridge(ctx, "steps", "L2 with other steps", body, lab.bySteps(body)) },
		func() error { return lab.ridge(ctx, "square", "L2 on the square phantom", block, lab.byOrder(block)) },
		func() error { return lab.totalVariation(ctx, body) },
	} {
		if err := stage(); err != nil {
			return nil, err
		}
	}
	return &lab.Results, nil
}

func (l *laboratory) analyze(ctx context.Context) error {
	for levels := 1; levels <= min(8, sketches.MaxLevels(l.scan.grid)) && ctx.Err() == nil; levels *= 2 {
		family, err := sketches.New(l.scan.grid, l.scan.beam, sketches.Uniform(levels))
		if err != nil {
			return err
		}
		if levels == 1 {
			norm := recon.Analyze(family.Clone(l.Threads), 1, 1).L
			l.mu = norm * norm / (paperNorm * paperNorm)
		}
		l.theories = append(l.theories, levelTheory{recon.Analyze(family.Clone(l.Threads), l.mu, 1), levels, family})
	}
	return ctx.Err()
}

type method func(recon.Saddle, recon.Steps, uint64) *recon.Iteration

func (l *laboratory) ridgeRun(m *measurement, name string, begin method, t levelTheory, sigma float64) contestant {
	problem := recon.Saddle{Family: t.family, Primal: regularizers.L2{Mu: l.mu}, Dual: recon.LeastSquares{Data: m.data.Sinogram}}
	return stepped(fmt.Sprintf("%s r=%d", name, t.levels), t.family, func(seed uint64) *recon.Iteration {
		return begin(problem, t.Steps(sigma), seed)
	})
}

func (l *laboratory) ridgeReferences(m *measurement) []contestant {
	return []contestant{
		m.planned("PDHG", recon.Options{Solver: recon.PDHG, Prior: recon.L2, Lambda: l.mu}),
		m.planned("default", recon.Options{Solver: recon.Auto, Prior: recon.L2, Lambda: l.mu}),
	}
}

func (l *laboratory) byLevels(m *measurement) (field []contestant) {
	for _, t := range l.theories {
		field = append(field, l.ridgeRun(m, "ImaSk", recon.NewImaSk, t, t.Sigma))
	}
	return append(append(field, l.ridgeRun(m, "ImaSk-Seq", recon.NewImaSkSeq, l.theories[2], paperSeqStep)), l.ridgeReferences(m)...)
}

func (l *laboratory) bySteps(m *measurement) []contestant {
	t := l.theories[2]
	return []contestant{
		l.ridgeRun(m, "σ*/2", recon.NewImaSk, t, t.Sigma/2),
		l.ridgeRun(m, "σ*", recon.NewImaSk, t, t.Sigma),
		l.ridgeRun(m, "σB", recon.NewImaSk, t, t.SigmaB),
	}
}

func (l *laboratory) byOrder(m *measurement) []contestant {
	one, most := l.theories[0], l.theories[len(l.theories)-1]
	return append([]contestant{
		l.ridgeRun(m, "ImaSk", recon.NewImaSk, one, one.Sigma),
		l.ridgeRun(m, "ImaSk", recon.NewImaSk, most, most.Sigma),
		l.ridgeRun(m, "ImaSk-Seq", recon.NewImaSkSeq, most, paperSeqStep),
	}, l.ridgeReferences(m)...)
}

func (l *laboratory) ridge(ctx context.Context, name, title string, m *measurement, field []contestant) error {
	// At this weight PDHG reaches the precision of float32 in half as many iterations.
	minimiser, _, err := m.minimise(ctx, recon.Options{Solver: recon.PDHG, Prior: recon.L2, Lambda: l.mu, Iterations: 100, RunToCap: true, Threads: l.Threads})
	if err != nil {
		return err
	}
	return l.race(ctx, experiment{name: name, title: title, target: ridgeTarget}, track{minimiser, m.truth, ridgePairs, ridgeTarget / 10}, field)
}

func (l *laboratory) totalVariation(ctx context.Context, m *measurement) error {
	minimiser, tuning, err := m.minimise(ctx, recon.Options{Iterations: 500, RunToCap: true, Threads: l.Threads})
	if err != nil {
		return err
	}
	var field []contestant
	for _, t := range l.theories {
		field = append(field, m.planned(fmt.Sprintf("ImaSk r=%d", t.levels), recon.Options{Solver: recon.ImaSk, Levels: t.levels}))
	}
	for _, t := range l.theories[1:] {
		field = append(field, m.planned(fmt.Sprintf("ImaSk-Seq r=%d", t.levels), recon.Options{Solver: recon.ImaSkSeq, Levels: t.levels}))
	}
	field = append(field, m.planned("PDHG", recon.Options{Solver: recon.PDHG}),
		m.planned("default r=1", recon.Options{Solver: recon.Auto, Levels: 1}), m.planned("default", recon.Options{Solver: recon.Auto}))
	target := relativeDistance(tvTarget*tuning.TypicalPerMM, minimiser)
	return l.race(ctx, experiment{name: "tv", title: "TV at the automatic weight", target: target}, track{minimiser, m.truth, tvPairs, target / 10}, field)
}

// relativeDistance turns an RMS distance into a relative squared one.
func relativeDistance(rms float64, minimiser []float32) float64 {
	return rms * rms * float64(len(minimiser)) / kernel.Dot(minimiser, minimiser)
}

func (l *laboratory) race(ctx context.Context, e experiment, t track, field []contestant) error {
	for _, c := range field {
		for run := 0; run < l.Seeds && (c.random || run == 0); run++ {
			seed := l.FirstSeed + uint64(run)
			l.OnRun(e.name, c.name, seed)
			result, err := t.run(ctx, c, seed)
			if err != nil && !errors.Is(err, recon.ErrDiverged) {
				return err
			}
			e.curves = append(e.curves, result)
		}
	}
	l.experiments = append(l.experiments, e)
	return nil
}
