package arrayfile

import (
	"encoding/binary"
	"math"
	"slices"
)

// sampleKind is NumPy's letter for a kind of number.
type sampleKind byte

const (
	unsigned sampleKind = 'u'
	signed   sampleKind = 'i'
	floating sampleKind = 'f'
)

// sampleType says how one number is stored.
type sampleType struct {
	kind      sampleKind
	bits      int
	bigEndian bool
}

func (t sampleType) supported() bool {
	switch t.kind {
	case unsigned, signed:
		return t.bits >= 8 && t.bits <= 32 || t.bits == 64
	case floating:
		return slices.Contains([]int{16, 32, 64}, t.bits)
	}
	return false
}

func (t sampleType) bytesFor(samples int) int64 { return (int64(samples)*int64(t.bits) + 7) / 8 }

// decode fills dst from the start of data.
func (t sampleType) decode(data []byte, dst []float32) {
	// The types that detectors write get loops of their own.
	switch t {
	case sampleType{unsigned, 16, false}:
		for i := range dst {
			dst[i] = float32(binary.LittleEndian.Uint16(data[2*i:]))
		}
	case sampleType{unsigned, 16, true}:
		for i := range dst {
			dst[i] = float32(binary.BigEndian.Uint16(data[2*i:]))
		}
	case sampleType{floating, 32, false}:
		for i := range dst {
			dst[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
		}
	default:
		for i := range dst {
			dst[i] = t.value(t.word(data, i))
		}
	}
}

// word returns the bits of one sample. Samples that are not whole bytes are
// packed from the highest bit, whatever the byte order.
func (t sampleType) word(data []byte, index int) uint64 {
	firstBit, endBit := index*t.bits, (index+1)*t.bits
	held := data[firstBit/8 : (endBit+7)/8]
	if t.bits%8 == 0 {
		return readWord(held, t.bigEndian)
	}
	spareBits := (8 - endBit%8) % 8
	return readWord(held, true) >> spareBits & (1<<t.bits - 1)
}

func (t sampleType) value(word uint64) float32 {
	switch {
	case t.kind == unsigned:
		return float32(word)
	case t.kind == signed:
		return float32(int64(word<<(64-t.bits)) >> (64 - t.bits))
	case t.bits == 16:
		return halfValue(uint16(word))
	case t.bits == 32:
		return math.Float32frombits(uint32(word))
	}
	return float32(math.Float64frombits(word))
}

// halfValue decodes IEEE 754 binary16.
func halfValue(word uint16) float32 {
	exponent, fraction := int(word>>10&0x1F), float64(word&0x3FF)
	var magnitude float64
	switch {
	case exponent == 0:
		magnitude = math.Ldexp(fraction, -24)
	case exponent < 0x1F:
		magnitude = math.Ldexp(fraction+0x400, exponent-25)
	case fraction == 0:
		magnitude = math.Inf(1)
	default:
		magnitude = math.NaN()
	}
	if word>>15 == 1 {
		magnitude = -magnitude
	}
	return float32(magnitude)
}

func readWord(data []byte, bigEndian bool) uint64 {
	var word uint64
	for i, b := range data {
		if bigEndian {
			word = word<<8 | uint64(b)
		} else {
			word |= uint64(b) << (8 * i)
		}
	}
	return word
}

func writeWord(data []byte, bigEndian bool, word uint64) {
	for i := range data {
		if bigEndian {
			i = len(data) - 1 - i
		}
		data[i] = byte(word)
		word >>= 8
	}
}
