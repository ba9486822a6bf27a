package projector

import (
	"errors"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// Fourier projects square pixels through the Fourier slice theorem: a view's
// transform is a spoke of the image's. Its time grows with the pixels plus the
// samples, not with their product, and is the same for any angles and any axis.
//
// Its views are those of a [Projector] without the frequencies that the columns
// cannot hold, to about one part in a thousand. Back is the exact adjoint of
// Forward. It holds scratch memory: give each goroutine its own, from Clone.
type Fourier struct {
	*fourierLayout
	*fourierScratch
	// The sinogram has so many columns, of which the first is this column of the beam.
	firstColumn, columns int
}

type fourierScratch struct {
	cells kernel.Matrix
	// samples holds the spokes as the gains do.
	samples []float32
	threads []fourierThread
}

type fourierThread struct{ points, pairs, views []float32 }

// NewFourier returns a single-threaded projector. The pitch must equal the pixel.
func NewFourier(grid geometry.Grid, beam geometry.Parallel) (*Fourier, error) {
	if err := errors.Join(kernel.Check(), grid.Validate(), beam.Validate()); err != nil {
		return nil, err
	}
	if beam.PitchMM != grid.PixelMM {
		return nil, errors.New("a Fourier projector needs a detector pitch equal to the pixel")
	}
	return (&Fourier{fourierLayout: newFourierLayout(grid, beam), columns: beam.Columns}).Clone(1), nil
}

// FourierBytes estimates the scratch memory of a [Fourier].
func FourierBytes(size, views int) int64 {
	side := int64(planeSide(size))
	return 4 * side * (side + int64(views))
}

// Clone is like [Projector.Clone].
func (p *Fourier) Clone(threads int) *Fourier {
	clone := *p
	clone.fourierScratch = &fourierScratch{threads: make([]fourierThread, max(1, threads))}
	return &clone
}

// Window returns the projector onto other columns of the same detector, which
// may reach past its ends. The two share their scratch memory.
func (p *Fourier) Window(firstColumn, columns int) *Fourier {
	window := *p
	window.firstColumn, window.columns = p.firstColumn+firstColumn, columns
	return &window
}

// prepare allocates on first use, so that a projector kept only to be cloned stays small.
func (p *Fourier) prepare(image, sinogram []float32) {
	if len(image) != p.size*p.size || len(sinogram) != p.views*p.columns {
		panic("projector: the image or the sinogram has the wrong length")
	}
	if p.samples != nil {
		return
	}
	// The cells first take whole bands of columns, which may be more than a small plane's rows.
	rows := max(p.rows, p.bands()*kernel.Point)
	p.cells, p.samples = kernel.Matrix{Values: kernel.Floats(rows * p.stride), Stride: p.stride}, kernel.Floats(len(p.gains))
	for i := range p.threads {
		p.threads[i] = fourierThread{
			points: kernel.Floats(max(p.side, p.period) * kernel.Point), pairs: kernel.Floats(2 * p.strips * stripCells * kernel.Point),
			views: kernel.Floats(batchViews * kernel.RowLength(p.period)),
		}
	}
}

func (p *Fourier) each(count int, work func(t *fourierThread, item int)) {
	kernel.Split(len(p.threads), count, func(thread, first, end int) {
		for item := first; item < end; item++ {
			work(&p.threads[thread], item)
		}
	})
}

func (p *Fourier) bands() int { return (p.size + kernel.Point - 1) / kernel.Point }

// Forward is like [Projector.Forward].
func (p *Fourier) Forward(sinogram, image []float32) {
	p.prepare(image, sinogram)
	p.each(p.bands(), func(t *fourierThread, band int) { p.transformDown(t, image, band*kernel.Point) })
	p.each(p.strips, func(t *fourierThread, strip int) {
		cells := p.cells.Values[strip*kernel.Point:]
		p.clearPadding(t)
		kernel.Active.MovePoints(t.points, cells, p.fromCells.ahead, kernel.Plain)
		p.plane.Forward(t.points)
		kernel.Active.MovePoints(cells, t.points, p.toCells.ahead, kernel.Zip)
	})
	p.eachRun(func(run *kernel.SpokeRun) { kernel.Active.SampleSpokes(run, p.cells) })
	p.each(p.batches(), func(t *fourierThread, batch int) { p.writeViews(t, sinogram, batch) })
}

// Back is like [Projector.Back].
func (p *Fourier) Back(image, sinogram []float32) {
	p.prepare(image, sinogram)
	p.each(p.batches(), func(t *fourierThread, batch int) { p.readViews(t, sinogram, batch) })
	kernel.Split(len(p.threads), p.rows, func(_, first, end int) { clear(p.cells.Values[first*p.stride : end*p.stride]) })
	p.eachRun(func(run *kernel.SpokeRun) { kernel.Active.SpreadSpokes(p.cells, run) })
	p.each(p.strips, func(t *fourierThread, strip int) {
		cells := p.cells.Values[strip*kernel.Point:]
		clear(t.points)
		kernel.Active.MovePoints(t.points, cells, p.toCells.back, kernel.UnzipAdd)
		p.plane.Adjoint(t.points)
		kernel.Active.MovePoints(cells, t.points, p.fromCells.back, kernel.Plain)
	})
	p.each(p.bands(), func(t *fourierThread, band int) { p.transformBackDown(t, image, band*kernel.Point) })
}

// clearPadding clears the points between the image's two ends.
func (p *Fourier) clearPadding(t *fourierThread) {
	clear(t.points[(p.size-p.size/2)*kernel.Point : (p.side-p.size/2)*kernel.Point])
}

// transformDown takes 32 columns of the image into a row of the cells each, strip by strip.
func (p *Fourier) transformDown(t *fourierThread, image []float32, left int) {
	k, width := kernel.Active, min(kernel.Point, p.size-left)
	p.clearPadding(t)
	if width == kernel.Point {
		k.MovePoints(t.points, image[left:], p.fromImage.ahead, kernel.Plain)
	} else {
		clear(t.pairs)
		for row := range p.size {
			copy(t.pairs[row*kernel.Point:], image[row*p.size+left:][:width])
		}
		k.MovePoints(t.points, t.pairs, p.fromPadded.ahead, kernel.Plain)
	}
	p.plane.Forward(t.points)
	k.Untangle(t.pairs, t.points, p.planeMirrors)
	p.eachTile(t, left, func(cells, pairs kernel.Matrix) { k.Transpose(cells, pairs, stripCells, stripCells, false) })
}

func (p *Fourier) transformBackDown(t *fourierThread, image []float32, left int) {
	k, width := kernel.Active, min(kernel.Point, p.size-left)
	for row := left + width; row < left+kernel.Point; row++ {
		clear(p.cells.Values[row*p.stride:][:p.stride])
	}
	p.eachTile(t, left, func(cells, pairs kernel.Matrix) { k.Transpose(pairs, cells, stripCells, stripCells, false) })
	clear(t.points)
	k.Tangle(t.points, t.pairs, p.planeMirrors)
	p.plane.Adjoint(t.points)
	if width == kernel.Point {
		k.MovePoints(image[left:], t.points, p.fromImage.back, kernel.Plain)
		return
	}
	k.MovePoints(t.pairs, t.points, p.fromPadded.back, kernel.Plain)
	for row := range p.size {
		copy(image[row*p.size+left:][:width], t.pairs[row*kernel.Point:])
	}
}

// eachTile pairs the squares of real or imaginary parts that are each other's transposes.
func (p *Fourier) eachTile(t *fourierThread, left int, move func(cells, pairs kernel.Matrix)) {
	for half := range 2 {
		for part := range 2 * p.strips {
			move(kernel.Matrix{Values: p.cells.Values[(left+half*stripCells)*p.stride+part*stripCells:], Stride: p.stride},
				kernel.Matrix{Values: t.pairs[(part/2*2*stripCells+half)*kernel.Point+part%2*stripCells:], Stride: 2 * kernel.Point})
		}
	}
}

// eachRun goes ring by ring, so that the cells stay in the cache. The threads take
// every other ring at a time, which share no cell, so no sum depends on their number.
func (p *Fourier) eachRun(work func(run *kernel.SpokeRun)) {
	const ringFrequencies, groups = 32, batchViews / kernel.SpokeLanes
	rings := (p.frequencies + ringFrequencies - 1) / ringFrequencies
	for parity := range 2 {
		threads := min(len(p.threads), (rings+1)/2)
		kernel.Split(threads, threads, func(thread, _, _ int) {
			run := kernel.SpokeRun{Weights: p.weights}
			for ring := parity + 2*thread; ring < rings; ring += 2 * threads {
				run.First, run.End = ring*ringFrequencies, min(p.frequencies, (ring+1)*ringFrequencies)
				for batch := range p.batches() {
					for group := range groups {
						first := batch*p.batchLength() + laneOffset(group*kernel.SpokeLanes)
						run.Spokes, run.Samples, run.Gains = &p.spokes[batch*groups+group], p.samples[first:], p.gains[first:]
						work(&run)
					}
				}
			}
		})
	}
}

// shadow returns the sinogram's columns that lie within a view's period, and the point of the first.
func (p *Fourier) shadow() (first, count, point int) {
	point = p.firstPoint + p.firstColumn
	first = min(max(0, -point), p.columns)
	count = max(0, min(p.columns, p.period-point)-first)
	return first, count, min(max(point, 0), p.period)
}

func (p *Fourier) writeViews(t *fourierThread, sinogram []float32, batch int) {
	clear(t.points)
	kernel.Active.Tangle(t.points, p.samples[batch*p.batchLength():], p.lineMirrors)
	p.line.Adjoint(t.points)
	first, count, point := p.shadow()
	views := kernel.Matrix{Values: t.views, Stride: len(t.views) / batchViews}
	kernel.Active.Transpose(views, kernel.Matrix{Values: t.points[point*kernel.Point:], Stride: kernel.Point}, count, batchViews, false)
	for lane, view := range p.order[batch*batchViews:][:batchViews] {
		if view >= 0 {
			columns := sinogram[view*p.columns:][:p.columns]
			clear(columns[:first])
			copy(columns[first:], rowOf(views, lane, count))
			clear(columns[first+count:])
		}
	}
}

func (p *Fourier) readViews(t *fourierThread, sinogram []float32, batch int) {
	first, count, point := p.shadow()
	views := kernel.Matrix{Values: t.views, Stride: len(t.views) / batchViews}
	for lane, view := range p.order[batch*batchViews:][:batchViews] {
		if view >= 0 {
			copy(rowOf(views, lane, count), sinogram[view*p.columns+first:])
		} else {
			clear(rowOf(views, lane, count))
		}
	}
	clear(t.points[:point*kernel.Point])
	clear(t.points[(point+count)*kernel.Point:])
	kernel.Active.Transpose(kernel.Matrix{Values: t.points[point*kernel.Point:], Stride: kernel.Point}, views, batchViews, count, false)
	p.line.Forward(t.points)
	kernel.Active.Untangle(p.samples[batch*p.batchLength():], t.points, p.lineMirrors)
}
