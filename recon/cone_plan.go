package recon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// ConePlan is a Plan for a cone beam, whose slices are solved as a volume. It
// knows the solvers Auto and FBP, which is FDK here. It is safe for concurrent use.
type ConePlan struct {
	plan *Plan
	// geometry counts its lengths in pixels.
	geometry cone.Geometry
	coupling float64
	// norm is as for fastPlan.
	norm float64
}

// NewConePlan tunes a solver on a few detector rows; nine are plenty. It is
// fastest when a column's shadow on the axis is no narrower than a pixel.
func NewConePlan(ctx context.Context, g cone.Geometry, samples []Data, options Options) (*ConePlan, error) {
	if err := errors.Join(kernel.Check(), g.Validate()); err != nil {
		return nil, err
	}
	if len(samples) == 0 {
		return nil, errors.New("a plan needs at least one row to tune on")
	}
	c := &ConePlan{geometry: inPixels(g)}
	beam := geometry.Parallel{AnglesRad: c.geometry.Orbit.AnglesRad, Columns: g.Orbit.Columns}
	p := &Plan{grid: g.Grid, detector: &detector{measured: beam, beam: beam, pitchPixels: 1}}
	var err error
	if options.Levels == 0 && options.Probabilities == nil {
		options.Levels = coneLevels(g)
	}
	options.SpacingMM = g.SliceMM()
	if p.options, err = options.resolved(g.Grid); err != nil {
		return nil, err
	}
	if p.options.Solver != Auto && p.options.Solver != FBP {
		return nil, fmt.Errorf("the solver %s takes parallel beams only; use auto or fbp", p.options.Solver)
	}
	p.tuning = Tuning{Solver: p.options.Solver, Prior: p.options.Prior, Weighted: samples[0].Photons != nil}
	// The coarse levels only give the start.
	p.tuning.Probabilities = append([]float64{1}, make([]float64, p.options.Levels-1)...)
	c.plan = p
	if err := c.measure(ctx, samples); err != nil || p.options.Solver == FBP {
		return c, err
	}
	// Columns wider than a pixel bring less of their noise into it.
	p.detector.pitchPixels = 1 / c.geometry.Orbit.PitchAtAxisMM()
	if err := p.tunePrior(); err != nil {
		return nil, err
	}
	if p.prior.Corner > 0 {
		// A circular orbit misses some planes, however many views it has.
		const coneSparsity, coneTail = 0.09, 0.3
		p.usualTail = max(coneTail, newBalance(coneSpectrum(c.geometry), p.prior).tail(coneSparsity))
	}
	if !p.options.RunToCap {
		p.tuning.Tolerance = p.options.Tolerance
	}
	p.tuning.IterationCap, c.coupling = cmp.Or(p.options.Iterations, fastIterationCap), p.tuning.Coupling(g.SliceMM())
	return c, c.findNorm(ctx)
}

func inPixels(g cone.Geometry) cone.Geometry {
	g.Orbit.AnglesRad = slices.Clone(g.Orbit.AnglesRad)
	for _, length := range []*float64{&g.Orbit.PitchMM, &g.Orbit.SourceToAxisMM, &g.Orbit.SourceToDetectorMM, &g.RowPitchMM, &g.RadiusMM} {
		*length /= g.Grid.PixelMM
	}
	g.Grid.PixelMM = 1
	return g
}

// coneLevels halves the grid until it is a few dozen pixels wide.
func coneLevels(g cone.Geometry) int {
	const coarsestSize = 24
	levels := 1
	for g.Grid.Size>>levels >= coarsestSize {
		levels++
	}
	return levels
}

// Tuning returns what the plan chose.
func (c *ConePlan) Tuning() Tuning { return c.plan.Tuning() }

// flat returns the geometry of so many rows in the source's plane.
func (c *ConePlan) flat(rows int) (cone.Geometry, cone.Slab) {
	g, span := c.geometry, cone.Span{End: rows}
	g.Rows, g.CenterRow, g.RowPitchMM = span, float64(rows-1)/2, 1e-3/float64(rows)
	return g, cone.Slab{Rows: span, Slices: span}
}

