package projector

import (
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// octetScratch is one thread's band in its two forms, and a sheet's eight lanes as rows.
type octetScratch struct {
	quads, lanes kernel.Matrix
	// The forward table holds the last band; the back one carries an edge from band to band.
	forward, back kernel.Integrals
	sweeps        []kernel.Sweep
	// ownBlocks are those of the groups that this thread projects forward.
	ownBlocks []kernel.Block
	// tail is what a tail's rays take from the row above the band, or give to it.
	tail [longestTail * kernel.Octet]float32
}

func newOctetScratch(l *octetLayout) octetScratch {
	matrix := func(rows, columns int) kernel.Matrix {
		return kernel.Matrix{Values: kernel.Floats(rows * kernel.RowLength(columns)), Stride: kernel.RowLength(columns)}
	}
	return octetScratch{
		quads: matrix(1+kernel.BandEdges, l.size*kernel.Quad), lanes: matrix(kernel.Octet, l.samples),
		forward: kernel.NewIntegrals(l.size), back: kernel.NewIntegrals(l.size), sweeps: make([]kernel.Sweep, len(l.sweeps)),
	}
}

func rowOf(m kernel.Matrix, row, length int) []float32 { return m.Values[row*m.Stride:][:length] }

func (p *Projector) sheet(index int) kernel.Matrix {
	return kernel.Matrix{Values: p.sheets[index*p.octets.sheetLength:][:p.octets.sheetLength], Stride: kernel.Octet}
}

func (p *Projector) quadRows(image []float32, row int) (rows [kernel.Quad][]float32) {
	for i, o := range quadOrientations {
		rows[i] = p.imageRow(image, o, row)
	}
	return rows
}

func (p *Projector) forwardOctets(sinogram, image []float32) {
	l := p.octets
	kernel.Split(len(p.threads), len(l.groups), func(thread, firstGroup, endGroup int) {
		s, first, last := &p.threads[thread].octets, l.groups[firstGroup], l.groups[endGroup-1]
		if s.ownBlocks == nil {
			s.ownBlocks = slices.DeleteFunc(slices.Clone(l.blocks), func(b kernel.Block) bool {
				return int(b.Sweep) < first.firstSweep || int(b.Sweep) >= last.endSweep
			})
		}
		clear(p.sheets[first.sheet*l.sheetLength : (last.reversedSheet+1)*l.sheetLength])
		clear(s.tail[:])
		for band := range l.bands() {
			p.forwardOctetBand(s, image, band, first.firstSweep, last.endSweep)
		}
		for _, g := range l.groups[firstGroup:endGroup] {
			p.readSheets(s, sinogram, g)
		}
	})
}

func (p *Projector) forwardOctetBand(s *octetScratch, image []float32, band, firstSweep, endSweep int) {
	k, l := kernel.Active, p.octets
	for row := range 1 + kernel.BandEdges {
		p.fillQuads(rowOf(s.quads, row, p.size*kernel.Quad), image, band*kernel.BandEdges-1+row)
	}
	k.Integrate(s.forward, s.quads)
	l.aim(s.sweeps, firstSweep, endSweep, band)
	k.Gather(p.sheets, s.forward, kernel.Crossings{Sweeps: s.sweeps, Blocks: s.ownBlocks})
	for _, sweep := range l.sweeps[firstSweep:endSweep] {
		k.Add(l.tail(p.sheets, sweep, band), s.tail[:])
	}
	for edge := range kernel.BandEdges {
		k.Add(s.tail[:kernel.Octet], s.forward.Total(edge))
	}
	for ray := 1; ray < longestTail; ray++ {
		copy(s.tail[ray*kernel.Octet:], s.tail[:kernel.Octet])
	}
}

func (p *Projector) fillQuads(quads, image []float32, row int) {
	if row < 0 || 2*row >= p.size {
		clear(quads)
		return
	}
	rows := p.quadRows(image, row)
	kernel.Active.Interleave(quads, &rows)
	if 2*row+1 == p.size {
		// The middle row belongs to both halves.
		kernel.Active.Scale(quads, 0.5, quads)
	}
}

// readSheets joins the two halves of each view of a group.
func (p *Projector) readSheets(s *octetScratch, sinogram []float32, g octetGroup) {
	k, samples := kernel.Active, p.octets.samples
	k.Transpose(s.lanes, p.sheet(g.sheet), samples, kernel.Octet, false)
	for row := g.firstRow; row < g.endRow; row++ {
		copy(p.views[row*p.viewLength:], rowOf(s.lanes, lane(p.rows[row].orientation), samples))
	}
	if g.reversedSheet != g.sheet {
		k.Transpose(s.lanes, p.sheet(g.reversedSheet), samples, kernel.Octet, false)
	}
	for row := g.firstRow; row < g.endRow; row++ {
		view := p.views[row*p.viewLength:][:samples]
		k.Reverse(view, rowOf(s.lanes, lane(p.rows[row].orientation^halfTurn), samples), true)
		g.keepShadow(view)
		detector, working := p.measured(sinogram, row)
		k.Scale(detector, p.rows[row].backScale, working)
	}
}

// writeSheets is the adjoint of readSheets, from the working views.
func (p *Projector) writeSheets(s *octetScratch, g octetGroup) {
	k, samples := kernel.Active, p.octets.samples
	clear(s.lanes.Values)
	for row := g.firstRow; row < g.endRow; row++ {
		view := p.views[row*p.viewLength:][:samples]
		g.keepShadow(view)
		k.Add(rowOf(s.lanes, lane(p.rows[row].orientation), samples), view)
	}
	if g.reversedSheet != g.sheet {
		k.Transpose(p.sheet(g.sheet), s.lanes, kernel.Octet, samples, false)
		clear(s.lanes.Values)
	}
	for row := g.firstRow; row < g.endRow; row++ {
		k.Reverse(rowOf(s.lanes, lane(p.rows[row].orientation^halfTurn), samples), p.views[row*p.viewLength:][:samples], true)
	}
	k.Transpose(p.sheet(g.reversedSheet), s.lanes, kernel.Octet, samples, false)
}

// backOctets sets the image and its transpose to their shares of the working views.
func (p *Projector) backOctets(image []float32) {
	l := p.octets
	kernel.Split(len(p.threads), len(l.groups), func(thread, first, end int) {
		for _, g := range l.groups[first:end] {
			p.writeSheets(&p.threads[thread].octets, g)
		}
	})
	kernel.Split(len(p.threads), l.bands(), func(thread, first, end int) {
		s := &p.threads[thread].octets
		clear(s.back)
		// The first row needs the last edge of the band before.
		for band := max(0, first-1); band < end; band++ {
			p.backOctetBand(s, band)
			for row := 0; row < kernel.BandEdges && band >= first; row++ {
				p.drainQuads(image, rowOf(s.quads, row, p.size*kernel.Quad), band*kernel.BandEdges-1+row)
			}
		}
	})
}

func (p *Projector) backOctetBand(s *octetScratch, band int) {
	k, l := kernel.Active, p.octets
	l.aim(s.sweeps, 0, len(s.sweeps), band)
	k.Scatter(s.back, p.sheets, kernel.Crossings{Sweeps: s.sweeps, Blocks: l.blocks})
	clear(s.tail[:])
	for _, sweep := range l.sweeps {
		tail := l.tail(p.sheets, sweep, band)
		k.Add(s.tail[:len(tail)], tail)
	}
	for ray := range longestTail {
		k.Add(s.back.Total(-1), s.tail[ray*kernel.Octet:])
	}
	k.IntegrateAdjoint(s.quads, s.back)
}

func (p *Projector) drainQuads(image, quads []float32, row int) {
	if row < 0 || 2*row >= p.size {
		return
	}
	// The middle row is its own mirror image, and takes the mean of the two.
	for i := 0; i < len(quads) && 2*row+1 == p.size; i += 2 {
		mean := (quads[i] + quads[i+1]) / 2
		quads[i], quads[i+1] = mean, mean
	}
	rows := p.quadRows(image, row)
	kernel.Active.Deinterleave(&rows, quads)
}
