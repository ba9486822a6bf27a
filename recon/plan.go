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
}

// Tuning is what a Plan chose.
type Tuning struct {
	Solver Solver
	Prior  Prior
	// Lambda is the weight of the prior, with lengths in pixels.
	Lambda float64
	// Noise is the estimated RMS noise of the line integrals.
	Noise float64
	// TypicalPerMM is the attenuation that Tolerance is a fraction of.
	TypicalPerMM float64
	// Weighted is set when rays count by their photons. TypicalPhotons then have the weight 1.
	Weighted       bool
	TypicalPhotons float64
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
	fbp      *backProjection
	// typical is the typical value per pixel, and weight is Lambda in its units.
	typical, weight float64
	// leastTail is for the stopping rule.
	leastTail float64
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
	if p.options, err = options.resolved(grid); err != nil {
		return nil, err
	}
	if p.detector, err = newDetector(grid, beam); err != nil {
		return nil, err
	}
	if p.fbp, err = newBackProjection(p.pixelGrid(), p.detector.beam); err != nil {
		return nil, err
	}
	p.tuning = Tuning{
		Solver: p.options.Solver, Prior: p.options.Prior, Probabilities: p.options.Probabilities,
		Weighted: samples[0].Photons != nil,
	}
	if err := p.measure(samples); err != nil {
		return nil, err
	}
	return p, p.prepareSolver()
}

func (p *Plan) pixelGrid() geometry.Grid { return geometry.Grid{Size: p.grid.Size, PixelMM: 1} }

// measure finds the typical value, the noise and the typical photon count.
func (p *Plan) measure(samples []Data) error {
	fbp, sinogram, image := p.fbp.clone(p.options.Threads), kernel.Floats(p.detector.beam.Samples()), kernel.Floats(p.grid.Pixels())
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
	}
	p.typical = cmp.Or(typicalValue(means), 1)
	p.tuning.Noise, p.tuning.TypicalPerMM = math.Sqrt(variance), p.typical/p.grid.PixelMM
	if p.tuning.Weighted {
		p.tuning.TypicalPhotons = typicalPhotons(samples)
	}
	return nil
}

func (p *Plan) prepareSolver() (err error) {
	if p.options.Solver == FBP {
		return nil
	}
	// TV grows with the image's scale, while L2 grows with its square as the data term does.
	unit := 1.0
	if p.options.Prior == TV {
		unit = p.typical
	}
	// Narrow columns average their noise within a pixel, and wide ones repeat it.
	noise := p.tuning.Noise / p.typical * math.Sqrt(p.detector.pitchPixels)
	automatic := automaticWeight(p.options.Prior, noise, p.detector.beam.Views())
	p.weight = cmp.Or(p.options.Lambda/unit, p.options.Strength*automatic)
	p.leastTail = leastTail(p.options, p.weight/automatic)
	p.tuning.Lambda = p.weight * unit
	// Beyond this the image is flat or the prior is idle, and float32 steps would overflow.
	const farthestStrength = 1e7
	if strength := p.weight / automatic; !(strength > 1/farthestStrength && strength < farthestStrength) {
		return fmt.Errorf("a weight of %g is out of all proportion to the automatic one, %.3g; set strength instead of lambda", p.tuning.Lambda, automatic*unit)
	}
	if !p.options.RunToCap {
		p.tuning.Tolerance = p.options.Tolerance
	}
	if p.options.Solver == Auto {
		p.tuning.IterationCap = cmp.Or(p.options.Iterations, fastIterationCap)
		p.newMethod, err = planFast(p)
	} else {
		p.tuning.IterationCap = cmp.Or(p.options.Iterations, paperIterationCap)
		p.newMethod, err = planPaper(p)
	}
	return err
}

func (p *Plan) check(data Data) error {
	want := p.detector.measured.Samples()
	switch {
	case len(data.Sinogram) != want:
		return fmt.Errorf("the sinogram has %d samples, but the beam has %d", len(data.Sinogram), want)
	case p.tuning.Weighted != (data.Photons != nil):
		return errors.New("some slices have photon counts and some do not")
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

// WorkerBytes estimates the memory that one Worker holds.
func (p *Plan) WorkerBytes() int64 {
	const floatBytes = 4
	images, sinograms := 2, 4
	if p.options.Solver != FBP {
		images, sinograms = 17+p.options.Levels, 14+2*p.options.Levels
	}
	return floatBytes * (int64(images)*int64(p.grid.Pixels()) + int64(sinograms)*int64(p.detector.beam.Samples()))
}
