package projector

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

const (
	// leastOversampling is the side of the image's transform over that of the image.
	leastOversampling = 1.43
	// guardCells lie before the first frequency of each axis, for the taps.
	guardCells = kernel.SpokeTaps / 2
	// stripCells frequencies down the image are transformed across it at once.
	stripCells = kernel.Point / 2
	// batchViews are transformed at once.
	batchViews = kernel.Point
)

// fourierLayout is the unchanging part of a Fourier projector.
//
// The image's transform is a matrix of cells, with a row for each frequency
// across the image. Along a row lie the frequencies down the image, from 0 on:
// the others are their conjugates.
type fourierLayout struct {
	size, views int
	plane, line *kernel.Transform
	// side is the length of the plane's transforms, and period that of a view's.
	side, period         int
	rows, strips, stride int
	// fromImage and fromCells place the pixels of a column and of a row around point 0.
	fromImage, fromPadded, fromCells, toCells reversibleMoves
	planeMirrors, lineMirrors                 kernel.Mirrors
	// Column 0 of the beam is this point of a view's period.
	firstPoint int

	weights *kernel.SpokeWeights
	// order has the view in each lane of each batch, or -1.
	order  []int
	spokes []kernel.Spokes
	// gains has two points for each of a view's frequencies, batch after batch.
	gains       []float32
	frequencies int
}

type reversibleMoves struct{ ahead, back kernel.Moves }

func newMoves(count int, move func(i int) (from, to int, gain float64)) reversibleMoves {
	list := make([]kernel.Move, count)
	for i := range list {
		from, to, gain := move(i)
		list[i] = kernel.Move{From: int32(from), To: int32(to), Gain: float32(gain)}
	}
	ahead := kernel.NewMoves(list)
	return reversibleMoves{ahead, ahead.Reversed()}
}

func planeSide(size int) int {
	return kernel.TransformLength(max(int(math.Ceil(leastOversampling*float64(size))), 2*stripCells))
}

// reachColumns is how far from the axis the grid casts a shadow, with room for its ripples.
func reachColumns(size int) float64 { return float64(size)/math.Sqrt2 + 4 }

func newFourierLayout(grid geometry.Grid, beam geometry.Parallel) *fourierLayout {
	l := &fourierLayout{size: grid.Size, views: beam.Views(), side: planeSide(grid.Size)}
	l.period = kernel.TransformLength(int(2*reachColumns(grid.Size)) + 2)
	l.plane, l.line = kernel.Active.NewTransform(l.side), kernel.Active.NewTransform(l.period)
	l.rows, l.strips = l.side+2*guardCells+1, (l.side/2+2*guardCells+stripCells)/stripCells
	l.stride = kernel.RowLength(l.strips * kernel.Point)
	l.frequencies = l.period/2 + 1
	l.planeMirrors, l.lineMirrors = l.plane.Mirrors(-guardCells, l.strips*stripCells), l.line.Mirrors(0, l.frequencies)
	l.firstPoint = l.period/2 - int(math.Round(beam.AxisColumn))

	window := newKaiserBessel(float64(l.side) / float64(l.size))
	l.weights = window.weights()
	fromPixels := func(stride int) reversibleMoves {
		return newMoves(l.size, func(pixel int) (from, to int, gain float64) {
			offset := pixel - l.size/2
			return pixel * stride, (offset + l.side) % l.side * kernel.Point, 1 / window.transform(float64(offset)/float64(l.side))
		})
	}
	l.fromImage, l.fromPadded, l.fromCells = fromPixels(l.size), fromPixels(kernel.Point), fromPixels(l.stride)
	l.toCells = newMoves(l.rows, func(row int) (from, to int, gain float64) {
		return l.plane.Place(row-guardCells-l.side/2) * kernel.Point, row * l.stride, 1
	})
	l.orderViews(beam.AnglesRad)
	l.aimSpokes(grid, beam)
	return l
}

func (l *fourierLayout) batches() int { return len(l.order) / batchViews }

// orderViews keeps the lanes of a batch far apart, so that they do not wait for each other's
// cells, and gives the next batch their neighbours, whose cells are then in the cache.
func (l *fourierLayout) orderViews(anglesRad []float64) {
	sorted := make([]int, len(anglesRad))
	for view := range sorted {
		sorted[view] = view
	}
	direction := func(view int) float64 { return anglesRad[view] - math.Pi*math.Floor(anglesRad[view]/math.Pi) }
	slices.SortStableFunc(sorted, func(a, b int) int { return cmp.Compare(direction(a), direction(b)) })
	batches := (len(sorted) + batchViews - 1) / batchViews
	l.order = slices.Repeat([]int{-1}, batches*batchViews)
	for rank, view := range sorted {
		l.order[rank%batches*batchViews+rank/batches] = view
	}
}

