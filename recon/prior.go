package recon

import (
	"math"

	"github.com/imask-dicom/imask-dicom/regularizers"
)

// Model is all that a Plan knows of a prior. Set Options.Model to use your own.
// It works in the plan's units, in which a pixel is 1 long and the typical value is 1.
type Model interface {
	// Robust lets starved rays and rays through metal count for little,
	// and lets the solver use any accurate model of the projection.
	Robust() bool
	// Tune chooses the prior's parameters for a scan.
	Tune(scan Measures) PriorTuning
	// New returns the prior on square slices, for one worker. An iterative
	// proximal map takes so many warm-started iterations a call.
	New(size int, tuning PriorTuning, iterations, threads int) Regularizer
}

// Measures are what a plan has learnt of a scan, in its own units.
type Measures struct {
	// Noise is the RMS noise of the line integrals.
	Noise float64
	// ImageNoise is 0, unless they are the projections of images with this noise.
	ImageNoise float64
	// Closeness is the usual coupling of two slices, if ZWeight is 1 or was given.
	Closeness   float64
	Views, Size int
}

// PriorTuning is a prior's parameters, and what the solvers need to know of it.
type PriorTuning struct {
	// Weight is the factor λ in R. Options.Strength scales it and Options.Lambda replaces it.
	Weight float64
	// Corner is the gradient below which a prior like TV is quadratic, or 0.
	Corner float64
	// Convexity is R's modulus of strong convexity over Weight, which sets the
	// steps. At 0, R counts as growing in proportion to the image, as TV does.
	Convexity float64
	// Couples is set if the prior can couple slices. ZWeight is then the default of Options.ZWeight.
	Couples bool
	ZWeight float64
}

// Regularizer is R on a stack of slices that follow each other in one array.
type Regularizer interface {
	Proximal
	Value(x []float32) float64
	// Begin forgets earlier images. The next has one slice more than there are
	// couplings, each the factor on the difference between two neighbours.
	Begin(couplings []float64)
}

var models = map[Prior]Model{Huber: huberModel{}, TV: tvModel{}, L2: ridgeModel{}}

// The constants of the models lie beside the least error against the source,
// in sweeps over views and dose on a real abdomen and a real head.

// leastNoise stands for what square pixels cannot model, so that exact data is regularised too.
const leastNoise = 0.15

type ridgeModel struct{}

func (ridgeModel) Robust() bool { return false }

func (ridgeModel) Tune(scan Measures) PriorTuning {
	return PriorTuning{Weight: 0.2 * math.Hypot(scan.Noise, leastNoise) * float64(scan.Views), Convexity: 1}
}

func (ridgeModel) New(_ int, tuning PriorTuning, _, _ int) Regularizer {
	return regularizers.L2{Mu: tuning.Weight}
}

// restoringPower is how the strength grows with the noise of an image that is restored.
const restoringPower = 1.5

type tvModel struct{}

func (tvModel) Robust() bool { return false }

func (tvModel) Tune(scan Measures) PriorTuning {
	if scan.ImageNoise > 0 {
		// The data term holds each frequency by the number of views, and a noisier image needs more than its share.
		const usualNoise, perNoiseAndView = 0.03, 0.34
		weight := perNoiseAndView * scan.ImageNoise * math.Pow(scan.ImageNoise/usualNoise, restoringPower-1) * float64(scan.Views)
		return PriorTuning{Weight: weight, Couples: true}
	}
	// TV has to outweigh the noise that back projection brings into a pixel,
	// and by more when there is much of it.
	const heavyNoise = 6
	noise := math.Hypot(scan.Noise, leastNoise)
	return PriorTuning{Weight: noise * math.Sqrt(float64(scan.Views)*math.Hypot(1, noise/heavyNoise)), Couples: true}
}

func (tvModel) New(size int, tuning PriorTuning, iterations, threads int) Regularizer {
	return regularizers.NewHuber(size, tuning.Weight, tuning.Corner, iterations, threads)
}

type huberModel struct{ tvModel }

func (huberModel) Robust() bool { return true }

func (m huberModel) Tune(scan Measures) PriorTuning {
	tuning := m.tvModel.Tune(scan)
	if tuning.ZWeight = 1; scan.ImageNoise > 0 {
		const cornerPerNoise = 0.55
		tuning.Corner = cornerPerNoise * scan.ImageNoise
		return tuning
	}
	// Neighbouring slices take over a part of the work.
	const alone, takenOver, least = 0.95, 0.45, 0.55
	tuning.Weight *= max(alone-takenOver*scan.Closeness, least)
	// The corner sets the grain that is left. It grows slowly with the noise that FBP would show.
	const leastCorner, largestCorner, cornerAtUnitNoise = 0.006, 0.03, 0.02
	fbpNoise := scan.Noise / math.Sqrt(float64(scan.Views))
	tuning.Corner = min(max(cornerAtUnitNoise*math.Cbrt(fbpNoise), leastCorner), largestCorner)
	return tuning
}

// fullCouplingPixels is the distance up to which a step between slices counts as one between pixels.
const fullCouplingPixels = 2

func (p *Plan) newRegularizer(iterations, threads int) Regularizer {
	return p.options.Model.New(p.grid.Size, p.prior, iterations, threads)
}

// Coupling returns the factor on the difference between slices so far apart.
// It falls with the distance, and is 0 for slices that have little in common.
func (t Tuning) Coupling(distanceMM float64) float64 {
	const least = 0.1
	if share := min(1, t.FullCouplingMM/distanceMM); share >= least {
		return t.ZWeight * share
	}
	return 0
}
