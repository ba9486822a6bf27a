package viewer

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// The axes of a volume. They are those of its first slice, and at right angles
// even where a tilted gantry has sheared the stack.
const (
	alongRow = iota
	downColumn
	depth
)

const bytesPerPixel = 2

// volume is a stack of our own slices: parallel, of one size, with square pixels of 16 signed bits.
type volume struct {
	slices  []slice
	size    [3]int
	pixelMM float64
	// directions are in patient coordinates (left, posterior, head).
	directions [3][3]float64
	spans      [3]span
}

// span is the extent along an axis, from edge to edge, in mm from the first slice's first pixel.
type span struct{ from, to float64 }

func (s span) length() float64 { return s.to - s.from }

// middleOf returns the middle of one of count equal parts.
func (s span) middleOf(part, count int) float64 {
	return s.from + (float64(part)+0.5)*s.length()/float64(count)
}

type slice struct {
	path             string
	pixelOffset      int64
	columns, rows    int
	slope, intercept float64
	// originMM is the first pixel, on the volume's axes.
	originMM [3]float64
}

func openVolume(ctx context.Context, paths []string) (*volume, error) {
	if len(paths) == 0 {
		return nil, errors.New("the series has no slices")
	}
	v := new(volume)
	var first dicomio.Plane
	for i, path := range paths {
		next, plane, pixelMM, err := openSlice(path)
		if err := errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		if i == 0 {
			first, v.pixelMM, v.size = plane, pixelMM, [3]int{next.columns, next.rows, len(paths)}
		} else if next.columns != v.size[alongRow] || next.rows != v.size[downColumn] || !first.IsParallelTo(plane) {
			return nil, fmt.Errorf("%s does not fit the other slices", path)
		}
		next.originMM[alongRow], next.originMM[downColumn], next.originMM[depth] = first.OffsetTo(plane)
		v.slices = append(v.slices, next)
	}
	r, c := [3]float64(first.Orientation[:3]), [3]float64(first.Orientation[3:])
	v.directions = [3][3]float64{r, c, {r[1]*c[2] - r[2]*c[1], r[2]*c[0] - r[0]*c[2], r[0]*c[1] - r[1]*c[0]}}
	v.measure()
	return v, nil
}

// measure makes the depth rise with the slices, and finds the spans.
func (v *volume) measure() {
	last := &v.slices[len(v.slices)-1]
	if last.originMM[depth] < 0 {
		for i := range v.slices {
			v.slices[i].originMM[depth] *= -1
		}
		for i := range v.directions[depth] {
			v.directions[depth][i] *= -1
		}
	}
	for _, axis := range []int{alongRow, downColumn} {
		var least, most float64
		for _, s := range v.slices {
			least, most = min(least, s.originMM[axis]), max(most, s.originMM[axis])
		}
		v.spans[axis] = span{least - v.pixelMM/2, most + (float64(v.size[axis])-0.5)*v.pixelMM}
	}
	gap := last.originMM[depth] / float64(max(len(v.slices)-1, 1))
	v.spans[depth] = span{-gap / 2, last.originMM[depth] + gap/2}
}

func openSlice(path string) (s slice, plane dicomio.Plane, pixelMM float64, err error) {
	header, err := part10.ReadHeader(path)
	if err != nil {
		return s, plane, 0, err
	}
	offset, isPlain := header.Pixels.Offset()
	position, orientation := header.Numbers(part10.ImagePositionPatient), header.Numbers(part10.ImageOrientationPatient)
	spacing := header.Numbers(part10.PixelSpacing)
	if header.Pixels.Check() != nil || !isPlain || !header.Pixels.Signed || header.Pixels.BitsAllocated != 8*bytesPerPixel ||
		len(position) != 3 || len(orientation) != 6 || len(spacing) != 2 || spacing[0] <= 0 {
		return s, plane, 0, fmt.Errorf("%s is not a slice as imask-dicom writes it", path)
	}
	s = slice{path: path, pixelOffset: offset, columns: header.Pixels.Columns, rows: header.Pixels.Rows}
	s.slope, _ = header.Number(part10.RescaleSlope)
	s.intercept, _ = header.Number(part10.RescaleIntercept)
	return s, dicomio.Plane{PositionMM: [3]float64(position), Orientation: [6]float64(orientation)}, spacing[0], nil
}

// read returns the values at the rising columns and rows, row by row. Those outside the slice are -Inf.
func (s slice) read(columns, rows []int) ([]float32, error) {
	// One read of a usual slice is faster than one for each of its rows.
	const maxWholeBytes = 1 << 20
	file, err := os.Open(s.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	totalBytes := int64(s.rows) * int64(s.columns) * bytesPerPixel
	var pixels io.ReaderAt = io.NewSectionReader(file, s.pixelOffset, totalBytes)
	if len(rows) > 1 && totalBytes <= maxWholeBytes {
		whole := make([]byte, totalBytes)
		if _, err := pixels.ReadAt(whole, 0); err != nil {
			return nil, err
		}
		pixels = bytes.NewReader(whole)
	}
	first, last := min(max(columns[0], 0), s.columns-1), min(max(columns[len(columns)-1], 0), s.columns-1)
	line, values := make([]byte, (last-first+1)*bytesPerPixel), make([]float32, 0, len(rows)*len(columns))
	for _, row := range rows {
		isInside := row >= 0 && row < s.rows
		if isInside {
			if _, err := pixels.ReadAt(line, (int64(row)*int64(s.columns)+int64(first))*bytesPerPixel); err != nil {
				return nil, err
			}
		}
		for _, column := range columns {
			value := math.Inf(-1)
			if isInside && column >= first && column <= last {
				value = float64(int16(binary.LittleEndian.Uint16(line[(column-first)*bytesPerPixel:])))*s.slope + s.intercept
			}
			values = append(values, float32(value))
		}
	}
	return values, nil
}

// spread returns up to limit evenly spaced indices below count.
func spread(count, limit int) []int {
	indices := make([]int, min(count, limit))
	for i := range indices {
		indices[i] = (2*i + 1) * count / (2 * len(indices))
	}
	return indices
}
