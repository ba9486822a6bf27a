package kernel

import "math"

const (
	// BackRows is the height of the bands that Back fills. Their rows are
	// filled in whole tiles, so they must hold a multiple of BackRows pixels.
	BackRows = 8
	// BackSlack is how many samples Back may read beyond the footprints, on either side.
	BackSlack = 24
	// footprintsPerPass keeps the tables and detector windows of a pass in the first-level cache.
	footprintsPerPass = 36
)

// Footprint is the shadow of the pixels in one view: a trapezoid that moves
// along the detector from pixel to pixel. The assembly reads its fields by offset.
type Footprint struct {
	start, perColumn, perRow int64
	// ramp is the width of the sloping sides, and widths[k] the whole width less k columns.
	ramp   float32
	widths [3]float32
	one    float32
	_      [5]int32
	lanes  [64]int32
}

// Backer back projects pixels of one size.
type Backer struct {
	// taps is the most detector columns that a pixel touches.
	taps                  int
	tileColumns, tileRows int
	routines              *[MaxWays + 1]backRoutine
}

// NewBacker takes the side of a pixel in detector columns.
func (s Set) NewBacker(pixelColumns float64) Backer {
	const slack = 1e-9
	b := Backer{taps: int(math.Sqrt2*pixelColumns) + 1, tileColumns: 1, tileRows: 1, routines: &assembly[s].backWide}
	switch {
	case math.Abs(pixelColumns-1) < slack && s != AVX512:
		b.tileColumns, b.tileRows, b.routines = 2, 4, &assembly[s].back2Tap
	case math.Abs(pixelColumns-1) < slack:
		b.tileColumns, b.tileRows, b.routines = s.lanes()/2, s.lanes()/2, &assembly[s].back2Tap
	case pixelColumns > 1 && pixelColumns < 2+slack:
		b.tileColumns, b.tileRows, b.routines = [...]int{Go: 1, AVX2: 4, AVX512: 8, NEON: 2}[s], 2, &assembly[s].back3Tap
	}
	return b
}

// NewFootprint takes, in detector columns, where the shadow of the first pixel
// ends, how it moves per column and per row, and its ramp and whole width. It
// also returns the factor on the view's samples that makes the trapezoid 1 high.
func (b *Backer) NewFootprint(end, perColumn, perRow, ramp, width float64) (Footprint, float64) {
	f := Footprint{
		start: toFixed(end) + laneHalf, perColumn: toFixed(perColumn), perRow: toFixed(perRow),
		ramp: float32(ramp * laneOne), one: laneOne,
	}
	for tap := range f.widths {
		f.widths[tap] = float32((width - float64(tap)) * laneOne)
	}
	if b.tileColumns == 1 {
		for lane := range avx2Lanes {
			f.lanes[lane] = int32(avx2Lanes-1-lane) * laneOne
		}
	} else {
		for lane := range b.tileColumns * b.tileRows {
			f.lanes[lane] = toLane(float64(lane%b.tileColumns)*perColumn + float64(lane/b.tileColumns)*perRow)
		}
	}
	return f, 1 / float64(f.ramp)
}

// Back adds views to bands, whose first row is firstRow of the image. Each
// footprint has one view for each way, in order.
func (b *Backer) Back(bands *Bands, views Views, footprints []Footprint, firstRow, columns int) {
	ways := len(bands.Ways)
	routine := b.routines[ways]
	for first := 0; first < len(footprints); first += footprintsPerPass {
		pass := footprints[first:min(first+footprintsPerPass, len(footprints))]
		samples := views.Samples[first*ways*views.RowLength : (first+len(pass))*ways*views.RowLength]
		if routine == nil {
			for row := range BackRows {
				b.backRowGo(bands, Views{samples, views.RowLength}, pass, row, firstRow+row, columns)
			}
			continue
		}
		for row := 0; row < BackRows; row += b.tileRows {
			routine(bands.pointers(row, b.tileRows), bands.RowLength*floatBytes,
				&samples[0], views.RowLength*floatBytes, &pass[0].start, len(pass),
				firstRow+row, (columns+b.tileColumns-1)/b.tileColumns, (b.taps+avx2Lanes-1)/avx2Lanes)
		}
	}
}

func (b *Backer) backRowGo(bands *Bands, views Views, footprints []Footprint, bandRow, imageRow, columns int) {
	for i := range footprints {
		f := &footprints[i]
		ramp, width := int64(f.ramp), int64(f.widths[0])
		// The sides are cut to whole lane units here, which this factor undoes.
		rescale := f.ramp / float32(ramp)
		for way, band := range bands.Ways {
			view := views.Samples[(i*len(bands.Ways)+way)*views.RowLength:][:views.RowLength]
			pixels := band[bandRow*bands.RowLength:][:columns]
			position := f.start + int64(imageRow)*f.perRow
			for column := range pixels {
				last, depth := int(position>>32), int64(laneFraction(position))
				var sum float32
				for tap := range b.taps {
					sum += float32(max(0, min(depth, ramp, width-depth))) * view[last-tap]
					depth += laneOne
				}
				pixels[column] += rescale * sum
				position += f.perColumn
			}
		}
	}
}
