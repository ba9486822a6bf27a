package kernel

// Matrix is a view of rows that lie Stride elements apart.
type Matrix struct {
	Values []float32
	Stride int
}

// Transpose writes the transpose of the first rows and columns of src to dst, or adds it.
func (s Set) Transpose(dst, src Matrix, rows, columns int, add bool) {
	routine := assembly[s].transpose
	if add {
		routine = assembly[s].transposeAdd
	}
	wholeRows, wholeColumns := vectorPart(routine != nil, rows, avx2Lanes), vectorPart(routine != nil, columns, avx2Lanes)
	if rows > 0 && columns > 0 {
		_, _ = src.Values[(rows-1)*src.Stride+columns-1], dst.Values[(columns-1)*dst.Stride+rows-1]
	}
	move := func(row, column, rowStep, columnStep, blocks int) {
		routine(&dst.Values[column*dst.Stride+row], dst.Stride*floatBytes, &src.Values[row*src.Stride+column], src.Stride*floatBytes,
			(columnStep*dst.Stride+rowStep)*floatBytes, (rowStep*src.Stride+columnStep)*floatBytes, blocks)
	}
	switch {
	case wholeRows == 0 || wholeColumns == 0:
	case wholeRows == avx2Lanes:
		move(0, 0, 0, avx2Lanes, wholeColumns/avx2Lanes)
	case wholeColumns == avx2Lanes:
		move(0, 0, avx2Lanes, 0, wholeRows/avx2Lanes)
	default:
		// Square pieces of this side use whole cache lines on both sides before they are evicted.
		const piece = 16
		for column := 0; column < wholeColumns; column += piece {
			for row := 0; row < wholeRows; row += avx2Lanes {
				move(row, column, 0, avx2Lanes, min(piece, wholeColumns-column)/avx2Lanes)
			}
		}
	}
	firstRow := 0
	if wholeColumns == columns {
		firstRow = wholeRows
	}
	for row := firstRow; row < rows; row++ {
		first := wholeColumns
		if row >= wholeRows {
			first = 0
		}
		for column := first; column < columns; column++ {
			put(&dst.Values[column*dst.Stride+row], src.Values[row*src.Stride+column], add)
		}
	}
}

// Reverse writes src to dst backwards, or adds it. The two must not overlap.
func (s Set) Reverse(dst, src []float32, add bool) {
	last := len(dst) - 1
	routine := assembly[s].reverse
	if add {
		routine = assembly[s].reverseAdd
	}
	done := vectorPart(routine != nil, len(dst), avx2Lanes)
	if done > 0 {
		routine(&dst[0], &src[last], done)
	}
	for i := done; i < len(dst); i++ {
		put(&dst[i], src[last-i], add)
	}
}

func put(dst *float32, value float32, add bool) {
	if add {
		value += *dst
	}
	*dst = value
}

// Halve sets dst to scale times the sums of the 2 by 2 blocks of two rows.
func (s Set) Halve(dst, top, bottom []float32, scale float32) {
	top, bottom = top[:2*len(dst)], bottom[:2*len(dst)]
	routine := assembly[s].halve
	done := vectorPart(routine != nil, len(dst), avx2Lanes)
	if done > 0 {
		routine(&dst[0], &top[0], &bottom[0], done, scale)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = scale * ((top[2*i] + bottom[2*i]) + (top[2*i+1] + bottom[2*i+1]))
	}
}

// MixRepeated sets dst[i] to a*x[i] + b*coarse[i/2].
func (s Set) MixRepeated(dst []float32, a float32, x []float32, b float32, coarse []float32) {
	x, coarse = x[:len(dst)], coarse[:(len(dst)+1)/2]
	routine := assembly[s].mixRepeated
	done := vectorPart(routine != nil, len(dst), avx2Lanes)
	if done > 0 {
		routine(&dst[0], &x[0], &coarse[0], done, a, b)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = a*x[i] + b*coarse[i/2]
	}
}
