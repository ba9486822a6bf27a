package projector

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/kernel"
)

// The octet path interleaves all eight orientations of the image, and projects
// only the upper half of each. The lower half is the upper half of the
// orientation half a turn away, seen on a reversed detector. That needs a
// detector which is symmetric about the grid's middle.

const (
	halfTurn = flipColumns | flipRows
	// octetMargin zeros on both sides of a band take the rays that enter or leave within it.
	octetMargin = 3 * kernel.Octet
	// octetStrip columns of a band stay in the first-level cache while all groups cross them.
	octetStrip = 64
)

// octetLayout is the part of a layout that the octet path adds.
type octetLayout struct {
	// samples of a working view lie symmetrically about the axis.
	samples    int
	rays       []*kernel.OctetRays
	footprints []kernel.Footprint
}

// octetScratch is one thread's band, and eight rows on their way in or out of it.
type octetScratch struct{ forward, back, rows kernel.Matrix }

func newOctetScratch(l *layout) octetScratch {
	matrix := func(columns int) kernel.Matrix {
		return kernel.Matrix{Values: kernel.Floats(kernel.Octet * kernel.RowLength(columns)), Stride: kernel.RowLength(columns)}
	}
	return octetScratch{
		forward: matrix((l.size + 2*octetMargin) * kernel.Octet), back: matrix((l.size + kernel.Octet) * kernel.Octet),
		rows: matrix(max(l.size, l.viewLength)),
	}
}

func (s *octetScratch) row(o orientation, length int) []float32 {
	return s.rows.Values[int(o)*s.rows.Stride:][:length]
}

func interleaved(values []float32) kernel.Matrix {
	return kernel.Matrix{Values: values, Stride: kernel.Octet}
}

// octetView returns the interleaved samples of a group.
func (p *Projector) octetView(group int) []float32 {
	return p.octetViews[group*p.viewLength*kernel.Octet:][:p.viewLength*kernel.Octet]
}

// forwardOctets fills the working views of a run of groups.
func (p *Projector) forwardOctets(s *octetScratch, image []float32, first, end int) {
	k := kernel.Active
	clear(p.octetViews[first*p.viewLength*kernel.Octet : end*p.viewLength*kernel.Octet])
	for top := 0; 2*top < p.size; top += kernel.Octet {
		p.fillOctets(s, image, top)
		for left := 0; left < p.size; left += octetStrip {
			for group := first; group < end; group++ {
				p.sweepOctets(s.forward, group, top, left)
			}
		}
	}
	for group := first; group < end; group++ {
		samples := p.octets.samples
		k.Transpose(s.rows, interleaved(p.octetView(group)), samples, kernel.Octet, false)
		for row := p.groups[group].firstRow; row < p.groups[group].endRow; row++ {
			view, o := p.views[row*p.viewLength:][:samples], p.rows[row].orientation
			copy(view, s.row(o, samples))
			k.Reverse(view, s.row(o^halfTurn, samples), true)
		}
	}
}

func (p *Projector) fillOctets(s *octetScratch, image []float32, top int) {
	k := kernel.Active
	for row := top; row < top+kernel.Octet; row++ {
		pixels := s.forward.Values[(row-top)*s.forward.Stride+octetMargin*kernel.Octet:][:p.size*kernel.Octet]
		if 2*row >= p.size {
			clear(pixels)
			continue
		}
		for o := orientation(0); o < orientations; o += 2 {
			copy(s.row(o, p.size), p.imageRow(image, o, row))
			k.Reverse(s.row(o|flipColumns, p.size), s.row(o, p.size), false)
		}
		k.Transpose(interleaved(pixels), s.rows, kernel.Octet, p.size, false)
		if 2*row+1 == p.size {
			// The middle row belongs to both halves.
			k.Scale(pixels, 0.5, pixels)
		}
	}
}

// sweepOctets projects the blocks of rays that begin in one strip of a band.
func (p *Projector) sweepOctets(band kernel.Matrix, group, top, left int) {
	g := &p.groups[group]
	corner := g.firstCenter + float64(top)*g.perRow
	firstRay := int(math.Ceil(corner - g.width()/2))
	blocksBefore := func(column int) int { return int(float64(column) * g.perColumn / kernel.Octet) }
	first, end := blocksBefore(left), blocksBefore(left+octetStrip)
	if left+octetStrip >= p.size {
		lastRay := int(corner + float64(p.size-1)*g.perColumn + (kernel.Octet-1)*g.perRow + g.width()/2)
		end = (lastRay-firstRay)/kernel.Octet + 1
	}
	ray := firstRay + first*kernel.Octet
	start := octetMargin + 0.5 + (float64(ray)-corner+g.ramp/2)/g.perColumn
	p.octets.rays[group].Forward(p.octetView(group)[ray*kernel.Octet:], band, start, end-first)
}

// backOctets sets the image and its transpose to their shares of the working views.
func (p *Projector) backOctets(image []float32) {
	k, samples := kernel.Active, p.octets.samples
	kernel.Split(len(p.threads), len(p.groups), func(thread, first, end int) {
		s := &p.threads[thread].octets
		for group := first; group < end; group++ {
			clear(s.rows.Values)
			for row := p.groups[group].firstRow; row < p.groups[group].endRow; row++ {
				view, o := p.views[row*p.viewLength:][:samples], p.rows[row].orientation
				k.Add(s.row(o, samples), view)
				k.Reverse(s.row(o^halfTurn, samples), view, true)
			}
			k.Transpose(interleaved(p.octetView(group)), s.rows, kernel.Octet, p.viewLength, false)
		}
	})
	half, views := (p.size+1)/2, kernel.Views{Samples: p.octetViews, RowLength: p.viewLength * kernel.Octet}
	kernel.Split(len(p.threads), (half+kernel.Octet-1)/kernel.Octet, func(thread, first, end int) {
		s := &p.threads[thread].octets
		for top := first * kernel.Octet; top < end*kernel.Octet; top += kernel.Octet {
			clear(s.back.Values)
			p.backer.BackOctet(s.back, views, p.octets.footprints, top, p.size)
			for row := top; row < min(half, top+kernel.Octet); row++ {
				p.drainOctets(s, image, s.back.Values[(row-top)*s.back.Stride:], row)
			}
		}
	})
}

func (p *Projector) drainOctets(s *octetScratch, image, pixels []float32, row int) {
	kernel.Active.Transpose(s.rows, interleaved(pixels), p.size, kernel.Octet, false)
	for o := orientation(0); o < orientations; o += 2 {
		from, to := s.row(o, p.size), p.imageRow(image, o, row)
		kernel.Active.Reverse(from, s.row(o|flipColumns, p.size), true)
		if 2*row+1 == p.size && o&flipRows != 0 {
			kernel.Active.Mix(to, 0.5, to, 0.5, from)
		} else {
			copy(to, from)
		}
	}
}
