package arrayfile

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
)

// Array is a stack of images in memory, in the order (page, row, column).
type Array struct {
	Shape
	Values []float32
	// Counts stores rounded 16-bit integers instead of 32-bit floats.
	Counts bool
}

func (a Array) sample() sampleType {
	if a.Counts {
		return sampleType{kind: unsigned, bits: 16}
	}
	return sampleType{kind: floating, bits: 32}
}

// AppendPage appends the little-endian samples of one page.
func (a Array) AppendPage(data []byte, page int) []byte {
	for _, value := range a.Values[page*a.Rows*a.Columns:][:a.Rows*a.Columns] {
		if a.Counts {
			data = binary.LittleEndian.AppendUint16(data, uint16(min(max(value+0.5, 0), math.MaxUint16)))
		} else {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(value))
		}
	}
	return data
}

// NumPy encodes the array as a .npy file, of two dimensions if it has one page.
func (a Array) NumPy() []byte {
	shape := fmt.Sprintf("%d, %d", a.Rows, a.Columns)
	if a.Pages > 1 {
		shape = fmt.Sprintf("%d, %s", a.Pages, shape)
	}
	header := fmt.Sprintf("{'descr': '<%c%d', 'fortran_order': False, 'shape': (%s), }", a.sample().kind, a.sample().bits/8, shape)
	const prefixBytes, alignment = 10, 64
	header += strings.Repeat(" ", alignment-1-(prefixBytes+len(header))%alignment) + "\n"

	data := binary.LittleEndian.AppendUint16([]byte(numPyMagic+"\x01\x00"), uint16(len(header)))
	data = append(data, header...)
	for page := range a.Pages {
		data = a.AppendPage(data, page)
	}
	return data
}

// TIFF encodes the array, which must be under 4 GB, as an uncompressed TIFF.
func (a Array) TIFF() []byte {
	order := binary.LittleEndian
	sampleFormat := 3
	if a.Counts {
		sampleFormat = 1
	}
	data := []byte("II*\x00")
	for page := range a.Pages {
		pixelOffset, pixelBytes := len(data)+4, int(a.sample().bytesFor(a.Rows*a.Columns))
		data = order.AppendUint32(data, uint32(pixelOffset+pixelBytes))
		data = a.AppendPage(data, page)
		entries := [][3]int{
			{tagWidth, typeLong, a.Columns},
			{tagLength, typeLong, a.Rows},
			{tagBitsPerSample, typeShort, a.sample().bits},
			{tagCompression, typeShort, uncompressed},
			{tagPhotometric, typeShort, 1},
			{tagStripOffsets, typeLong, pixelOffset},
			{tagRowsPerStrip, typeLong, a.Rows},
			{tagStripByteCounts, typeLong, pixelBytes},
			{tagSampleFormat, typeShort, sampleFormat},
		}
		data = order.AppendUint16(data, uint16(len(entries)))
		for _, entry := range entries {
			data = order.AppendUint16(order.AppendUint16(data, uint16(entry[0])), uint16(entry[1]))
			data = order.AppendUint32(order.AppendUint32(data, 1), uint32(entry[2]))
		}
	}
	return order.AppendUint32(data, 0)
}
