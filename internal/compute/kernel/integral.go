package kernel

const (
	// Octet is how many mirrored copies of an image the integrals interleave.
	// An entry is then a whole vector, and each weight serves all eight copies.
	Octet = 8
	// Quad is half an octet: the copies that are not reversed along the row.
	Quad = Octet / 2
	// BandEdges is how many rows a band of integrals has, each with its top edge.
	BandEdges = 8

	// An entry is an octet of integrals and an octet of their slopes: one cache line.
	entryLength = 2 * Octet
	// A column begins with edge -1, in which the adjoint carries the last edge of the band before.
	columnLength = (1 + BandEdges) * entryLength
)

// Integrals holds, for each edge of a band, the row below less the row above,
// summed from the left. A line integral through the image is the sum of these at
// the places where the line crosses the edges, so a line that runs almost along
// the rows needs few terms. A constant column stands at each end.
type Integrals []float32

// NewIntegrals takes the pixels in a row.
func NewIntegrals(pixels int) Integrals { return Floats((pixels + 2) * columnLength) }

func (t Integrals) pixels() int { return len(t)/columnLength - 2 }

func (t Integrals) entry(pixel, edge int) *[entryLength]float32 {
	return (*[entryLength]float32)(t[(pixel+1)*columnLength+(edge+1)*entryLength:])
}

// Total returns the octet of an edge that the rays beyond its right end read.
func (t Integrals) Total(edge int) []float32 { return t.entry(t.pixels(), edge)[:Octet] }

// quadsAt returns the two halves of a pixel's octet: itself, and its mirror image in the row.
func quadsAt(band Matrix, row, pixel, pixels int) (own, mirrored *[Quad]float32) {
	values := band.Values[row*band.Stride:]
	return (*[Quad]float32)(values[pixel*Quad:]), (*[Quad]float32)(values[(pixels-1-pixel)*Quad:])
}

// Integrate fills a table whose first column is zero, from rows of quads: the
// one above the band, and the band's own.
func (s Set) Integrate(table Integrals, band Matrix) {
	pixels := table.pixels()
	quads := band.Values[:BandEdges*band.Stride+pixels*Quad]
	if routine := assembly[s].integrate; routine != nil {
		routine(&table.entry(0, 0)[0], &quads[0], band.Stride*floatBytes, pixels)
		return
	}
	octetAt := func(row, pixel int) octet {
		own, mirrored := quadsAt(band, row, pixel, pixels)
		return octet{quartetOf(own), quartetOf(mirrored)}
	}
	for edge := range BandEdges {
		var sum octet
		for pixel := range pixels {
			entry, slope := table.entry(pixel, edge), octetAt(edge+1, pixel).plus(-1, octetAt(edge, pixel))
			sum.store(entry[:])
			slope.store(entry[Octet:])
			sum = sum.plus(1, slope)
		}
		clear(table.entry(pixels, edge)[:])
		sum.store(table.Total(edge))
	}
}

// IntegrateAdjoint fills the rows above the band's edges, which are complete
// once both their edges are known. It leaves the table ready for the next band.
func (s Set) IntegrateAdjoint(band Matrix, table Integrals) {
	pixels := table.pixels()
	quads := band.Values[:(BandEdges-1)*band.Stride+pixels*Quad]
	clear(table[:columnLength])
	if routine := assembly[s].integrateAdjoint; routine != nil {
		// The assembly only ever adds to a middle pixel.
		for row := range BandEdges {
			clear(quads[row*band.Stride+pixels/2*Quad:][:Quad])
		}
		routine(&table.entry(pixels, -1)[0], &quads[0], band.Stride*floatBytes, pixels)
		return
	}
	for row := range BandEdges {
		clear(quads[row*band.Stride:][:pixels*Quad])
		// Differences come before sums, which would otherwise grow large and cancel.
		sum := octetOf(table.Total(row-1)).plus(-1, octetOf(table.Total(row)))
		for pixel := pixels - 1; pixel >= 0; pixel-- {
			top, bottom := table.entry(pixel, row-1), table.entry(pixel, row)
			value := sum.plus(1, octetOf(top[Octet:]).plus(-1, octetOf(bottom[Octet:])))
			sum = sum.plus(1, octetOf(top[:]).plus(-1, octetOf(bottom[:])))
			own, mirrored := quadsAt(band, row, pixel, pixels)
			quartetOf(own).plus(1, value.low).store(own)
			quartetOf(mirrored).plus(1, value.high).store(mirrored)
		}
	}
	for column := table[columnLength:]; len(column) > 0; column = column[columnLength:] {
		copy(column, column[columnLength-entryLength:columnLength])
		clear(column[entryLength:columnLength])
	}
}

// Interleave sets quads to the elements of four rows in turn.
func (s Set) Interleave(quads []float32, rows *[Quad][]float32) {
	count := len(quads) / Quad
	a, b, c, d := rows[0][:count], rows[1][:count], rows[2][:count], rows[3][:count]
	routine := assembly[s].interleave
	done := vectorPart(routine != nil, count, avx2Lanes)
	if done > 0 {
		routine(&quads[0], &a[0], &b[0], &c[0], &d[0], done)
	}
	for i := done; i < count; i++ {
		quartet{a[i], b[i], c[i], d[i]}.store((*[Quad]float32)(quads[i*Quad:]))
	}
}

// Deinterleave undoes Interleave.
func (s Set) Deinterleave(rows *[Quad][]float32, quads []float32) {
	count := len(quads) / Quad
	a, b, c, d := rows[0][:count], rows[1][:count], rows[2][:count], rows[3][:count]
	routine := assembly[s].deinterleave
	done := vectorPart(routine != nil, count, avx2Lanes)
	if done > 0 {
		routine(&quads[0], &a[0], &b[0], &c[0], &d[0], done)
	}
	for i := done; i < count; i++ {
		q := quartetOf((*[Quad]float32)(quads[i*Quad:]))
		a[i], b[i], c[i], d[i] = q.a, q.b, q.c, q.d
	}
}
