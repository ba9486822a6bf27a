package arrayfile

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// tiffFile keeps only where each page's directory is, since the strip tables
// of a long scan are large.
type tiffFile struct {
	path        string
	format      tiffFormat
	shape       Shape
	blockRows   int
	directories []int64
	// pageStride is not 0 in an ImageJ stack whose pages follow one directory.
	pageStride int64
	// A value is stored·slope + intercept.
	slope, intercept float32
}

// OpenTIFF reads and checks the directories of a TIFF or BigTIFF file.
func OpenTIFF(path string) (File, error) {
	src, err := openSource(path)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	format, offset, err := readTIFFHeader(src)
	if err != nil {
		return nil, err
	}
	file := &tiffFile{path: path, format: format, slope: 1}
	first, err := file.listPages(newTIFFReader(src, format), offset)
	if err != nil {
		return nil, err
	}
	if file.blockRows = 1; first.compression != uncompressed {
		file.blockRows = first.chunkRows
	}
	if err := file.applyImageJ(src, first); err != nil {
		return nil, err
	}
	return file, file.shape.Validate()
}

// listPages follows the chain of directories, and returns the first page.
func (f *tiffFile) listPages(reader *tiffReader, offset int64) (first tiffPage, err error) {
	seen := map[int64]bool{}
	for offset != 0 {
		if seen[offset] {
			return first, errTIFFDirectory
		}
		if seen[offset] = true; len(seen) > MaxPages {
			return first, fmt.Errorf("the file holds more than %d images", MaxPages)
		}
		directory, err := reader.directory(offset)
		if err != nil {
			return first, err
		}
		if !directory.isThumbnail() {
			page, err := directory.page()
			if err != nil {
				return first, err
			}
			if len(f.directories) == 0 {
				first = page
				if first.description, err = directory.description(); err != nil {
					return first, err
				}
			}
			if page.rows != first.rows || page.columns != first.columns || page.sample != first.sample {
				return first, fmt.Errorf("page %d differs from page 1 in size or type; save equal pages", len(f.directories)+1)
			}
			f.directories = append(f.directories, offset)
		}
		offset = directory.next
	}
	f.shape = Shape{Pages: len(f.directories), Rows: first.rows, Columns: first.columns}
	return first, f.shape.Validate()
}

// applyImageJ heeds the description that ImageJ writes: the number of images,
// which a large stack gives nowhere else, and a linear calibration, which is
// how it stores signed values.
func (f *tiffFile) applyImageJ(src source, first tiffPage) error {
	if !strings.HasPrefix(first.description, "ImageJ=") {
		return nil
	}
	keys := map[string]float64{}
	for line := range strings.Lines(first.description) {
		key, text, _ := strings.Cut(strings.TrimSpace(line), "=")
		if value, err := strconv.ParseFloat(text, 32); err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) {
			keys[key] = value
		}
	}
	if function, calibrated := keys["cf"]; calibrated && function == 0 && keys["c1"] != 0 {
		f.slope, f.intercept = float32(keys["c1"]), float32(keys["c0"])
	}
	images := int(min(max(keys["images"], 0), MaxPages+1))
	if longest := max(keys["channels"], keys["slices"], keys["frames"]); longest > 1 && longest < float64(images) {
		return errors.New("this ImageJ hyperstack has several axes; save one plain stack")
	}
	if images <= f.shape.Pages {
		return nil
	}
	stride := int64(first.rows) * first.chunkRowBytes()
	contiguous := f.shape.Pages == 1 && len(first.offsets) == 1 && first.compression == uncompressed && !first.tiled
	if !contiguous || !src.holds(first.offsets[0], int64(images)*stride) {
		return errCutShort
	}
	f.shape.Pages, f.pageStride = images, stride
	return nil
}

func (f *tiffFile) Shape() Shape { return f.shape }

func (f *tiffFile) BlockRows() int { return f.blockRows }

func (f *tiffFile) Read(ctx context.Context, pages, rows []int, dst []float32) error {
	src, err := openSource(f.path)
	if err != nil {
		return err
	}
	defer src.Close()
	perPage := len(rows) * f.shape.Columns
	for p, index := range pages {
		if err := ctx.Err(); err != nil {
			return err
		}
		page, err := f.page(src, index)
		if err != nil {
			return err
		}
		if err := page.readRows(src, rows, dst[p*perPage:][:perPage]); err != nil {
			return err
		}
	}
	if f.slope != 1 || f.intercept != 0 {
		for i := range dst[:len(pages)*perPage] {
			dst[i] = dst[i]*f.slope + f.intercept
		}
	}
	return nil
}

func (f *tiffFile) page(src source, index int) (tiffPage, error) {
	directory, err := newTIFFReader(src, f.format).directory(f.directories[min(index, len(f.directories)-1)])
	if err != nil {
		return tiffPage{}, err
	}
	page, err := directory.page()
	if err != nil {
		return tiffPage{}, err
	}
	if page.rows != f.shape.Rows || page.columns != f.shape.Columns {
		return tiffPage{}, errors.New("the file changed while it was being read")
	}
	page.offsets[0] += int64(index) * f.pageStride
	return page, nil
}
