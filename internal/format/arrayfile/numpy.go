package arrayfile

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The header is parsed here because the npyio module panics on a cut one and
// cannot read part of an array.
const (
	numPyMagic          = "\x93NUMPY"
	maxNumPyHeaderBytes = 1 << 16
)

var (
	numPyType  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=])([uif])([1248])['"]`)
	numPyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	numPyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\dL,\s]*)\)`)

	errNumPyHeader = errors.New("the NumPy header is damaged; save the array again with numpy.save")
)

type numPyFile struct {
	path       string
	shape      Shape
	sample     sampleType
	fortran    bool
	dataOffset int64
}

// OpenNumPy reads the header of a .npy file. An array of one or two
// dimensions is a single page.
func OpenNumPy(path string) (File, error) {
	src, err := openSource(path)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	header, dataOffset, err := readNumPyHeader(src)
	if err != nil {
		return nil, err
	}
	file := &numPyFile{path: path, dataOffset: dataOffset}
	if err := file.parseHeader(header); err != nil {
		return nil, err
	}
	dataBytes := int64(file.shape.Pages) * file.sample.bytesFor(file.shape.Rows*file.shape.Columns)
	if !src.holds(dataOffset, dataBytes) {
		return nil, errCutShort
	}
	if dataOffset+dataBytes != src.sizeBytes {
		return nil, errors.New("the file is longer than its NumPy header says; save one array a file with numpy.save")
	}
	return file, nil
}

func readNumPyHeader(src source) (header string, dataOffset int64, err error) {
	start, err := src.bytesAt(0, 12, nil)
	if err != nil {
		return "", 0, err
	}
	if !strings.HasPrefix(string(start), numPyMagic) {
		return "", 0, errors.New("this is not a NumPy file; save the array with numpy.save")
	}
	headerOffset := int64(12)
	switch version := start[6]; version {
	case 1:
		headerOffset = 10
	case 2, 3:
	default:
		return "", 0, fmt.Errorf("version %d of the NumPy format is not supported; save it as version 1 to 3", version)
	}
	length := int64(readWord(start[8:headerOffset], false))
	if length > maxNumPyHeaderBytes {
		return "", 0, errNumPyHeader
	}
	text, err := src.bytesAt(headerOffset, length, nil)
	return string(text), headerOffset + length, err
}

func (f *numPyFile) parseHeader(header string) error {
	order, shape := numPyOrder.FindStringSubmatch(header), numPyShape.FindStringSubmatch(header)
	if order == nil || shape == nil {
		return errNumPyHeader
	}
	f.fortran = order[1] == "True"

	if match := numPyType.FindStringSubmatch(header); match != nil {
		f.sample = sampleType{kind: sampleKind(match[2][0]), bits: 8 * int(match[3][0]-'0'), bigEndian: match[1] == ">"}
	}
	if !f.sample.supported() {
		return errors.New("the array does not hold plain integers or floats; save it with astype('float32')")
	}

	sizes := []int{1, 1, 1}
	for field := range strings.FieldsSeq(strings.NewReplacer(",", " ", "L", " ").Replace(shape[1])) {
		size, err := strconv.Atoi(field)
		if err != nil {
			return errNumPyHeader
		}
		sizes = append(sizes, size)
	}
	dimensions := len(sizes) - 3
	if dimensions > 3 {
		return fmt.Errorf("the array has %d dimensions; save it as (angle, row, column)", dimensions)
	}
	f.shape = Shape{Pages: sizes[dimensions], Rows: sizes[dimensions+1], Columns: sizes[dimensions+2]}
	return f.shape.Validate()
}

func (f *numPyFile) Shape() Shape { return f.shape }

func (f *numPyFile) BlockRows() int { return 1 }

func (f *numPyFile) Read(ctx context.Context, pages, rows []int, dst []float32) error {
	src, err := openSource(f.path)
	if err != nil {
		return err
	}
	defer src.Close()
	if f.fortran {
		return f.readFortran(ctx, src, pages, rows, dst)
	}
	columns := f.shape.Columns
	rowBytes := f.sample.bytesFor(columns)
	for p, page := range pages {
		if err := ctx.Err(); err != nil {
			return err
		}
		offset := f.dataOffset + int64(page)*int64(f.shape.Rows)*rowBytes
		err := src.eachRow(offset, rowBytes, rows, func(r int, data []byte) {
			f.sample.decode(data, dst[(p*len(rows)+r)*columns:][:columns])
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// readFortran reads an array that is stored in the order (column, row, page).
func (f *numPyFile) readFortran(ctx context.Context, src source, pages, rows []int, dst []float32) error {
	rowBytes := f.sample.bytesFor(f.shape.Pages)
	first := slices.Min(pages)
	values := make([]float32, slices.Max(pages)-first+1)
	for column := range f.shape.Columns {
		if err := ctx.Err(); err != nil {
			return err
		}
		offset := f.dataOffset + int64(column)*int64(f.shape.Rows)*rowBytes
		err := src.eachRow(offset, rowBytes, rows, func(r int, data []byte) {
			f.sample.decode(data[f.sample.bytesFor(first):], values)
			for p, page := range pages {
				dst[(p*len(rows)+r)*f.shape.Columns+column] = values[page-first]
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
