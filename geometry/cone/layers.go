package cone

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// On a flat detector, the row on which a voxel falls depends only on its slice
// and its depth along the central ray. So the depths are cut into layers, and
// all voxels of a layer take the magnification of its middle. That leaves a
// fan beam within each layer, the same for all slices, and one stretch along
// the rows for the whole layer.

// layerMM keeps every shadow within a third of a slice of its true row, unless
// a single voxel is deeper than that allows.
func (g Geometry) layerMM() float64 {
	const mostShiftSlices, thickestPixels = 1.0 / 3, 8
	return min(max(2*mostShiftSlices*g.SliceMM()/g.steepestSlope(), g.Grid.PixelMM), thickestPixels*g.Grid.PixelMM)
}

// stretch maps the slices of one pillar to the rows, in one layer.
type stretch struct {
	// rows count from the slab's first, and are empty when the pillar misses the detector.
	rows Span
	// taps count from rows.First.
	taps kernel.RowTaps
}

// layersEachSide returns how many lie on either side of the one through the axis.
func (g Geometry) layersEachSide() int { return int(g.RadiusMM/g.layerMM()+0.5) + 1 }

// newStretches returns those of each layer, for the pillars that begin at a slice.
func (p *Projector) newStretches(firstSlice int) []stretch {
	g := p.geometry
	stretches := make([]stretch, 2*g.layersEachSide()+1)
	for layer := range stretches {
		depthMM := min(max(float64(layer-g.layersEachSide())*g.layerMM(), -g.RadiusMM), g.RadiusMM)
		stretches[layer] = p.newStretch(firstSlice, g.Orbit.SourceToAxisMM/(g.Orbit.SourceToAxisMM+depthMM))
	}
	return stretches
}

func (p *Projector) newStretch(firstSlice int, magnification float64) stretch {
	height, gain, rows := magnification, 1.0, p.slab.Rows.Count()
	if p.interpolates {
		height = max(1, height)
		gain = 1 / height
	}
	var (
		taps  [kernel.PillarLength][]kernel.RowTap
		s     = stretch{rows: Span{First: rows}}
		depth int
	)
	for place := range min(kernel.PillarLength, p.slab.Slices.End-firstSlice) {
		middle := p.geometry.CenterRow + (float64(firstSlice+place)-p.geometry.CenterRow)*magnification
		top := middle + 0.5 - float64(p.slab.Rows.First) - height/2
		for edge := math.Floor(top); edge < top+height; edge++ {
			row := int(edge)
			if p.interpolates {
				row = min(max(row, 0), rows-1)
			}
			if row >= 0 && row < rows {
				weight := gain * (min(edge+1, top+height) - max(edge, top))
				taps[place] = append(taps[place], kernel.RowTap{Row: int32(row), Weight: float32(weight)})
				s.rows = Span{min(s.rows.First, row), max(s.rows.End, row+1)}
			}
		}
		depth = max(depth, len(taps[place]))
	}
	s.taps = make(kernel.RowTaps, depth*kernel.PillarLength)
	for place, ofPlace := range taps {
		// An idle tap reads a row of its own, so that the writes to one row do not queue up.
		last := kernel.RowTap{Row: int32(s.rows.First)}
		for i := range depth {
			if last.Weight = 0; i < len(ofPlace) {
				last = ofPlace[i]
			}
			*s.taps.At(place, i) = kernel.RowTap{Row: (last.Row - int32(s.rows.First)) * int32(p.patchStride), Weight: last.Weight}
		}
	}
	return s
}
