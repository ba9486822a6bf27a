package geometry

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// columnFourier takes the Fourier transform down every column of a matrix at
// once. Whole rows are its operands, so it runs in the vector kernels, several
// times faster than a library's transform of one column after another.
type columnFourier struct {
	rows, columns int
	// re and im hold element (row, column) at row*columns+column.
	re, im           []float32
	spareRe, spareIm []float32
}

func newColumnFourier(rows, columns int) *columnFourier {
	matrix := func() []float32 { return make([]float32, rows*columns) }
	return &columnFourier{rows, columns, matrix(), matrix(), matrix(), matrix()}
}

// transform replaces row k by the sum over n of row n times exp(-2πi·kn/rows).
// It is Stockham's form, with one pass for each prime factor.
func (f *columnFourier) transform() {
	for length := 1; length < f.rows; {
		radix := 2
		for f.rows/length%radix != 0 {
			radix++
		}
		f.merge(length, radix)
		f.re, f.im, f.spareRe, f.spareIm = f.spareRe, f.spareIm, f.re, f.im
		length *= radix
	}
}

// merge makes transforms that are radix times as long.
func (f *columnFourier) merge(length, radix int) {
	merged := length * radix
	run := f.rows / merged * f.columns
	for part := range length {
		partRe, partIm := f.re[part*radix*run:], f.im[part*radix*run:]
		for k := part; k < merged; k += length {
			outRe, outIm := f.spareRe[k*run:][:run], f.spareIm[k*run:][:run]
			sumRe, sumIm := partRe, partIm
			for term := 1; term < radix; term++ {
				sin, cos := math.Sincos(-2 * math.Pi * float64(term*k%merged) / float64(merged))
				re, im := partRe[term*run:], partIm[term*run:]
				kernel.Active.Mix3(outRe, 1, sumRe, float32(cos), re, float32(-sin), im)
				kernel.Active.Mix3(outIm, 1, sumIm, float32(sin), re, float32(cos), im)
				sumRe, sumIm = outRe, outIm
			}
		}
	}
}
