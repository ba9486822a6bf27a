package geometry

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
)

// HelixSlicing says which sinograms to cut from a helix.
type HelixSlicing struct {
	// Grid must cover the measured field.
	Grid Grid
	// Views is the number of parallel views, at most half of ViewsPerTurn. With
	// 0 it suits the grid, and all measured views are used. Fewer thin them.
	Views int
	// ThicknessMM is the full width at half maximum of the slice profile.
	ThicknessMM float64
	// FlipX and FlipY reverse an axis of the helix in the displayed image.
	FlipX, FlipY bool
	// MiddleMM is the middle of the grid, right of and above the axis as displayed.
	MiddleMM [2]float64
	// ExtendMM, if it exceeds the radius of the field, continues the views of a
	// patient who is wider than the detector, at most this far from the axis. Grid must cover that too.
	ExtendMM float64
	// Photons asks for the inverse variance of each sample.
	Photons bool
	// Threads bounds the views that are read at once; 0 means 1.
	Threads int
}

// HelixRebinner turns a helix into one parallel sinogram per slice. It keeps a
// sliding window of views, so memory does not grow with the length of the scan.
type HelixRebinner struct {
	helix   Helix
	slicing HelixSlicing
	read    func(ctx context.Context, view int, into *HelixReadings) error

	beam Parallel
	// field is the measured part of beam, centred on the axis, with its views not yet thinned.
	field      Parallel
	reach      helixReach
	covered    [][2]float64
	spots      []FocalShift
	spotOfView []uint8
	tables     []*spotTable
	window     *slidingWindow

	layerScratch, sliceScratch sync.Pool
}

// NewHelixRebinner prepares the tables for a scan. The function read fills in
// the readings of a view, whose slices already have the right lengths; it is
// called from several goroutines.
func NewHelixRebinner(helix Helix, slicing HelixSlicing,
	read func(ctx context.Context, view int, into *HelixReadings) error,
) (*HelixRebinner, error) {
	r := &HelixRebinner{helix: helix, slicing: slicing, read: read}
	var err error
	if r.spots, r.spotOfView, err = helix.focalSpots(); err != nil {
		return nil, err
	}
	if err = r.chooseBeam(); err != nil {
		return nil, err
	}
	if r.reach, err = helix.reach(r.spots, slicing.ThicknessMM, r.field.Views()); err != nil {
		return nil, err
	}
	if r.covered, err = helix.covered(r.reach, slicing.ThicknessMM); err != nil {
		return nil, err
	}
	for _, spot := range r.spots {
		r.tables = append(r.tables, helix.newSpotTable(spot, r.reach, r.field))
	}
	r.window = &slidingWindow{
		load:     r.loadBlock,
		capacity: r.windowBlocks(),
		loaders:  make(chan struct{}, max(1, slicing.Threads)),
		blocks:   map[int]*windowBlock{},
	}
	return r, nil
}

// Beam returns the geometry of the sinograms, in which t is 0 at the middle of the grid.
func (r *HelixRebinner) Beam() Parallel { return r.beam }

// CoveredMM returns the lowest and highest z of each stretch in which a slice
// has all of its rays. The stretches rise, and there is at least one.
func (r *HelixRebinner) CoveredMM() [][2]float64 { return slices.Clone(r.covered) }

// Sinogram returns the slice at zMM and, if asked for, the inverse variance of
// each sample. It is safe for concurrent use, gives the same result in any order
// of calls, and is fastest when successive slices are neighbours.
func (r *HelixRebinner) Sinogram(ctx context.Context, zMM float64) (sinogram, photons []float32, err error) {
	if !slices.ContainsFunc(r.covered, func(c [2]float64) bool { return c[0] <= zMM && zMM <= c[1] }) {
		return nil, nil, fmt.Errorf("the scan does not cover a slice at z = %.2f mm", zMM)
	}
	sums, ok := r.sliceScratch.Get().(*sliceSums)
	if !ok {
		sums = r.newSliceSums()
	}
	defer r.sliceScratch.Put(sums)

	sums.reset()
	err = r.window.each(ctx, r.blocksNear(zMM), func(block int, data []float32) {
		for offset := range len(data) / r.viewLength() {
			sums.addView(block*viewsPerBlock+offset, data[offset*r.viewLength():], zMM)
		}
	})
	if err != nil {
		return nil, nil, err
	}
	if !sums.fold() {
		return nil, nil, fmt.Errorf("the views are too unevenly spaced to give every ray at z = %.2f mm", zMM)
	}
	sums.cone.correct(sums.integrals, sums.gradients, sums.tilts)
	if r.slicing.Photons {
		photons = r.displayPhotons(sums.photons)
	}
	return r.display(r.extended(sums.integrals)), photons, nil
}

