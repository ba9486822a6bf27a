package part10

import "encoding/binary"

// decodeRLE expands one frame (PS3.5 annex G). It has a PackBits segment for
// each byte of a sample, the most significant first.
func decodeRLE(stream []byte, format Format) ([]byte, error) {
	const headerBytes, bestRatio = 64, 64
	segments := format.BitsAllocated / 8
	if int64(len(stream)-headerBytes)*bestRatio < format.frameBytes() {
		return nil, malformed("the RLE data is too short for its image")
	}
	if count := binary.LittleEndian.Uint32(stream); count != uint32(segments) {
		return nil, malformed("the RLE data has %d segments, not %d", count, segments)
	}
	frame := make([]byte, format.frameBytes())
	end := int64(len(stream))
	for segment := segments - 1; segment >= 0; segment-- {
		start := int64(binary.LittleEndian.Uint32(stream[4+4*segment:]))
		if start < headerBytes || start > end {
			return nil, malformed("an RLE segment lies outside its frame")
		}
		if !unpackBits(frame[segments-1-segment:], segments, stream[start:end]) {
			return nil, malformed("an RLE segment does not match the size of its image")
		}
		end = start
	}
	return frame, nil
}

// unpackBits fills every stride-th byte of plane, and reports whether the
// packed data was of the right length for that.
func unpackBits(plane []byte, stride int, packed []byte) bool {
	const noOperation = 128
	for next := 0; next < len(plane); {
		if len(packed) < 2 {
			return false
		}
		control := int(packed[0])
		packed = packed[1:]
		if control == noOperation {
			continue
		}
		count, consumed, step := control+1, control+1, 1
		if control > noOperation {
			count, consumed, step = 257-control, 1, 0
		}
		if consumed > len(packed) || next+(count-1)*stride >= len(plane) {
			return false
		}
		for i := range count {
			plane[next] = packed[i*step]
			next += stride
		}
		packed = packed[consumed:]
	}
	// Writers pad a segment with a byte or two. More means another image size.
	return len(packed) <= 2
}
