// Package arrayfile reads chosen rows of the grey images in TIFF and NumPy
// files, without holding a file open or loading the rest of it.
//
// Its errors name no file. One that wraps *fs.PathError is a failure of the
// system; any other is a fault of the file.
package arrayfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

// Limits on one file. Each is well above any real scan.
const (
	MaxPages      = 1 << 16
	MaxSide       = 1 << 15
	MaxPagePixels = 1 << 27
)

var errCutShort = errors.New("the file is cut short or damaged; copy it again")

// Shape is the size of a stack of equal images.
type Shape struct{ Pages, Rows, Columns int }

// Validate reports a shape that is empty or past the limits.
func (s Shape) Validate() error {
	switch {
	case s.Pages < 1 || s.Rows < 1 || s.Columns < 1:
		return errors.New("the file holds no pixels")
	case s.Pages > MaxPages:
		return fmt.Errorf("the file holds more than %d images", MaxPages)
	case s.Rows > MaxSide || s.Columns > MaxSide || s.Rows*s.Columns > MaxPagePixels:
		return fmt.Errorf("an image of %d rows by %d columns is past the limit of %d a side and %d pixels",
			s.Rows, s.Columns, MaxSide, MaxPagePixels)
	}
	return nil
}

// File is a stack of images whose header has been checked.
type File interface {
	Shape() Shape
	// BlockRows is how many rows must be decoded to get one.
	BlockRows() int
	// Read fills dst, in the order (page, row, column), with the given rows of
	// the given pages. Rows must rise. It is safe for concurrent use.
	Read(ctx context.Context, pages, rows []int, dst []float32) error
}

// source is an open file that checks every range against its size.
type source struct {
	*os.File
	sizeBytes int64
}

func openSource(path string) (source, error) {
	file, err := os.Open(path)
	if err != nil {
		return source{}, err
	}
	info, err := file.Stat()
	if err != nil {
		return source{}, errors.Join(err, file.Close())
	}
	return source{File: file, sizeBytes: info.Size()}, nil
}

func (s source) holds(offset, length int64) bool {
	return offset >= 0 && length >= 0 && offset <= s.sizeBytes && length <= s.sizeBytes-offset
}

// bytesAt reads a range, reusing buffer if it is large enough.
func (s source) bytesAt(offset, length int64, buffer []byte) ([]byte, error) {
	if !s.holds(offset, length) {
		return nil, errCutShort
	}
	if int64(cap(buffer)) < length {
		buffer = make([]byte, length)
	}
	buffer = buffer[:length]
	_, err := s.ReadAt(buffer, offset)
	if errors.Is(err, io.EOF) {
		return nil, errCutShort
	}
	return buffer, err
}

// maxRunBytes bounds one read of neighbouring rows.
const maxRunBytes = 1 << 20

// eachRow visits the given rows of an uncompressed block that starts at
// offset, reading neighbouring rows together.
func (s source) eachRow(offset, rowBytes int64, rows []int, visit func(index int, data []byte)) error {
	var buffer []byte
	for first := 0; first < len(rows); {
		count := 1
		for first+count < len(rows) && rows[first+count] == rows[first]+count && int64(count)*rowBytes < maxRunBytes {
			count++
		}
		var err error
		if buffer, err = s.bytesAt(offset+int64(rows[first])*rowBytes, int64(count)*rowBytes, buffer); err != nil {
			return err
		}
		for i := range count {
			visit(first+i, buffer[int64(i)*rowBytes:][:rowBytes])
		}
		first += count
	}
	return nil
}