func (r *HelixRebinner) chooseBeam() error {
	grid, views, measured := r.slicing.Grid, r.slicing.Views, r.helix.ViewsPerTurn/2
	if err := grid.Validate(); err != nil {
		return err
	}
	if views < 0 || views > measured {
		return fmt.Errorf("%d views are outside 1 to the %d that were measured in half a turn", views, measured)
	}
	// A whole number of measured views to each parallel one weights them all alike.
	merged := max(1, measured/max(grid.Size, minViewsPerTurn/2))
	suited := measured / merged / 4 * 4
	views = cmp.Or(views, suited)
	r.beam = Covering(grid, views)
	if err := r.beam.Validate(); err != nil {
		return err
	}
	radiusMM := r.helix.fieldRadiusMM(r.spots)
	offCentreMM := math.Hypot(r.slicing.MiddleMM[0], r.slicing.MiddleMM[1])
	if !(radiusMM+offCentreMM <= (r.beam.AxisColumn+1)*grid.PixelMM) || radiusMM < 2*grid.PixelMM {
		return fmt.Errorf("%d pixels of %g mm do not suit the measured field of %.0f mm", grid.Size, grid.PixelMM, 2*radiusMM)
	}
	airColumns := max(0, int(math.Ceil(r.beam.AxisColumn-radiusMM/grid.PixelMM)))
	r.field = Covering(grid, views*max(1, suited/views))
	r.field.Columns -= 2 * airColumns
	r.field.AxisColumn -= float64(airColumns)
	return nil
}

// viewLength is the size of a resampled view: its layers, then its variance in air.
func (r *HelixRebinner) viewLength() int {
	if r.slicing.Photons {
		return (r.reach.layers + 1) * r.field.Columns
	}
	return r.reach.layers * r.field.Columns
}

// windowBlocks holds the views of one slice and of its neighbours in other threads.
func (r *HelixRebinner) windowBlocks() int {
	turns := 2.0
	if r.helix.FeedMM != 0 {
		spanMM := 2*r.reach.halfMM + float64(r.slicing.Threads+3)*r.slicing.ThicknessMM
		turns = spanMM / math.Abs(r.helix.FeedMM)
	}
	wanted := turns*float64(r.helix.ViewsPerTurn)/viewsPerBlock + 4
	allowed := maxWindowBytes / (4 * viewsPerBlock * r.viewLength())
	return max(1, int(min(wanted, float64(allowed))))
}

func (r *HelixRebinner) blocksNear(zMM float64) []int {
	var blocks []int
	withinMM := r.reach.halfMM + r.slicing.ThicknessMM/2
	for index, view := range r.helix.Views {
		block := index / viewsPerBlock
		isNew := len(blocks) == 0 || blocks[len(blocks)-1] != block
		if isNew && math.Abs(zMM-view.ZMM-view.Shift.ZMM) < withinMM {
			blocks = append(blocks, block)
		}
	}
	return blocks
}

func (r *HelixRebinner) loadBlock(ctx context.Context, block int) ([]float32, error) {
	scratch, ok := r.layerScratch.Get().(*layerScratch)
	if !ok {
		scratch = r.newLayerScratch()
	}
	defer r.layerScratch.Put(scratch)

	first := block * viewsPerBlock
	count := min(viewsPerBlock, len(r.helix.Views)-first)
	data := make([]float32, count*r.viewLength())
	for offset := range count {
		if err := r.read(ctx, first+offset, &scratch.readings); err != nil {
			return nil, err
		}
		table, out := r.tables[r.spotOfView[first+offset]], data[offset*r.viewLength():]
		table.resample(out, scratch)
		if r.slicing.Photons {
			table.resampleVariance(out[r.reach.layers*r.field.Columns:], scratch.readings.Photons)
		}
	}
	return data, nil
}
