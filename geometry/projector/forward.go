package projector

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// bandMargin zeros on both sides of a band take the rays that enter or leave within it.
const bandMargin = kernel.ForwardRows + kernel.ForwardSlack + 16

// Forward sets sinogram to the line integrals of image: its values times
// lengths in mm. It panics when a length does not fit the geometry.
func (p *Projector) Forward(sinogram, image []float32) {
	p.prepare(image, sinogram)
	kernel.Active.Transpose(p.transposed, kernel.Matrix{Values: image, Stride: p.size}, p.size, p.size, false)
	if p.endMeasured-p.firstMeasured < p.columns {
		clear(sinogram)
	}
	if p.octets != nil {
		p.forwardOctets(sinogram, image)
		return
	}
	kernel.Split(len(p.threads), len(p.groups), func(thread, first, end int) {
		firstRow, endRow := p.groups[first].firstRow, p.groups[end-1].endRow
		clear(p.views[firstRow*p.viewLength : endRow*p.viewLength])
		p.forwardBands(&p.threads[thread].forward, image, p.groups[first:end])
		for row := firstRow; row < endRow; row++ {
			copy(p.measured(sinogram, row))
		}
	})
}

func (p *Projector) forwardBands(bands *bandSet, image []float32, groups []group) {
	for top := 0; top < p.size; top += kernel.ForwardRows {
		p.fillBands(bands, image, top)
		for i := range groups {
			p.sweep(&groups[i], &bands.byClass[groups[i].class], top)
		}
	}
}

func (p *Projector) fillBands(bands *bandSet, image []float32, top int) {
	for o, band := range bands.oriented {
		if band == nil {
			continue
		}
		for row := range kernel.ForwardRows {
			pixels := band[row*bands.rowLength+bandMargin:][:p.size]
			switch o := orientation(o); {
			case top+row >= p.size:
				clear(pixels)
			case o&flipColumns != 0:
				kernel.Active.Reverse(pixels, p.imageRow(image, o, top+row), false)
			default:
				copy(pixels, p.imageRow(image, o, top+row))
			}
		}
	}
}

// sweep projects one band into the views of a group.
func (p *Projector) sweep(g *group, bands *kernel.Bands, top int) {
	corner := g.firstCenter + float64(top)*g.perRow
	lastCenter := corner + float64(p.size-1)*g.perColumn + (kernel.ForwardRows-1)*g.perRow
	first := max(p.firstMeasured, int(math.Ceil(corner-g.width()/2)))
	end := min(p.endMeasured, int(lastCenter+g.width()/2)+1)
	if first >= end {
		return
	}
	start := bandMargin + 0.5 + (float64(first)-corner+g.ramp/2)/g.perColumn
	views := kernel.Views{Samples: p.views[g.firstRow*p.viewLength+first:], RowLength: p.viewLength}
	g.rays.Forward(views, bands, start, end-first)
}
