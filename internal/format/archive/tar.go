package archive

import (
	"archive/tar"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding/charmap"
)

const (
	tarBlockBytes = 512
	bufferBytes   = 256 << 10
)

// isTarHeader goes by the checksum, since the oldest tar files have no mark.
func isTarHeader(block []byte) bool {
	_, err := tar.NewReader(bytes.NewReader(block)).Next()
	return len(block) == tarBlockBytes && !errors.Is(err, tar.ErrHeader)
}

// countingAhead spares the disk a flood of members that would be refused in the end. A tar file has
// no table of contents, so it is read through to count them, but only if their pace nears the limit.
func countingAhead(ctx context.Context, content *io.SectionReader, visit visitor, walk func(context.Context, *io.SectionReader, visitor) error) visitor {
	const leastSeen = 100
	admit, left, seen, isCounted := visit.admit, *visit.budget, 0.0, false
	count := func(member) error {
		if left.members--; left.members < 0 {
			return errTooManyMembers
		}
		return nil
	}
	visit.admit = func(m member) error {
		readBytes, _ := content.Seek(0, io.SeekCurrent) // asking cannot fail
		if seen++; !isCounted && seen > leastSeen && seen*float64(content.Size())/float64(readBytes) > float64(left.members)/2 {
			isCounted = true
			counter := visitor{admit: count, read: func(member) error { return nil }, budget: &left}
			if err := walk(ctx, io.NewSectionReader(content, 0, content.Size()), counter); err != nil {
				return err
			}
		}
		return admit(m)
	}
	return visit
}

func walkGzip(ctx context.Context, content *io.SectionReader, visit visitor) error {
	inflated, err := gzip.NewReader(bufio.NewReaderSize(content, bufferBytes))
	if err != nil {
		return err
	}
	stream := bufio.NewReader(tarStream{stoppable{ctx, inflated}, visit.budget})
	if head, err := stream.Peek(tarBlockBytes); err != nil && !errors.Is(err, errStreamEnded) {
		return err
	} else if !isTarHeader(head) {
		return errNoArchive
	}
	if err := readTar(stream, visit); err != nil {
		return err
	}
	// The checksum follows the last byte. Zeros after it are the padding of a tape.
	if _, err := io.Copy(io.Discard, stream); !errors.Is(err, errStreamEnded) && !errors.Is(err, gzip.ErrHeader) {
		return err
	}
	return nil
}

func walkTar(ctx context.Context, content *io.SectionReader, visit visitor) error {
	return readTar(bufio.NewReaderSize(tarStream{stoppable{ctx, content}, visit.budget}, bufferBytes), visit)
}

// errStreamEnded stands in for io.EOF, which archive/tar takes for the end of
// an archive even when that was cut between two members.
var errStreamEnded = fmt.Errorf("%w", io.ErrUnexpectedEOF)

type tarStream struct {
	io.Reader
	*Budget
}

func (s tarStream) Read(buffer []byte) (int, error) {
	count, err := s.Reader.Read(buffer)
	if s.streamBytes -= int64(count); s.streamBytes < 0 {
		return 0, errInflation
	}
	if errors.Is(err, io.EOF) {
		err = errStreamEnded
	}
	return count, err
}

// readTar needs a buffered stream, which holds an error back until the bytes before it are read.
func readTar(stream *bufio.Reader, visit visitor) error {
	reader := tar.NewReader(stream)
	for {
		header, err := reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return err
		case header.Typeflag == tar.TypeXGlobalHeader, header.Typeflag == 'V': // git's commit, and GNU's label
			continue
		}
		found, err := tarMember(header)
		if err != nil {
			return err
		}
		if found.kind == hardLink && found.target == found.name {
			continue // tar was given the file twice
		}
		found.open = func() (io.ReadCloser, error) { return io.NopCloser(reader), nil }
		if err := visit.admit(found); err != nil {
			return err
		}
		if err := visit.read(found); err != nil {
			return err
		}
	}
}

func tarMember(header *tar.Header) (found member, err error) {
	if found.name, err = safeName(header.Name, charmap.ISO8859_1); err != nil {
		return found, err
	}
	switch header.Typeflag {
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		found.sizeBytes = header.Size
	case tar.TypeDir, 'D': // GNU's incremental form
		found.kind = folder
	case tar.TypeLink:
		found.kind = hardLink
		found.target, err = safeName(header.Linkname, charmap.ISO8859_1)
	default:
		found.kind = special
	}
	return found, err
}
