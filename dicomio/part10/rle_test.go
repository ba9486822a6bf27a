package part10

import (
	"bytes"
	"encoding/binary"
	"errors"
	"testing"

	"pgregory.net/rapid"
)

// packFrame encodes little-endian samples as RLE, with runs and literals.
func packFrame(frame []byte, sampleBytes int) []byte {
	stream := append([]byte{byte(sampleBytes)}, make([]byte, 63)...)
	for segment := range sampleBytes {
		binary.LittleEndian.PutUint32(stream[4+4*segment:], uint32(len(stream)))
		var plane []byte
		for i := sampleBytes - 1 - segment; i < len(frame); i += sampleBytes {
			plane = append(plane, frame[i])
		}
		for len(plane) > 0 {
			count := 1
			for count < min(len(plane), 128) && plane[count] == plane[0] {
				count++
			}
			if count > 1 {
				stream = append(stream, byte(257-count), plane[0])
			} else {
				count = min(len(plane), 1+int(plane[0])%128)
				stream = append(append(stream, byte(count-1)), plane[:count]...)
			}
			plane = plane[count:]
		}
		stream = append(stream, make([]byte, len(stream)%2)...)
	}
	return stream
}

func TestRLEDecodesOnlyToItsOwnSize(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		format := Format{
			Columns: rapid.IntRange(4, 200).Draw(r, "columns"), Rows: rapid.IntRange(2, 4).Draw(r, "rows"),
			BitsAllocated: rapid.SampledFrom([]int{8, 16, 32}).Draw(r, "bits"),
		}
		size := int(format.frameBytes())
		frame := rapid.SliceOfN(rapid.SampledFrom([]byte{0, 0, 0, 1, 127, 255}), size, size).Draw(r, "frame")
		stream := packFrame(frame, format.BitsAllocated/8)
		if got, err := decodeRLE(stream, format); err != nil || !bytes.Equal(got, frame) {
			r.Fatalf("got %v, %v", got, err)
		}
		cut := rapid.IntRange(0, len(stream)-2).Draw(r, "cut")
		if _, err := decodeRLE(stream[:cut], format); !errors.Is(err, ErrMalformed) {
			r.Fatalf("cut short: %v", err)
		}
		format.Rows++
		if _, err := decodeRLE(stream, format); !errors.Is(err, ErrMalformed) {
			r.Fatalf("with another row: %v", err)
		}
	})
}
