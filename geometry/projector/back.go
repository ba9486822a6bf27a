package projector

import "github.com/imask-dicom/imask-dicom/internal/compute/kernel"

// Back sets image to the adjoint of Forward applied to sinogram. It panics
// when a length does not fit the geometry.
func (p *Projector) Back(image, sinogram []float32) {
	p.prepare(image, sinogram)
	kernel.Split(len(p.threads), len(p.rows), func(_, first, end int) {
		clear(p.views[first*p.viewLength : end*p.viewLength])
		for row := first; row < end; row++ {
			detector, working := p.measured(sinogram, row)
			kernel.Active.Scale(working, p.rows[row].backScale, detector)
		}
	})
	if p.octets != nil {
		p.backOctets(image)
	} else {
		p.backBands(image)
	}
	kernel.Active.Transpose(kernel.Matrix{Values: image, Stride: p.size}, p.transposed, p.size, p.size, true)
}

// backBands sets the image and its transpose to their shares of the working views.
func (p *Projector) backBands(image []float32) {
	// A band and its mirror image go together, so that no two threads add to one row.
	half := (p.size + 1) / 2
	kernel.Split(len(p.threads), (half+kernel.BackRows-1)/kernel.BackRows, func(thread, first, end int) {
		for pair := first; pair < end; pair++ {
			top, bottom := pair*kernel.BackRows, min(half, (pair+1)*kernel.BackRows)
			for row := top; row < bottom; row++ {
				for _, o := range [...]orientation{0, flipRows, transpose, transpose | flipRows} {
					clear(p.imageRow(image, o, row))
				}
			}
			p.backBand(&p.threads[thread].back, image, top, bottom)
			p.backBand(&p.threads[thread].back, image, max(half, p.size-bottom), p.size-top)
		}
	})
}

// backBand adds rows top to bottom of every orientation to the image or its transpose.
func (p *Projector) backBand(bands *bandSet, image []float32, top, bottom int) {
	for _, band := range bands.oriented {
		clear(band)
	}
	for i, class := range p.classes {
		views := kernel.Views{Samples: p.views[class.firstRow*p.viewLength:], RowLength: p.viewLength}
		p.backer.Back(&bands.byClass[i], views, class.footprints, top, p.size)
	}
	for o, band := range bands.oriented {
		for row := top; row < bottom && band != nil; row++ {
			pixels, target := band[(row-top)*bands.rowLength:][:p.size], p.imageRow(image, orientation(o), row)
			if orientation(o)&flipColumns != 0 {
				kernel.Active.Reverse(target, pixels, true)
			} else {
				kernel.Active.Add(target, pixels)
			}
		}
	}
}
