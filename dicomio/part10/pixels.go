package part10

import (
	"context"
	"fmt"
	"io"
)

var errNoPixels = malformed("the file has no pixel data, and may be cut short")

// Pixels is the place and format of a file's pixel data. It is small enough to
// keep for every file of a scan, and safe for concurrent use.
type Pixels struct {
	Format

	path          string
	syntax        string
	datasetOffset int64
	native        span
	fragments     []span
	// swapBytes is the size of the big-endian words, or 0.
	swapBytes int
	fault     error
}

// locatePixels fails when the file is damaged. A format that cannot be read
// is no fault of the header, and is left for [Pixels.Check] to report.
func (p *parser) locatePixels(file *File, head header) error {
	pixels := Pixels{syntax: file.Syntax, datasetOffset: file.DatasetOffset}
	pixels.Format, pixels.fault = readFormat(file.Dataset, head.tag)
	var err error
	if head.length == undefinedLength {
		pixels.fragments, err = p.fragments()
	} else {
		pixels.native = span{p.offset, int64(head.length)}
		err = p.skip(pixels.native.length)
	}
	if err != nil {
		return err
	}
	if file.Syntax == explicitBigEndian {
		pixels.swapBytes = head.vr.wordBytes()
	}
	if pixels.fault == nil {
		pixels.fault = pixels.checkStorage()
	}
	file.Pixels = pixels
	return nil
}

func (p *Pixels) checkStorage() error {
	_, isJPEG := jpegFamily[p.syntax]
	wanted := p.frameBytes() * int64(p.Frames)
	switch {
	case !isNative(p.syntax) && !isJPEG && p.syntax != rleLossless:
		return unsupported("transfer syntax %.64q cannot be decoded; export the images uncompressed", p.syntax)
	case isNative(p.syntax) != (p.fragments == nil):
		return malformed("the pixel data is not stored as transfer syntax %s says", p.syntax)
	case p.fragments != nil && len(p.fragments) < p.Frames:
		return malformed("%d compressed fragments cannot hold %d frames", len(p.fragments), p.Frames)
	case p.fragments == nil && p.native.length != wanted && p.native.length != wanted+wanted%2:
		// A surplus is refused too: a wrong Columns would give a sheared image.
		return malformed("the pixel data has %d bytes, but its format needs %d", p.native.length, wanted)
	case p.swapBytes != 0 && p.swapBytes*8 != p.BitsAllocated:
		return unsupported("big-endian pixels of %d bits are packed in words of another size", p.BitsAllocated)
	}
	return nil
}

// Check reports why the pixels cannot be read, as far as the header tells.
// The Format is valid only if it returns nil.
func (p *Pixels) Check() error {
	if p.fault != nil {
		return p.fault
	}
	if p.Frames == 0 {
		return errNoPixels
	}
	if _, isJPEG := jpegFamily[p.syntax]; isJPEG {
		_, err := findDecoder(p.syntax)
		return err
	}
	return nil
}

// IsLossy reports a transfer syntax that may have changed the values.
func (p *Pixels) IsLossy() bool { return jpegFamily[p.syntax].lossy }

// Offset returns where the pixels start in the file, if they lie there as
// plain little-endian samples.
func (p *Pixels) Offset() (int64, bool) {
	isPlain := p.syntax == ImplicitLittleEndian || p.syntax == ExplicitLittleEndian
	return p.native.offset, isPlain && p.fault == nil
}

// ReadRows fills values with the stored values, before any rescale, of whole
// rows from firstRow on. Frames and rows count from 0. Of an uncompressed
// file it reads only those rows.
func (p *Pixels) ReadRows(ctx context.Context, frame, firstRow int, values []float32) error {
	if err := p.Check(); err != nil {
		return err
	}
	rows := len(values) / p.Columns
	if frame < 0 || frame >= p.Frames || firstRow < 0 || firstRow+rows > p.Rows || len(values)%p.Columns != 0 {
		return fmt.Errorf("%d values from row %d of frame %d are not whole rows of the image", len(values), firstRow, frame)
	}
	file, size, err := open(p.path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	data, err := p.read(ctx, file, size, frame, span{int64(firstRow) * p.rowBytes(), int64(rows) * p.rowBytes()})
	if err != nil {
		return err
	}
	p.convert(values, data)
	return nil
}

// read returns part of a frame as little-endian samples.
func (p *Pixels) read(ctx context.Context, file io.ReaderAt, size int64, frame int, part span) ([]byte, error) {
	content := fileSource(file, size)
	if p.fragments != nil {
		data, err := p.decompress(ctx, content, frame)
		if err != nil {
			return nil, err
		}
		return data[part.offset:][:part.length], nil
	}
	if p.syntax == deflated {
		content = inflatedSource(file, p.datasetOffset, size)
	}
	part.offset += p.native.offset + int64(frame)*p.frameBytes()
	data, err := content.at(part)
	swapWords(data, p.swapBytes)
	return data, err
}

// at reads a span of a source that is still at its start.
func (s source) at(part span) ([]byte, error) {
	if err := s.skip(part.offset); err != nil {
		return nil, err
	}
	return s.take(int(part.length))
}

func (p *Pixels) decompress(ctx context.Context, content source, frame int) ([]byte, error) {
	stream, err := p.frameStream(content, frame)
	switch {
	case err != nil:
		return nil, err
	case p.syntax == rleLossless:
		return decodeRLE(stream, p.Format)
	}
	return decodeExternally(ctx, stream, p.syntax, p.Format)
}

// frameStream joins the fragments of a frame.
func (p *Pixels) frameStream(content source, frame int) ([]byte, error) {
	fragments, err := p.frameFragments(content, frame)
	if err != nil {
		return nil, err
	}
	// No codec doubles a frame; the constant leaves room for its tables.
	room := 2*p.frameBytes() + 1<<20
	var stream []byte
	for _, fragment := range fragments {
		if room -= fragment.length; room < 0 {
			return nil, malformed("a compressed frame is far larger than its pixels")
		}
		data, err := content.at(fragment)
		if err != nil {
			return nil, err
		}
		stream = append(stream, data...)
	}
	return stream, nil
}

// frameFragments finds a frame's fragments. The offset table is optional, so
// where frames are split they are told apart by their opening markers.
func (p *Pixels) frameFragments(content source, frame int) ([]span, error) {
	switch p.Frames {
	case 1:
		return p.fragments, nil
	case len(p.fragments):
		return p.fragments[frame : frame+1], nil
	}
	var found []span
	frames := 0
	for _, fragment := range p.fragments {
		start, err := content.at(span{fragment.offset, min(fragment.length, 8)})
		if err != nil {
			return nil, err
		}
		if opensCodestream(start) {
			frames++
		}
		if frames == frame+1 {
			found = append(found, fragment)
		}
	}
	if frames != p.Frames {
		return nil, malformed("the compressed data holds %d frames, not %d", frames, p.Frames)
	}
	return found, nil
}
