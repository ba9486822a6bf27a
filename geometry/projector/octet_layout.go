package projector

import (
	"cmp"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// The octet path turns each view so that its rays run within 45 degrees of the
// rows, and visits only the places where they pass from row to row: on average
// 0.4 of the places that the band path visits (see [kernel.Integrals]).
//
// It interleaves all eight orientations of the image, and projects only the
// upper half of each. The lower half is the upper half of the orientation half
// a turn away, seen on a reversed detector.

const (
	halfTurn = flipColumns | flipRows
	// flatSine is the slope below which rays count as running along the rows.
	flatSine = 1e-6
)

// octetLayout is the unchanging part of the octet path. A sheet is a view of
// all eight orientations, sample by sample.
type octetLayout struct {
	size int
	// samples is the stretch of a working view that the reversal maps onto itself.
	samples             int
	sheets, sheetLength int
	groups              []octetGroup
	sweeps              []octetSweep
	// blocks is in the order of the band's columns, which then stay in the cache for all sweeps.
	blocks []kernel.Block
}

// octetGroup is the views that fold onto each other.
type octetGroup struct {
	firstRow, endRow, firstSweep, endSweep int
	// The two are one sheet when the detector is its own reverse.
	sheet, reversedSheet int
	// The grid's shadow. Outside it the integrals cancel only up to rounding.
	firstSample, endSample int
}

func (g octetGroup) keepShadow(view []float32) {
	clear(view[:g.firstSample])
	clear(view[g.endSample:])
}

// octetSweep sends the point at x along the top edge of a row to the sample corner + x*sin + row*cos.
type octetSweep struct {
	sheet            int
	corner, sin, cos float64
}

func newOctetLayout(size, samples int, sets [][]foldedView) *octetLayout {
	l := &octetLayout{size: size, samples: samples, sheetLength: kernel.RowLength(samples * kernel.Octet)}
	row := 0
	for _, set := range sets {
		view := set[0]
		g := octetGroup{firstRow: row, endRow: row + len(set), firstSweep: len(l.sweeps), sheet: l.addSheet(view, view.middleColumn)}
		g.reversedSheet = g.sheet
		if reversed := float64(samples-1) - view.middleColumn; math.Abs(reversed-view.middleColumn) > sameColumnWithin {
			g.reversedSheet = l.addSheet(view, reversed)
		}
		reach := float64(size)/2*(view.sin+view.cos) + narrowestRamp
		g.firstSample, g.endSample = int(math.Ceil(view.middleColumn-reach)), int(view.middleColumn+reach)+1
		g.endSweep, row = len(l.sweeps), g.endRow
		l.groups = append(l.groups, g)
	}
	return l
}

func (l *octetLayout) addSheet(view foldedView, middleColumn float64) (sheet int) {
	add := func(shift, sin, cos float64) {
		corner := middleColumn + shift - float64(l.size)/2*(sin+cos)
		l.sweeps = append(l.sweeps, octetSweep{sheet: l.sheets, corner: corner, sin: sin, cos: cos})
	}
	if view.sin >= flatSine {
		add(0, view.sin, view.cos)
	} else {
		// A ray to either side gives one along an edge half of each neighbour.
		for _, side := range []float64{-1, 1} {
			add(side*narrowestRamp/4, narrowestRamp/4/float64(l.size), 1)
		}
	}
	l.sheets++
	return l.sheets - 1
}

// outruns says whether this path is faster than the band path, and small enough.
func (l *octetLayout) outruns(views, bundles int) bool {
	// The band path's time, in sheets, as measured on Zen 5.
	bandTime := float64(2*bundles+views) / 3
	if kernel.Active != kernel.AVX512 {
		bandTime *= 1.65
	}
	const smallFloats = 16 << 20
	return float64(l.sheets) <= bandTime && (2*l.sheets <= views+2 || l.sheets*l.sheetLength <= smallFloats)
}

func (l *octetLayout) workingViews(sets [][]foldedView, pixelMM float64) (rows []workingView) {
	for i, set := range sets {
		g := l.groups[i]
		sweepsPerSheet := (g.endSweep - g.firstSweep) / (g.reversedSheet - g.sheet + 1)
		for _, view := range set {
			scale := pixelMM / view.cos / float64(sweepsPerSheet)
			rows = append(rows, workingView{view: view.index, backScale: float32(scale), orientation: view.orientation})
		}
	}
	return rows
}

func (l *octetLayout) schedule() {
	for i, sweep := range l.sweeps {
		for index := range sweep.blocks(l.size) {
			l.blocks = append(l.blocks, kernel.Block{Sweep: int32(i), Index: int32(index)})
		}
	}
	middle := func(b kernel.Block) float64 {
		sweep := l.sweeps[b.Sweep]
		return (kernel.BlockRays*(float64(b.Index)+0.5) - (kernel.BandEdges-1)*sweep.cos/2) / sweep.sin
	}
	slices.SortStableFunc(l.blocks, func(a, b kernel.Block) int { return cmp.Compare(middle(a), middle(b)) })
}

// blocks is how many cover the shadow of a band.
func (s octetSweep) blocks(size int) int {
	return int(float64(size)*s.sin+(kernel.BandEdges-1)*s.cos)/kernel.BlockRays + 1
}

// bands is how many hold the edges of the upper half, its bottom edge included.
func (l *octetLayout) bands() int { return (l.size+1)/2/kernel.BandEdges + 1 }

// firstRay is the first to cross an edge of a band, and so many samples past its corner.
func (s octetSweep) firstRay(band int) (ray int, past float64) {
	corner := s.corner + float64(band*kernel.BandEdges)*s.cos
	return int(math.Ceil(corner)), math.Ceil(corner) - corner
}

// aim sets a run of sweeps to those of a band.
func (l *octetLayout) aim(sweeps []kernel.Sweep, first, end, band int) {
	for i := first; i < end; i++ {
		s := l.sweeps[i]
		ray, past := s.firstRay(band)
		if ray < 0 || ray+s.blocks(l.size)*kernel.BlockRays > l.samples {
			panic("projector: a band's shadow leaves its sheet")
		}
		sweeps[i] = kernel.NewSweep(past/s.sin, 1/s.sin, s.cos/s.sin, s.sheet*l.sheetLength+ray*kernel.Octet)
	}
}

// longestTail is in rays.
const longestTail = kernel.BandEdges + 1

// tail returns the samples of the rays that a band is the first to sweep. They
// pass to the right of all edges above it, whose totals add up to the sum of
// the row above the band.
func (l *octetLayout) tail(sheets []float32, s octetSweep, band int) []float32 {
	first, _ := s.firstRay(max(0, band-1))
	end, _ := s.firstRay(band)
	return sheets[s.sheet*l.sheetLength+(first+s.blocks(l.size)*kernel.BlockRays)*kernel.Octet:][:(end-first)*kernel.Octet]
}

// quadOrientations are the rows that a quad holds.
var quadOrientations = [kernel.Quad]orientation{transpose, transpose | flipRows, 0, flipRows}

// lane is where a view's orientation lies in an octet, which holds it transposed.
func lane(o orientation) int {
	return int(o&flipColumns/flipColumns + o&transpose/transpose*2 + o&flipRows/flipRows*kernel.Quad)
}
