package part10

import (
	"bytes"
	"encoding/binary"
)

var (
	jpegStart     = []byte{0xFF, 0xD8, 0xFF}
	jpeg2000Start = []byte{0xFF, 0x4F, 0xFF, 0x51}
	jp2BoxStart   = []byte("\x00\x00\x00\x0cjP  ")
	codestreamEnd = []byte{0xFF, 0xD9}
)

func opensCodestream(data []byte) bool {
	return bytes.HasPrefix(data, jpegStart) || bytes.HasPrefix(data, jpeg2000Start) || bytes.HasPrefix(data, jp2BoxStart)
}

// checkCodestream keeps from the decoder what it would mishandle: it allocates
// by the stream's own size, and fills a stream that is cut short with grey.
func checkCodestream(stream []byte, format Format) error {
	columns, rows, components := codestreamSize(stream)
	if columns != int64(format.Columns) || rows != int64(format.Rows) || components != 1 {
		return malformed("the compressed frame is not the monochrome image of %d by %d pixels that the header describes",
			format.Columns, format.Rows)
	}
	const paddingBytes = 16
	if !bytes.Contains(stream[max(0, len(stream)-paddingBytes):], codestreamEnd) &&
		!bytes.HasSuffix(bytes.TrimRight(stream, "\x00"), codestreamEnd) {
		return malformed("the compressed frame is cut short")
	}
	return nil
}

// codestreamSize returns zeros if the stream does not tell its size.
func codestreamSize(stream []byte) (columns, rows int64, components int) {
	if bytes.HasPrefix(stream, jpegStart) {
		return jpegSize(stream[2:])
	}
	// The SIZ segment of ISO 15444-1 A.5.1 gives the far corner, then the near one.
	_, size, _ := bytes.Cut(stream, jpeg2000Start)
	if !opensCodestream(stream) || len(size) < 38 {
		return 0, 0, 0
	}
	field := func(offset int) int64 { return int64(binary.BigEndian.Uint32(size[offset:])) }
	return field(4) - field(12), field(8) - field(16), int(binary.BigEndian.Uint16(size[36:]))
}

// jpegSize walks the segments of JPEG or JPEG-LS to the frame header.
func jpegSize(segments []byte) (columns, rows int64, components int) {
	for len(segments) >= 10 && segments[0] == 0xFF {
		switch segments[1] {
		case 0xFF: // a fill byte
			segments = segments[1:]
		case 0xC0, 0xC1, 0xC2, 0xC3, 0xF7:
			return int64(binary.BigEndian.Uint16(segments[7:])), int64(binary.BigEndian.Uint16(segments[5:])), int(segments[9])
		default:
			segments = segments[min(len(segments), 2+int(binary.BigEndian.Uint16(segments[2:]))):]
		}
	}
	return 0, 0, 0
}
