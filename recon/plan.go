package recon

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// KernelSet names the kernels in use: avx512, avx2 or go. The environment
// variable IMASK_KERNELS chooses one. The sets differ by rounding.
func KernelSet() string { return kernel.Active.String() }

// Data is the measurement of one slice. The solver never changes it.
type Data struct {
	// Sinogram holds line integrals, view after view.
	Sinogram []float32
	// Photons is nil, or is proportional to the inverse variance of each
	// sample. Rays then count by it. The slices of a plan all have it, or none.
	Photons []float32
	// ImageNoisePerMM is 0, unless the sinogram is the projection of an image with this noise.
	// The prior's strength then follows it, and Photons are the rays' weights, to any scale.
	ImageNoisePerMM float64
}

// Tuning is what a Plan chose.
type Tuning struct {
	Solver Solver
	Prior  Prior
	// Lambda is the weight of the prior, with lengths in pixels.
	Lambda float64
	// CornerPerMM is the step between pixels below which the prior is quadratic, or 0.
	CornerPerMM float64
	// Slices up to FullCouplingMM apart have the coupling ZWeight; see [Tuning.Coupling].
	ZWeight, FullCouplingMM float64
	// Noise is the estimated RMS noise of the line integrals.
	Noise float64
	// ImageNoisePerMM is the mean of the samples', for which Lambda holds.
	ImageNoisePerMM float64
	// TypicalPerMM is the attenuation that Tolerance is a fraction of.
	TypicalPerMM float64
	// Weighted is set when rays count by their photons. TypicalPhotons then have the weight 1.
	Weighted       bool
	TypicalPhotons float64
	// Robust is that of the prior's model.
	Robust bool
	// Probabilities has one entry for each level.
	Probabilities []float64
	IterationCap  int
	// Tolerance is 0 when the stopping rule is off.
	Tolerance float64
}

// Plan holds all that the slices of a series share: the geometry, the weight
// of the prior and the steps. It is safe for concurrent use.
//
// Inside, a pixel is 1 long and the typical value is 1, so that the steps and
// the range of float32 do not depend on the user's units.
type Plan struct {
	options  Options
	tuning   Tuning
	grid     geometry.Grid
	detector *detector
	// projection is K.
	projection projection
	fbp        *backProjection
	// typical is the typical value per pixel, and prior is in its units.
	typical float64
	prior   PriorTuning
	// These are for the stopping rule: the prior's weight over the automatic one, and the method's own tail, if it has one.
	strength, usualTail float64
	// newMethod is nil for FBP.
	newMethod func(threads int) method
}

// NewPlan tunes a solver on a few slices of a series; three are plenty. The
// grid must cover all that the rays cross. A detector whose pitch is not the
// pixel is resampled to it.
func NewPlan(grid geometry.Grid, beam geometry.Parallel, samples []Data, options Options) (*Plan, error) {
	if err := errors.Join(kernel.Check(), grid.Validate(), beam.Validate()); err != nil {
		return nil, err
	}
	if len(samples) == 0 {
		return nil, errors.New("a plan needs at least one slice to tune on")
	}
	beam.AnglesRad = slices.Clone(beam.AnglesRad)
	p := &Plan{grid: grid}
	var err error
	options.restores = samples[0].ImageNoisePerMM > 0
	if p.options, err = options.resolved(grid); err != nil {
		return nil, err
	}
	if p.detector, err = newDetector(grid, beam); err != nil {
		return nil, err
	}
	if p.projection, err = newProjection(p.pixelGrid(), p.detector.beam, p.options.Solver == FBP || p.options.Model.Robust()); err != nil {
		return nil, err
	}
	if p.fbp, err = newBackProjection(p.pixelGrid(), p.detector.beam, p.projection.fourier != nil); err != nil {
		return nil, err
	}
	p.tuning = Tuning{
		Solver: p.options.Solver, Prior: p.options.Prior, Probabilities: p.options.Probabilities,
		Weighted: samples[0].Photons != nil, Robust: p.options.Model.Robust(),
	}
	if err := p.measure(samples); err != nil {
		return nil, err
	}
	return p, p.prepareSolver()
}

func (p *Plan) pixelGrid() geometry.Grid { return geometry.Grid{Size: p.grid.Size, PixelMM: 1} }

// measure finds the typical value, the noise and the typical photon count.
func (p *Plan) measure(samples []Data) error {
	fbp := p.fbp.clone(p.projection.newOperator(p.options.Threads), p.options.Threads)
	sinogram, image := kernel.Floats(p.detector.beam.Samples()), kernel.Floats(p.grid.Pixels())
	var means []float64
	var variance float64
	for _, sample := range samples {
		if err := p.check(sample); err != nil {
			return err
		}
		p.detector.resample(sinogram, sample.Sinogram)
		fbp.reconstruct(image, sinogram)
		means = blockMeans(means, image, p.grid.Size)
		variance += noiseVariance(sample.Sinogram, p.detector.measured.Columns) / float64(len(samples))
		p.tuning.ImageNoisePerMM += sample.ImageNoisePerMM / float64(len(samples))
	}
	p.typical = cmp.Or(typicalValue(means, p.tuning.Robust), 1)
	p.tuning.Noise, p.tuning.TypicalPerMM = math.Sqrt(variance), p.typical/p.grid.PixelMM
	if p.tuning.Weighted {
		p.tuning.TypicalPhotons = typicalPhotons(samples)
	}
	return nil
}

