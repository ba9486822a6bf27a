package part10

import (
	"io"
	"os"
)

// File is the header of a DICOM file: every element before the pixel data.
type File struct {
	Dataset
	// Meta is group 0002, and is empty for a bare data set.
	Meta Dataset
	// Syntax is the transfer syntax that the data set is really in.
	Syntax string
	// DatasetOffset is where the data set starts, after the meta information.
	DatasetOffset int64
	// Pixels reads the pixel data. It holds no reference to the header.
	Pixels Pixels
}

// IsDICOM reports whether a file starts like DICOM, with or without a preamble.
func IsDICOM(path string) (bool, error) {
	file, size, err := open(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = file.Close() }()
	data := fileSource(file, size)
	start, err := data.peek(sniffBytes)
	return hasMagic(start) || startsWithElements(start), err
}

// ReadHeader reads a file as far as its pixel data, and checks that all of
// that is there. The File is never nil: with an error, it holds the elements
// before the fault, which may tell what the file belonged to.
func ReadHeader(path string) (*File, error) {
	file, size, err := open(path)
	if err != nil {
		return &File{}, err
	}
	defer func() { _ = file.Close() }()
	header, err := readHeader(file, size)
	header.Pixels.path = path
	return header, err
}

// ClassUID returns the SOP class from the data set, or else from the meta information.
func (f *File) ClassUID() string {
	if uid := f.Text(SOPClassUID); uid != "" {
		return uid
	}
	return f.Meta.Text(MediaStorageSOPClassUID)
}

func open(path string) (*os.File, int64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	info, err := file.Stat()
	if err != nil {
		_ = file.Close()
		return nil, 0, err
	}
	return file, info.Size(), nil
}

func readHeader(content io.ReaderAt, size int64) (*File, error) {
	file := &File{Pixels: Pixels{fault: errNoPixels}}
	reader := parser{source: fileSource(content, size)}
	if err := reader.meta(file); err != nil {
		return file, err
	}
	file.DatasetOffset = reader.offset
	file.Syntax = file.Meta.Text(TransferSyntaxUID)
	if file.Syntax == deflated {
		reader.source = inflatedSource(content, file.DatasetOffset, size)
	}
	start, err := reader.peek(8)
	if err != nil {
		return file, err
	}
	if len(start) < 8 {
		return file, malformed("the file ends before its data set")
	}
	var layout encoding
	file.Syntax, layout = actualSyntax(file.Syntax, start)
	return file, reader.body(file, layout)
}

func (p *parser) meta(file *File) error {
	start, err := p.peek(sniffBytes)
	switch {
	case err != nil:
		return err
	case hasMagic(start):
		err = p.skip(preambleBytes + int64(len(magic)))
	case !startsWithElements(start):
		return ErrNotDICOM
	default:
		err = p.skipCommand()
	}
	for err == nil {
		if start, err = p.peek(8); len(start) < 8 || (encoding{}).tag(start).group() != metaGroup {
			break
		}
		if file.Meta.Text(TransferSyntaxUID) == deflated && knownVR(start[4], start[5]) == "" {
			break // a deflated stream may begin like group 0002
		}
		layout := guessEncoding(start)
		var head header
		if head, err = p.header(layout); err == nil {
			err = p.appendElement(&file.Meta, layout, head)
		}
	}
	if err != nil || file.Meta.Text(TransferSyntaxUID) == deflated {
		return err
	}
	return p.skipCommand()
}

func (p *parser) body(file *File, layout encoding) error {
	const usualElements = 96
	file.Elements = make([]Element, 0, usualElements)
	for {
		if next, err := p.peek(1); len(next) == 0 {
			return err
		}
		head, err := p.header(layout)
		if err != nil {
			return err
		}
		if last := len(file.Elements) - 1; last >= 0 && layout.hasSwallowed(file.Elements[last], head.tag) {
			tag := file.Elements[last].Tag
			file.Elements = file.Elements[:last]
			return malformed("the length of %v takes in the elements after it", tag)
		}
		if head.tag == PixelData || head.tag == floatPixelData || head.tag == doublePixelData {
			return p.locatePixels(file, head)
		}
		if err := p.appendElement(&file.Dataset, layout, head); err != nil {
			return err
		}
	}
}

func (p *parser) appendElement(dataset *Dataset, layout encoding, head header) error {
	element, err := p.element(layout, head, 0)
	if err == nil {
		dataset.Elements = append(dataset.Elements, element)
	}
	return err
}
