package part10

import (
	"encoding/binary"
	"math"
)

// Format describes the frames of a monochrome image.
type Format struct {
	Rows, Columns, Frames int
	// BitsAllocated is 8, 16 or 32, or 64 for floating point.
	BitsAllocated int
	BitsStored    int
	Signed        bool

	float   bool
	highBit int
}

func (f Format) rowBytes() int64 { return int64(f.Columns * f.BitsAllocated / 8) }

func (f Format) frameBytes() int64 { return int64(f.Rows) * f.rowBytes() }

func readFormat(dataset Dataset, pixelTag Tag) (Format, error) {
	value := func(tag Tag, fallback int) int {
		if number, ok := dataset.Uint16(tag); ok {
			return int(number)
		}
		if dataset.Has(tag) {
			return -1
		}
		return fallback
	}
	format := Format{Rows: value(Rows, 0), Columns: value(Columns, 0), Frames: 1, float: pixelTag != PixelData}
	format.BitsAllocated = value(BitsAllocated, 0)
	format.BitsStored = value(BitsStored, format.BitsAllocated)
	format.highBit = value(HighBit, format.BitsStored-1)

	representation := value(PixelRepresentation, -1)
	format.Signed = representation == 1 || format.float
	if !format.Signed && representation != 0 {
		return format, malformed("PixelRepresentation is missing or invalid")
	}
	if value(SamplesPerPixel, 1) != 1 || dataset.Text(PhotometricInterpretation) == "PALETTE COLOR" {
		return format, unsupported("the image is not monochrome")
	}
	if dataset.Text(NumberOfFrames) != "" {
		frames, _ := dataset.Number(NumberOfFrames)
		if frames < 1 || frames != math.Trunc(frames) {
			return format, malformed("NumberOfFrames is not a positive whole number")
		}
		format.Frames = int(min(frames, maxFrames+1))
	}
	return format, format.validate()
}

func (f Format) validate() error {
	isInteger := !f.float && (f.BitsAllocated == 8 || f.BitsAllocated == 16 || f.BitsAllocated == 32)
	isFloat := f.float && (f.BitsAllocated == 32 || f.BitsAllocated == 64)
	switch {
	case f.Rows < 1 || f.Columns < 1:
		return malformed("Rows or Columns is missing or invalid")
	case int64(f.Rows)*int64(f.Columns) > maxFramePixels:
		return unsupported("%d by %d pixels exceed the limit of %d a frame", f.Columns, f.Rows, maxFramePixels)
	case f.Frames > maxFrames:
		return unsupported("there are more than the limit of %d frames", maxFrames)
	case !isInteger && !isFloat:
		return unsupported("pixels have %d bits", f.BitsAllocated)
	case f.BitsStored < 1 || f.highBit < f.BitsStored-1 || f.highBit >= f.BitsAllocated:
		return malformed("BitsStored %d and HighBit %d do not fit %d bits", f.BitsStored, f.highBit, f.BitsAllocated)
	}
	return nil
}

// convert turns little-endian samples into their stored values. Bits outside
// BitsStored may hold anything (PS3.5 8.1.1), so they are shifted out.
func (f Format) convert(values []float32, data []byte) {
	up, down := uint(31-f.highBit)&31, uint(32-f.BitsStored)&31
	stored := func(word uint32) float32 {
		if f.Signed {
			return float32(int32(word<<up) >> down)
		}
		return float32(word << up >> down)
	}
	switch {
	case f.BitsAllocated == 8:
		for i := range values {
			values[i] = stored(uint32(data[i]))
		}
	case f.BitsAllocated == 16:
		convertWords(values, data, up, down, f.Signed)
	case !f.float:
		for i := range values {
			values[i] = stored(binary.LittleEndian.Uint32(data[4*i:]))
		}
	case f.BitsAllocated == 32:
		for i := range values {
			values[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
		}
	default:
		for i := range values {
			values[i] = float32(math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:])))
		}
	}
}

// convertWords is the usual case of convert, with no branch in its loop.
func convertWords(values []float32, data []byte, up, down uint, signed bool) {
	mask := int32(-1)
	if !signed {
		mask = int32(uint32(math.MaxUint32) >> down)
	}
	data = data[:2*len(values)]
	for i := range values {
		word := int32(data[2*i]) | int32(data[2*i+1])<<8
		values[i] = float32(word << (up & 31) >> (down & 31) & mask)
	}
}