// tunePrior scales the prior's own choice as the options say.
func (p *Plan) tunePrior() error {
	usual := Tuning{ZWeight: *cmp.Or(p.options.ZWeight, new(1.0)), FullCouplingMM: fullCouplingPixels * p.grid.PixelMM}
	p.prior = p.options.Model.Tune(Measures{
		Closeness: usual.Coupling(cmp.Or(p.options.SpacingMM, math.Inf(1))),
		// Narrow columns average their noise within a pixel, and wide ones repeat it.
		Noise:      p.tuning.Noise / p.typical * math.Sqrt(p.detector.pitchPixels),
		ImageNoise: p.tuning.ImageNoisePerMM / p.tuning.TypicalPerMM,
		Views:      p.detector.beam.Views(), Size: p.grid.Size,
	})
	// TV grows with the image's scale, while L2 grows with its square as the data term does.
	automatic, unit := p.prior.Weight, p.typical
	if p.prior.Convexity > 0 {
		unit = 1
	}
	p.prior.Weight = cmp.Or(p.options.Lambda/unit, p.options.Strength*automatic)
	p.tuning.Lambda, p.tuning.CornerPerMM = p.prior.Weight*unit, p.prior.Corner*p.tuning.TypicalPerMM
	// Beyond this the image is flat or the prior is idle, and float32 steps would overflow.
	const farthestStrength = 1e7
	if p.strength = p.prior.Weight / automatic; !(p.strength > 1/farthestStrength && p.strength < farthestStrength) {
		return fmt.Errorf("a weight of %g is out of all proportion to the automatic one, %.3g; set strength instead of lambda", p.tuning.Lambda, automatic*unit)
	}
	if p.prior.Couples {
		p.tuning.ZWeight = *cmp.Or(p.options.ZWeight, &p.prior.ZWeight)
		p.tuning.FullCouplingMM = usual.FullCouplingMM
	}
	return nil
}

func (p *Plan) prepareSolver() (err error) {
	if p.options.Solver == FBP {
		return nil
	}
	if err := p.tunePrior(); err != nil {
		return err
	}
	if !p.options.RunToCap {
		p.tuning.Tolerance = p.options.Tolerance
	}
	plan, limit := planPaper, paperIterationCap
	switch {
	case p.options.cascades:
		plan, limit = planCascade, fastIterationCap
	case p.options.Solver == Auto:
		plan, limit = planFast, fastIterationCap
	}
	p.tuning.IterationCap = cmp.Or(p.options.Iterations, limit)
	p.newMethod, err = plan(p)
	return err
}

func (p *Plan) check(data Data) error {
	want := p.detector.measured.Samples()
	switch {
	case len(data.Sinogram) != want:
		return fmt.Errorf("the sinogram has %d samples, but the beam has %d", len(data.Sinogram), want)
	case p.tuning.Weighted != (data.Photons != nil):
		return errors.New("some slices have photon counts and some do not")
	case !(data.ImageNoisePerMM >= 0 && data.ImageNoisePerMM <= math.MaxFloat32):
		return errors.New("the image's noise must be finite and not negative")
	case p.tuning.Weighted && len(data.Photons) != want:
		return fmt.Errorf("there are %d photon counts for %d samples", len(data.Photons), want)
	}
	for _, values := range [][]float32{data.Sinogram, data.Photons} {
		if i := slices.IndexFunc(values, func(v float32) bool { return v-v != 0 }); i >= 0 {
			columns := p.detector.measured.Columns
			return fmt.Errorf("view %d, column %d is not a finite number", i/columns, i%columns)
		}
	}
	return nil
}

// Tuning returns what the plan chose.
func (p *Plan) Tuning() Tuning {
	tuning := p.tuning
	tuning.Probabilities = slices.Clone(tuning.Probabilities)
	return tuning
}

// WorkerBytes estimates the memory that one Worker holds for one slice.
func (p *Plan) WorkerBytes() int64 { return SlabBytes(p.grid, p.detector.measured, p.options, 1, 1) }

// SlabBytes estimates the memory that a Worker with so many threads holds for
// a slab of so many slices. It needs no plan, so it can be asked first.
func SlabBytes(grid geometry.Grid, beam geometry.Parallel, options Options, slices, threads int) int64 {
	const floatBytes = 4
	pixels := int64(grid.Pixels())
	samples := int64(beam.Views()) * int64(min(float64(beam.Columns)*beam.PitchMM/grid.PixelMM, math.Sqrt2*float64(grid.Size))+3)
	slice, lane := pixels+samples, 2*pixels+5*samples
	switch cmp.Or(options.Solver, Auto) {
	case FBP:
	case Auto:
		slice, lane = 11*pixels+7*samples, 2*lane
	default:
		levels := int64(cmp.Or(options.Levels, options.automaticLevels(grid)))
		slice = (13+levels)*pixels + (8+levels)*samples
	}
	return floatBytes * (int64(slices)*slice + int64(min(threads, slices))*lane)
}
