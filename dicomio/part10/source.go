package part10

import (
	"compress/flate"
	"errors"
	"io"
)

const chunkBytes = 4096

// source hands out the bytes of a file, of memory or of a deflated stream. It
// never reuses a buffer, so values can point into what it returns.
type source struct {
	// At most one of file and stream is set. Both continue after buffer.
	file   io.ReaderAt
	stream io.Reader
	buffer []byte
	// offset is the position of buffer[0]. For a stream, size is only a bound.
	offset, size int64
}

func memorySource(data []byte) source { return source{buffer: data, size: int64(len(data))} }

func fileSource(file io.ReaderAt, size int64) source { return source{file: file, size: size} }

func inflatedSource(file io.ReaderAt, start, size int64) source {
	stream := flate.NewReader(io.NewSectionReader(file, start, size-start))
	return source{stream: stream, size: maxInflatedBytes}
}

// peek returns the next count bytes, or fewer at the end of the data.
func (s *source) peek(count int) ([]byte, error) {
	if len(s.buffer) < count {
		if err := s.fill(count); err != nil {
			return nil, err
		}
	}
	count = min(count, len(s.buffer))
	return s.buffer[:count:count], nil
}

func (s *source) fill(count int) error {
	held := len(s.buffer)
	wanted := int(min(int64(max(count, chunkBytes)), s.size-s.offset))
	if wanted <= held {
		return nil
	}
	if s.stream != nil {
		return s.inflate(wanted)
	}
	grown := make([]byte, wanted)
	copy(grown, s.buffer)
	read, err := s.file.ReadAt(grown[held:], s.offset+int64(held))
	s.buffer = grown[:held+read]
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// inflate grows the buffer as data arrives, since a stream's size is unknown.
func (s *source) inflate(wanted int) error {
	more, err := io.ReadAll(io.LimitReader(s.stream, int64(wanted-len(s.buffer))))
	held := len(s.buffer)
	s.buffer = append(s.buffer[:held:held], more...)
	return inflateError(err)
}

func inflateError(err error) error {
	var corrupt flate.CorruptInputError
	if errors.As(err, &corrupt) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return malformed("the deflated data is corrupt or cut short")
	}
	return err
}

// take returns exactly count bytes.
func (s *source) take(count int) ([]byte, error) {
	if err := s.require(int64(count)); err != nil {
		return nil, err
	}
	data, err := s.peek(count)
	if err != nil {
		return nil, err
	}
	if len(data) < count {
		return nil, s.cutShort(int64(count))
	}
	s.buffer = s.buffer[count:]
	s.offset += int64(count)
	return data, nil
}

func (s *source) skip(count int64) error {
	if err := s.require(count); err != nil {
		return err
	}
	held := min(count, int64(len(s.buffer)))
	s.buffer = s.buffer[held:]
	s.offset += count
	if s.stream == nil {
		return nil
	}
	_, err := io.CopyN(io.Discard, s.stream, count-held)
	return inflateError(err)
}

func (s *source) require(count int64) error {
	switch {
	case count <= s.size-s.offset:
		return nil
	case s.stream != nil:
		return unsupported("the data inflates to more than the limit of %d bytes", maxInflatedBytes)
	}
	return s.cutShort(count)
}

func (s *source) cutShort(count int64) error {
	return malformed("the data ends within the %d bytes due at offset %d", count, s.offset)
}