// laneOffset is where a lane of a batch lies within the two points of a frequency.
func laneOffset(lane int) int { return lane/stripCells*kernel.Point + lane%stripCells }

func (l *fourierLayout) batchLength() int { return l.frequencies * 2 * kernel.Point }

func (l *fourierLayout) aimSpokes(grid geometry.Grid, beam geometry.Parallel) {
	// The first tap lies before the sample's cell, and a half rounds the fraction.
	origin := func(cell int) float32 { return float32((cell+1-kernel.SpokeTaps/2)*kernel.SpokeFractions) + 0.5 }
	step := kernel.SpokeFractions * float64(l.side) / float64(l.period)
	// The pixel at point 0 lies so far right of the axis, and so far below it.
	offset := float64(l.size/2) - float64(l.size-1)/2
	l.spokes, l.gains = make([]kernel.Spokes, len(l.order)/kernel.SpokeLanes), kernel.Floats(l.batches()*l.batchLength())
	for slot, view := range l.order {
		spokes, lane := &l.spokes[slot/kernel.SpokeLanes], slot%kernel.SpokeLanes
		spokes.RowOrigin, spokes.ColumnOrigin = origin(guardCells+l.side/2), origin(guardCells)
		if view < 0 {
			// An empty lane adds zeros to cells, so it must keep to its ring as the others do.
			spokes.ColumnStep[lane] = float32(step)
			continue
		}
		sin, cos := math.Sincos(beam.AnglesRad[view])
		across, down := cos, -sin
		sign := math.Copysign(1, down)
		spokes.RowStep[lane], spokes.ColumnStep[lane], spokes.Sign[lane] = float32(sign*across*step), float32(sign*down*step), float32(sign)

		cycle := math.Pi / float64(l.period)
		shift := beam.AxisColumn + float64(l.firstPoint) + offset*(across+down)
		phase, phaseStep := complex(grid.PixelMM/float64(2*l.period), 0), cmplx.Rect(1, -2*cycle*shift)
		width, height := newSinc(cycle*across), newSinc(cycle*down)
		gains := l.gains[slot/batchViews*l.batchLength()+laneOffset(slot%batchViews):]
		for k := range l.frequencies {
			// A square pixel blurs by a box along each axis.
			blur := width.next() * height.next()
			if k == 0 || 2*k == l.period {
				blur /= 2 // each is its own mirror image
			}
			gains[k*2*kernel.Point], gains[k*2*kernel.Point+stripCells] = float32(blur*real(phase)), float32(blur*imag(phase))
			phase *= phaseStep
		}
	}
}

// sinc yields sin(x)/x at the multiples of a step.
type sinc struct {
	x, step    float64
	turn, once complex128
}

func newSinc(step float64) sinc { return sinc{step: step, turn: 1, once: cmplx.Rect(1, step)} }

func (s *sinc) next() float64 {
	value := 1.0
	if s.x != 0 {
		value = imag(s.turn) / s.x
	}
	s.x, s.turn = s.x+s.step, s.turn*s.once
	return value
}

// kaiserBessel is the window that interpolates between cells, with the shape of Beatty,
// Nishimura and Pauly (IEEE Trans. Medical Imaging 24, 2005).
type kaiserBessel struct{ beta float64 }

func newKaiserBessel(oversampling float64) kaiserBessel {
	width := kernel.SpokeTaps * (1 - 0.5/oversampling)
	return kaiserBessel{beta: math.Pi * math.Sqrt(width*width-0.8)}
}

// transform takes cycles per cell, and is 1 at 0.
func (w kaiserBessel) transform(frequency float64) float64 {
	phase := math.Pi * kernel.SpokeTaps * frequency
	z := math.Sqrt(w.beta*w.beta - phase*phase)
	return math.Sinh(z) / z * w.beta / math.Sinh(w.beta)
}

func (w kaiserBessel) weights() *kernel.SpokeWeights {
	table, area := new(kernel.SpokeWeights), kernel.SpokeTaps*math.Sinh(w.beta)/w.beta
	for fraction := range table {
		for tap := range table[fraction] {
			distance := (float64(tap+1-kernel.SpokeTaps/2) - float64(fraction)/kernel.SpokeFractions) / (kernel.SpokeTaps / 2)
			// This sums the series of the Bessel function I₀.
			quarterSquare, sum := w.beta*w.beta*(1-distance*distance)/4, 0.0
			for k, term := 1.0, 1.0; term > 1e-9; k++ {
				sum, term = sum+term, term*quarterSquare/(k*k)
			}
			table[fraction][tap] = float32(sum / area)
		}
	}
	return table
}
