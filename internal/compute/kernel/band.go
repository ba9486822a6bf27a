package kernel

import (
	"math"
	"unsafe"
)

// MaxWays is the most views that share one set of weights.
const MaxWays = 4

// Positions are 32.32 fixed point, so that they do not drift along a row.
// Inside a vector lane they keep laneBits of the fraction.
const (
	fixedOne = 1 << 32
	laneBits = 23
	laneOne  = 1 << laneBits
	// laneHalf makes the cut to laneBits round to nearest.
	laneHalf = fixedOne / laneOne / 2
)

func toFixed(value float64) int64 { return int64(math.Round(value * fixedOne)) }

func toLane(value float64) int32 { return int32(math.Round(value * laneOne)) }

func laneFraction(position int64) int32 { return int32(uint32(position) >> (32 - laneBits)) }

// Bands are the same rows of one, two or four mirrored copies of an image.
// Mirrored views cross mirrored images alike, so each way pairs a band with a
// view, and all ways use the same weights.
type Bands struct {
	Ways      [][]float32
	RowLength int

	// rows lives here so that handing it to the assembly allocates nothing.
	rows [MaxWays]*float32
}

// pointers returns the start of a row in each way, after checking that so many rows follow.
func (b *Bands) pointers(row, rows int) *[MaxWays]*float32 {
	for way, band := range b.Ways {
		b.rows[way] = &band[row*b.RowLength : (row+rows)*b.RowLength][0]
	}
	return &b.rows
}

// Views are consecutive rows of a sinogram.
type Views struct {
	Samples   []float32
	RowLength int
}

const cacheLineFloats = 16

// Floats returns zeros that begin on a cache line, so that whole vectors do not straddle two.
func Floats(count int) []float32 {
	raw := make([]float32, count+cacheLineFloats)
	adviseHugePages(raw)
	skip := int(-uintptr(unsafe.Pointer(&raw[0])) / floatBytes % cacheLineFloats)
	return raw[skip : skip+count : skip+count]
}

// RowLength rounds count up to an odd number of cache lines, so that rows stay
// aligned and a column does not fall into a few cache sets.
func RowLength(count int) int {
	return ((count+cacheLineFloats-1)/cacheLineFloats | 1) * cacheLineFloats
}
