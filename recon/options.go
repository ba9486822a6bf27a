package recon

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/sketches"
)

// Solver names a method of reconstruction.
type Solver string

// The solvers. All but FBP reach the same image, and differ in how soon.
const (
	// Auto is the fast ImaSk: it starts from FBP and filters its dual step.
	Auto Solver = "auto"
	// ImaSk is the paper's parallel method. With L2 it takes the optimal step of its theorem.
	ImaSk Solver = "imask"
	// ImaSkSeq is the paper's sequential variant.
	ImaSkSeq Solver = "imask-seq"
	// PDHG is the primal-dual hybrid gradient method, the reference.
	PDHG Solver = "pdhg"
	// FBP is filtered back projection with a Hann window. It uses no prior.
	FBP Solver = "fbp"
)

// Prior names the term R in ½‖Kx − b‖² + R(x).
type Prior string

// The priors. Lengths count in pixels, so x is attenuation per pixel.
const (
	// Huber is TV with a rounded corner, coupled across slices. It gives the best image.
	Huber Prior = "huber"
	// TV is Lambda times the total variation, with x ≥ 0.
	TV Prior = "tv"
	// L2 is (Lambda/2)‖x‖².
	L2 Prior = "l2"
)

const defaultTolerance = 0.002

// Options steer a Plan. The zero value needs no tuning.
type Options struct {
	// Solver is Auto when empty.
	Solver Solver
	// Prior is TV when empty.
	Prior Prior
	// Model, unless nil, is a prior of your own, and Prior is then only its name.
	Model Model
	// ZWeight is a factor on the coupling of slices. Nil means 1 for Huber and 0 for TV.
	ZWeight *float64
	// Strength is a factor on the automatic weight of the prior. 0 means 1.
	Strength float64
	// Lambda is the weight itself, in place of the automatic one. 0 means automatic.
	Lambda float64
	// Levels is the number of resolutions. 0 means that of Probabilities, or automatic.
	Levels int
	// Probabilities has the chance of each level, finest first. Nil means uniform.
	Probabilities []float64
	// Seed decides which level each iteration draws. Auto draws only among its coarse levels.
	Seed uint64
	// Iterations caps a slice's iterations. 0 means automatic.
	Iterations int
	// Tolerance is the RMS distance to the minimiser at which to stop, as a
	// fraction of the typical value. 0 means 0.002, which is 2 HU in a body.
	Tolerance float64
	// RunToCap turns the stopping rule off.
	RunToCap bool
	// SpacingMM is the usual distance between the slices of a slab, or 0 if they are solved alone.
	SpacingMM float64
	// MetalPerMM is the attenuation from which a pixel is metal, or 0 if that is not known.
	MetalPerMM float64
	// Threads is how many goroutines NewPlan may use. 0 means 1. No result depends on it.
	Threads int

	// cascades is set by resolved.
	cascades bool
	// restores is set when the data are the projections of noisy images.
	restores bool
}

// resolved fills in the defaults that do not depend on the data.
func (o Options) resolved(grid geometry.Grid) (Options, error) {
	o.Solver = cmp.Or(o.Solver, Auto)
	if o.Model == nil {
		o.Prior = cmp.Or(o.Prior, TV)
		o.Model = models[o.Prior]
	}
	o.Strength, o.Tolerance = cmp.Or(o.Strength, 1), cmp.Or(o.Tolerance, defaultTolerance)
	o.Threads = max(1, o.Threads)
	if err := o.validate(); err != nil {
		return o, err
	}
	// Probabilities ask for sketches that are drawn between the fine steps.
	o.cascades = o.Solver == Auto && o.Model.Robust() && len(o.Probabilities) == 0
	o.Levels = cmp.Or(o.Levels, len(o.Probabilities), min(o.automaticLevels(grid), sketches.MaxLevels(grid)))
	if o.Solver == PDHG || o.Solver == FBP {
		o.Levels, o.Probabilities = 1, nil
	}
	if o.Levels > sketches.MaxLevels(grid) {
		return o, fmt.Errorf("an image of %d pixels a side allows at most %d levels, not %d", grid.Size, sketches.MaxLevels(grid), o.Levels)
	}
	if len(o.Probabilities) == 0 {
		o.Probabilities = sketches.Uniform(o.Levels)
	}
	o.Probabilities = slices.Clone(o.Probabilities)
	return o, sketches.CheckProbabilities(o.Probabilities)
}

func (o Options) automaticLevels(grid geometry.Grid) int {
	const leastSize = 96
	switch {
	case o.cascades && o.restores:
		// FBP is as near already, and a coarse start leaves a rim where the body meets the grid's border.
		return 1
	case o.cascades:
		return max(2, bits.Len(uint(grid.Size/leastSize)))
	case o.Solver == Auto:
		return 2
	}
	return 4
}

func (o Options) validate() error {
	usable := func(value float64) bool { return value >= 0 && !math.IsInf(value, 1) }
	switch {
	case !slices.Contains([]Solver{Auto, ImaSk, ImaSkSeq, PDHG, FBP}, o.Solver):
		return fmt.Errorf("the solver %q is none of auto, imask, imask-seq, pdhg and fbp", o.Solver)
	case o.Model == nil:
		return fmt.Errorf("the prior %q is none of huber, tv and l2", o.Prior)
	case !usable(o.Strength) || !usable(o.Lambda) || !usable(o.Tolerance) || o.ZWeight != nil && !usable(*o.ZWeight):
		return errors.New("strength, lambda, z-weight and tolerance must be finite and not negative")
	case !usable(o.MetalPerMM) || !(o.SpacingMM >= 0):
		return errors.New("the spacing and the attenuation of metal must not be negative")
	case o.Levels < 0 || o.Iterations < 0:
		return errors.New("levels and iterations must not be negative")
	case o.Levels > 0 && len(o.Probabilities) > 0 && len(o.Probabilities) != o.Levels:
		return fmt.Errorf("%d probabilities do not fit %d levels; give one for each level", len(o.Probabilities), o.Levels)
	}
	return nil
}
