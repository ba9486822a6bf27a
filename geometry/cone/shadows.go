package cone

import (
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// tileSide is such that a tile's pillars stay in the second-level cache.
const tileSide = 40

// tile is a square of pixels, less those outside the object's circle.
type tile struct {
	left, top, width int
	// chords has the pixels of each row, counted from left.
	chords []Span
}

func (g Geometry) tiles() (tiles []tile) {
	for top := 0; top < g.Grid.Size; top += tileSide {
		for left := 0; left < g.Grid.Size; left += tileSide {
			t, pixels := tile{left: left, top: top, width: min(tileSide, g.Grid.Size-left)}, 0
			for row := top; row < min(top+tileSide, g.Grid.Size); row++ {
				chord := g.Chord(row).Within(Span{left, left + t.width})
				t.chords, pixels = append(t.chords, Span{chord.First - left, chord.End - left}), pixels+chord.Count()
			}
			if pixels > 0 {
				tiles = append(tiles, t)
			}
		}
	}
	return tiles
}

// layerShadows are those of a tile's pixels in one layer of one view.
type layerShadows struct {
	// columns, which are whole blocks, and those of the shadows count from the view's first.
	columns Span
	shadows []kernel.Shadow
}

// viewShadows are those of a tile in one view. They serve all slices.
type viewShadows struct {
	// columns are those of the detector that the tile falls on.
	columns    Span
	firstLayer int
	layers     []layerShadows
}

// footprint is the shadow of a pixel, where column i covers i to i+1.
type footprint struct {
	left, right, gain float64
	layer             int
}

// tracer finds the footprints in one view. A pixel's is the shadow of its
// middle line across the ray, as in De Man and Basu's distance-driven
// projector (Physics in Medicine and Biology 49, 2004).
type tracer struct {
	sin, cos, sourceMM, pixelMM float64
	columnsPerSlope, axis       float64
	layersPerMM, layerAtSource  float64
	interpolates                bool
}

func (p *Projector) tracer(view int) tracer {
	g := &p.geometry
	t := tracer{
		sourceMM: g.Orbit.SourceToAxisMM, pixelMM: g.Grid.PixelMM, interpolates: p.interpolates, layersPerMM: 1 / g.layerMM(),
		columnsPerSlope: g.Orbit.SourceToDetectorMM / g.Orbit.PitchMM, axis: g.Orbit.AxisColumn + 0.5,
	}
	t.sin, t.cos = math.Sincos(g.Orbit.AnglesRad[view])
	t.layerAtSource = float64(g.layersEachSide()) + 0.5 - t.sourceMM*t.layersPerMM
	return t
}

// row sets the footprints of the pixels from a place on.
func (t *tracer) row(footprints []footprint, xMM, yMM float64) {
	// The ray runs from the source by dx and dy.
	dx, dy := xMM-t.sourceMM*t.sin, yMM+t.sourceMM*t.cos
	depth, across := dy*t.cos-dx*t.sin, t.columnsPerSlope*(dx*t.cos+dy*t.sin)
	deeper, wider, lengthY := -t.pixelMM*t.sin, t.columnsPerSlope*t.pixelMM*t.cos, math.Abs(dy)
	for i := range footprints {
		longer := lengthY
		if dx > longer {
			longer = dx
		} else if -dx > longer {
			longer = -dx
		}
		nearness := 1 / depth
		width, f := t.pixelMM*t.columnsPerSlope*longer*nearness*nearness, &footprints[i]
		if !t.interpolates {
			f.gain = t.pixelMM * depth / longer
		} else if f.gain = t.sourceMM * t.sourceMM * nearness * nearness; width > 1 {
			f.gain /= width
		} else {
			width = 1
		}
		left := t.axis + across*nearness - width/2
		f.left, f.right, f.layer = left, left+width, int(depth*t.layersPerMM+t.layerAtSource)
		dx, depth, across = dx+t.pixelMM, depth+deeper, across+wider
	}
}

// trace sets a tile's shadows in one view.
func (w *worker) trace(v *viewShadows, t tile, view int) {
	tracer, columns := w.tracer(view), w.geometry.Orbit.Columns
	layers, left, right := Span{First: math.MaxInt}, math.Inf(1), math.Inf(-1)
	for row, chord := range t.chords {
		if chord.Count() == 0 {
			continue
		}
		footprints := w.footprints[row*tileSide:][chord.First:chord.End]
		xMM, yMM := w.geometry.place(t.left+chord.First, t.top+row)
		tracer.row(footprints, xMM, yMM)
		for _, end := range [...]*footprint{&footprints[0], &footprints[len(footprints)-1]} {
			layers, left, right = Span{min(layers.First, end.layer), max(layers.End, end.layer+1)}, min(left, end.left), max(right, end.right)
		}
	}
	v.open(layers, Span{int(max(left-1, 0)), int(min(right+2, float64(columns)))}, columns)
	for row, chord := range t.chords {
		for pixel := row*tileSide + chord.First; pixel < row*tileSide+chord.End; pixel++ {
			v.add(pixel, &w.footprints[pixel])
		}
	}
	for i := range v.layers {
		own := &v.layers[i].columns
		own.End = own.First + wholeBlocks(own.Count())
	}
}

// open empties v for a tile that falls on some layers, and on some of so many columns.
func (v *viewShadows) open(layers, columns Span, count int) {
	// Whole blocks spare the kernels their tails, so the span grows to the left where the detector ends.
	width := wholeBlocks(columns.Count())
	v.columns.First = max(0, min(columns.First, count-width))
	v.columns.End = min(v.columns.First+width, count)
	v.firstLayer, v.layers = layers.First, slices.Grow(v.layers[:0], layers.Count())[:layers.Count()]
	for i := range v.layers {
		v.layers[i] = layerShadows{columns: Span{First: width}, shadows: v.layers[i].shadows[:0]}
	}
}

// add cuts a footprint into pairs of columns.
func (v *viewShadows) add(pixel int, f *footprint) {
	left, right, layer := f.left-float64(v.columns.First), f.right-float64(v.columns.First), &v.layers[f.layer-v.firstLayer]
	if left < 0 {
		left = 0
	}
	if end := float64(v.columns.End - v.columns.First); right > end {
		right = end
	}
	for left < right {
		column := int(left)
		edge := float64(column + 1)
		beyond := right - edge
		// This is max(beyond, 0), without a branch that nothing could predict.
		second := (beyond + math.Abs(beyond)) / 2
		first := right - left - second
		if second > 1 {
			second = 1
		}
		layer.shadows = append(layer.shadows, kernel.Shadow{})
		shadow := &layer.shadows[len(layer.shadows)-1]
		shadow.Voxel, shadow.Column = int32(pixel*kernel.PillarLength), int32(column*kernel.PillarLength)
		shadow.Weights[0], shadow.Weights[1] = float32(f.gain*first), float32(f.gain*second)
		layer.columns.First, layer.columns.End, left = min(layer.columns.First, column), max(layer.columns.End, column+2), edge+1
	}
}

func wholeBlocks(columns int) int {
	return (columns + kernel.PillarBlock - 1) / kernel.PillarBlock * kernel.PillarBlock
}
