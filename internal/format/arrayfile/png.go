package arrayfile

import (
	"bufio"
	"context"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io/fs"
	"os"
)

// errPicture is returned for a PNG that is not 16-bit grey, as no preview or plot is.
var errPicture = errors.New("the PNG is not 16-bit grey")

type pngFile struct {
	path  string
	shape Shape
}

// OpenPNG reads the header of a 16-bit grey PNG.
func OpenPNG(path string) (File, error) {
	file, err := openSource(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	header, err := png.DecodeConfig(file)
	if err != nil {
		return nil, damagedPNG(err)
	} else if header.ColorModel != color.Gray16Model {
		return nil, errPicture
	} else if 2*int64(header.Width)*int64(header.Height) > maxInflation*file.sizeBytes {
		return nil, errCutShort
	}
	opened := pngFile{path, Shape{Pages: 1, Rows: header.Height, Columns: header.Width}}
	return opened, opened.shape.Validate()
}

func damagedPNG(err error) error {
	if _, isSystem := errors.AsType[*fs.PathError](err); isSystem {
		return err
	}
	return errCutShort
}

func (p pngFile) Shape() Shape { return p.shape }

func (p pngFile) BlockRows() int { return p.shape.Rows }

func (p pngFile) Read(ctx context.Context, _, rows []int, dst []float32) error {
	// The file may have changed, and decoding allocates what its header asks for.
	if again, err := OpenPNG(p.path); err != nil {
		return err
	} else if again.Shape() != p.shape {
		return errCutShort
	}
	file, err := os.Open(p.path)
	if err != nil {
		return err
	}
	defer file.Close()
	decoded, err := png.Decode(bufio.NewReaderSize(file, 1<<16))
	if err != nil {
		return damagedPNG(err)
	}
	// Transparency turns grey into colour.
	grey, isGrey := decoded.(*image.Gray16)
	if !isGrey || grey.Rect != image.Rect(0, 0, p.shape.Columns, p.shape.Rows) {
		return errPicture
	}
	for i, row := range rows {
		stored := grey.Pix[row*grey.Stride:]
		for column := range p.shape.Columns {
			dst[i*p.shape.Columns+column] = float32(uint16(stored[2*column])<<8 | uint16(stored[2*column+1]))
		}
	}
	return ctx.Err()
}