// measure finds the typical value, the noise and the typical photon count. For that, the rows may count as flat.
func (c *ConePlan) measure(ctx context.Context, samples []Data) error {
	p := c.plan
	g, slab := c.flat(len(samples))
	var views []float32
	var variances []float64
	for _, sample := range samples {
		if err := p.check(sample); err != nil {
			return err
		}
		views = append(views, sample.Sinogram...)
		variances = append(variances, noiseVariance(sample.Sinogram, g.Orbit.Columns))
	}
	// Sharp parts that move far between views pass for noise in their rows.
	slices.Sort(variances)
	variance := variances[len(variances)/2]
	// The typical value needs no detail.
	for isWorthHalving(g) {
		half, lines := halvedAcross(g), len(views)/g.Orbit.Columns
		for line := range lines {
			fine := views[line*g.Orbit.Columns:]
			kernel.Active.Halve(views[line*half.Orbit.Columns:][:half.Orbit.Columns], fine, fine, 0.25)
		}
		g, views = half, views[:lines*half.Orbit.Columns]
	}
	images := kernel.Floats(len(samples) * g.Grid.Pixels())
	if err := feldkamp(ctx, g, slab, p.options.Threads, true, images, views, nil); err != nil {
		return err
	}
	var means []float64
	for image := range slices.Chunk(images, g.Grid.Pixels()) {
		means = blockMeans(means, image, g.Grid.Size)
	}
	p.typical = cmp.Or(typicalValue(means, true), 1)
	p.tuning.Noise, p.tuning.TypicalPerMM = math.Sqrt(variance), p.typical/p.grid.PixelMM
	if p.tuning.Weighted {
		p.tuning.TypicalPhotons = typicalPhotons(samples)
	}
	return nil
}

// coneSpectrum approximates KKᵀ along the rows, by cycles per column.
func coneSpectrum(g cone.Geometry) spectrum {
	var coveredRad float64
	for _, share := range viewShares(g.Orbit.AnglesRad) {
		coveredRad += share
	}
	views, area := float64(len(g.Orbit.AnglesRad)), g.Grid.PixelMM*g.Grid.PixelMM
	return spectrum{rayLength: area * 2 * g.RadiusMM / g.Orbit.PitchAtAxisMM(), views: views, viewsPerRad: area * views / coveredRad}
}

// findNorm takes it from the source's plane, where it is largest. It hardly
// changes when the grid, the columns and the directions are halved together,
// except at the edge of an offset detector, which grows sharper with the size.
func (c *ConePlan) findNorm(ctx context.Context) error {
	const steps, fewestViews, margin, excessMargin, usual, offCentre = 10, 32, 1.05, 1.1, 1.5, 0.8
	g, slab := c.flat(1)
	near, far := g.Orbit.ReachMM()
	for near > offCentre*far && isWorthHalving(g) {
		if g = halvedAcross(g); len(g.Orbit.AnglesRad) >= fewestViews {
			g.Orbit.AnglesRad = everyOtherDirection(g.Orbit.AnglesRad)
		}
	}
	threads, spectrum := c.plan.options.Threads, coneSpectrum(g)
	projector, err := cone.NewProjector(g, slab, threads)
	if err != nil {
		return err
	}
	inverse := newStepFilter(g.Orbit.Columns, func(frequency float64) float64 { return 1 / spectrum.at(frequency) })
	views, scratch := kernel.Floats(g.Samples()), make(filterScratch, threads)
	c.norm = margin * lanczos(noiseAround(0, g.Grid.Pixels()), func(dst, src []float32) {
		err = projector.Forward(ctx, views, src)
		inverse.apply(views, scratch)
		err = cmp.Or(err, projector.Back(ctx, dst, views))
	}, steps)
	if c.norm > usual && g.Grid != c.geometry.Grid {
		// What overlapping or few views add to the usual norm is larger at full size.
		c.norm *= excessMargin
	}
	c.norm = max(c.norm, usual)
	return err
}

// everyOtherDirection keeps repeated and opposed views together, since they are what raises the norm.
func everyOtherDirection(anglesRad []float64) (kept []float64) {
	direction := func(angle float64) float64 { return math.Remainder(angle, math.Pi) }
	sorted := slices.SortedFunc(slices.Values(anglesRad), func(a, b float64) int { return cmp.Compare(direction(a), direction(b)) })
	sameRad := (direction(sorted[len(sorted)-1]) - direction(sorted[0])) / float64(2*len(sorted))
	keeps, last := true, direction(sorted[0])
	for _, angle := range sorted {
		if direction(angle)-last > sameRad {
			keeps, last = !keeps, direction(angle)
		}
		if keeps {
			kept = append(kept, angle)
		}
	}
	return kept
}

func isWorthHalving(g cone.Geometry) bool {
	const enoughPixels = 48
	return min(g.Grid.Size, g.Orbit.Columns) >= 2*enoughPixels && halvedAcross(g).Validate() == nil
}

// halvedAcross halves the grid and the columns, and keeps the rows.
func halvedAcross(g cone.Geometry) cone.Geometry {
	half, _ := g.Halved(cone.Slab{})
	half.Rows, half.CenterRow, half.RowPitchMM = g.Rows, g.CenterRow, g.RowPitchMM
	return half
}
