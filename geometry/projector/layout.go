package projector

import (
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// narrowestRamp, in detector columns, gives a ray along a pixel edge half of
// each neighbour, in both directions and at every pixel size.
const narrowestRamp = 1.0 / 512

// layout is the unchanging part of a projector. It orders the views for the
// kernels, in a working sinogram that covers the shadow of the whole grid.
type layout struct {
	size, columns int
	viewLength    int
	// firstColumn is the detector column of a working view's first sample.
	firstColumn int
	// The detector holds the working samples from firstMeasured to endMeasured.
	firstMeasured, endMeasured int

	rows    []workingView
	groups  []group
	classes []class
	backer  kernel.Backer
	// octets, where it is set, takes the place of the three above.
	octets *octetLayout
	// interpolates makes each footprint a triangle two columns wide.
	interpolates bool
}

type workingView struct {
	view        int
	backScale   float32
	orientation orientation
}

// group is up to four views with the same weights. Lengths are in detector columns.
type group struct {
	class            int
	firstRow, endRow int
	// The centre of pixel (column, row) projects to firstCenter + column*perColumn + row*perRow.
	firstCenter, perColumn, perRow float64
	ramp                           float64
	rays                           kernel.Rays
}

// width is that of a pixel's shadow.
func (g *group) width() float64 { return g.perColumn + g.ramp }

// class is the groups whose views have the same orientations.
type class struct {
	orientations []orientation
	firstRow     int
	footprints   []kernel.Footprint
}

func newLayout(grid geometry.Grid, beam geometry.Parallel, xMM, yMM float64, interpolates bool) *layout {
	pixelColumns := grid.PixelMM / beam.PitchMM
	// The kernels work in whole bands and tiles, which may overhang the grid.
	reach := (float64(grid.Size)/2+kernel.ForwardRows)*math.Sqrt2*pixelColumns +
		math.Hypot(xMM, yMM)/beam.PitchMM + max(kernel.BackSlack, kernel.ForwardSlack)
	l := &layout{
		size: grid.Size, columns: beam.Columns, interpolates: interpolates,
		firstColumn: int(math.Floor(beam.AxisColumn - reach)),
		viewLength:  kernel.RowLength(int(2*reach) + 4),
		backer:      kernel.Active.NewBacker(pixelColumns),
	}
	l.firstMeasured, l.endMeasured = max(0, -l.firstColumn), min(l.viewLength, beam.Columns-l.firstColumn)

	views := make([]foldedView, beam.Views())
	for i, angle := range beam.AnglesRad {
		sin, cos := math.Sincos(angle)
		views[i] = fold(i, angle, beam.AxisColumn-float64(l.firstColumn)+(xMM*cos+yMM*sin)/beam.PitchMM)
	}
	sets := shareWeights(views)
	bundles := inWays(sets)
	if pixelColumns == 1 && !interpolates {
		samples := int(math.Round(2*(beam.AxisColumn-float64(l.firstColumn)))) + 1
		if octets := newOctetLayout(grid.Size, samples, sets); octets.outruns(len(views), len(bundles)) {
			octets.schedule()
			l.endMeasured = min(l.endMeasured, samples)
			l.octets, l.rows = octets, octets.workingViews(sets, grid.PixelMM)
			return l
		}
	}
	for i, bundle := range bundles {
		if i == 0 || compareOrientations(bundle, bundles[i-1]) != 0 {
			l.addClass(bundle)
		}
		l.addGroup(bundle, pixelColumns, grid.PixelMM)
	}
	return l
}

func (l *layout) addClass(bundle []foldedView) {
	c := class{firstRow: len(l.rows)}
	for _, view := range bundle {
		c.orientations = append(c.orientations, view.orientation)
	}
	l.classes = append(l.classes, c)
}

func (l *layout) addGroup(bundle []foldedView, pixelColumns, pixelMM float64) {
	view := bundle[0]
	g := group{
		class: len(l.classes) - 1, firstRow: len(l.rows), endRow: len(l.rows) + len(bundle),
		perColumn: pixelColumns * view.cos, perRow: pixelColumns * view.sin,
	}
	g.firstCenter = view.middleColumn - float64(l.size-1)/2*(g.perColumn+g.perRow)
	g.ramp = max(g.perRow, narrowestRamp*min(1, pixelColumns))
	pathMM := pixelMM / view.cos
	g.rays = kernel.Active.NewRays(1/g.perColumn, -g.perRow/g.perColumn, g.ramp/g.perColumn, pathMM)
	l.groups = append(l.groups, g)

	footprint, scale := l.backer.NewFootprint(g.firstCenter+g.width()/2, g.perColumn, g.perRow, g.ramp, g.width())
	if l.interpolates {
		footprint, scale = l.backer.NewFootprint(g.firstCenter+1, g.perColumn, g.perRow, 1, 2)
		pathMM = 1
	}
	c := &l.classes[g.class]
	c.footprints = append(c.footprints, footprint)
	for _, member := range bundle {
		l.rows = append(l.rows, workingView{view: member.index, backScale: float32(scale * pathMM), orientation: member.orientation})
	}
}
