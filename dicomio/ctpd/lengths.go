package ctpd

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// checkLengths finds a length that has grown by just the elements after it. The
// file then parses, but lacks them, and might lose its water or its vendor unseen.
func checkLengths(header *part10.File) error {
	const headBytes, longestPlainValue = 8, 512
	itemStart := []byte{0xFE, 0xFF, 0x00, 0xE0}
	for index, element := range header.Elements {
		// A length that is read as a tag looks like a group length, out of order.
		if index > 0 && uint16(element.Tag) == 0 && element.Tag < header.Elements[index-1].Tag {
			return fmt.Errorf("%w: the length of %v is wrong", part10.ErrMalformed, header.Elements[index-1].Tag)
		}
		if len(element.Value) > longestPlainValue || bytes.HasPrefix(element.Value, itemStart) {
			continue
		}
		next := part10.PixelData
		if index+1 < len(header.Elements) {
			next = header.Elements[index+1].Tag
		}
		for tail := element.Value; len(tail) >= headBytes; tail = tail[2:] {
			tag := part10.Tag(binary.LittleEndian.Uint16(tail))<<16 | part10.Tag(binary.LittleEndian.Uint16(tail[2:]))
			if tag <= element.Tag || tag >= next {
				continue
			}
			if _, err := part10.DecodeDataset(tail, header.Syntax); err == nil {
				return fmt.Errorf("%w: the length of %v takes in %v", part10.ErrMalformed, element.Tag, tag)
			}
		}
	}
	return nil
}
