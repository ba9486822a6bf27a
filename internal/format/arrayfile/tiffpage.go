package arrayfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"
)

// maxInflation is above what LZW, deflate or PackBits can reach, so a page that
// claims more is refused before anything is allocated for it.
const maxInflation = 4096

// ErrColour is returned for a colour picture, which cannot be a measurement.
var ErrColour = errors.New("the image is in colour; export grey values")

// tiffPage is one image, cut into chunks: strips, or tiles in rows.
type tiffPage struct {
	rows, columns           int
	sample                  sampleType
	compression, predictor  int
	tiled                   bool
	chunkRows, chunkColumns int
	offsets, byteCounts     []int64
	description             string
}

var kindOfSampleFormat = map[int]sampleKind{1: unsigned, 2: signed, 3: floating, 4: unsigned}

func (d *tiffDirectory) page() (tiffPage, error) {
	if d.number(tagSamplesPerPixel, 1) != 1 {
		return tiffPage{}, ErrColour
	}
	page := tiffPage{
		rows:        d.number(tagLength, 0),
		columns:     d.number(tagWidth, 0),
		compression: d.number(tagCompression, uncompressed),
		predictor:   d.number(tagPredictor, noPredictor),
		tiled:       d.entries[tagTileWidth] != nil,
		sample: sampleType{
			kind:      kindOfSampleFormat[d.number(tagSampleFormat, 1)],
			bits:      d.number(tagBitsPerSample, 1),
			bigEndian: d.reader.bigEndian,
		},
	}
	if page.tiled {
		page.chunkRows, page.chunkColumns = d.number(tagTileLength, 0), d.number(tagTileWidth, 0)
		page.offsets, page.byteCounts = d.numbers(tagTileOffsets), d.numbers(tagTileByteCounts)
	} else {
		page.chunkRows, page.chunkColumns = min(d.number(tagRowsPerStrip, page.rows), page.rows), page.columns
		page.offsets, page.byteCounts = d.numbers(tagStripOffsets), d.numbers(tagStripByteCounts)
	}
	orientation, fillOrder := d.number(tagOrientation, 1), d.number(tagFillOrder, 1)
	switch {
	case d.err != nil:
		return page, d.err
	case orientation > 1:
		// Programs disagree on whether to apply the tag, so either reading could be a mirror image.
		return page, fmt.Errorf("the Orientation tag (%d) says the image is flipped or turned; export it upright", orientation)
	case fillOrder > 1:
		return page, errors.New("the bits of each byte are reversed (FillOrder 2); export a plain TIFF")
	}
	if err := page.checkEncoding(); err != nil {
		return page, err
	}
	return page, page.checkChunks(d.reader.source)
}

func (p *tiffPage) checkEncoding() error {
	if !p.sample.supported() {
		return fmt.Errorf("this kind of %d-bit sample is not supported; export integers or floats of 8 to 32 bits", p.sample.bits)
	}
	if !slices.Contains([]int{uncompressed, lempelZivWelch, deflate, oldDeflate, packBits}, p.compression) {
		return fmt.Errorf("TIFF compression %d is not supported; export with none, LZW, deflate or PackBits", p.compression)
	}
	if p.compression == uncompressed {
		p.predictor = noPredictor
	}
	if p.predictor != noPredictor && (p.sample.bits%8 != 0 || p.predictor != differencing && p.predictor != floatDifferencing) {
		return fmt.Errorf("TIFF predictor %d is not supported for these samples; export without one", p.predictor)
	}
	return Shape{Pages: 1, Rows: p.rows, Columns: p.columns}.Validate()
}

// checkChunks makes sure that the file holds every pixel that it claims.
func (p *tiffPage) checkChunks(src source) error {
	if (Shape{Pages: 1, Rows: p.chunkRows, Columns: p.chunkColumns}).Validate() != nil {
		return errTIFFDirectory
	}
	chunks := p.chunksAcross() * ((p.rows + p.chunkRows - 1) / p.chunkRows)
	// Some cameras leave out the byte counts, which an uncompressed page does not need.
	counted := len(p.byteCounts) > 0 || p.compression != uncompressed
	if chunks > maxTIFFValues || len(p.offsets) != chunks || counted && len(p.byteCounts) != chunks {
		return errTIFFDirectory
	}
	var totalBytes int64
	for chunk, offset := range p.offsets {
		storedBytes := int64(p.rowsIn(chunk)) * p.chunkRowBytes()
		if p.compression != uncompressed {
			if storedBytes/maxInflation > p.byteCounts[chunk] {
				return errTIFFDirectory
			}
			storedBytes = p.byteCounts[chunk]
		}
		if offset == 0 || counted && p.byteCounts[chunk] < storedBytes {
			return errTIFFDirectory
		}
		if totalBytes += storedBytes; !src.holds(offset, storedBytes) || totalBytes > src.sizeBytes {
			return errCutShort
		}
	}
	return nil
}

func (p *tiffPage) chunksAcross() int { return (p.columns + p.chunkColumns - 1) / p.chunkColumns }

func (p *tiffPage) chunkRowBytes() int64 { return p.sample.bytesFor(p.chunkColumns) }

// rowsIn returns the rows stored in a chunk. Tiles are padded; the last strip is not.
func (p *tiffPage) rowsIn(chunk int) int {
	if p.tiled {
		return p.chunkRows
	}
	return min(p.chunkRows, p.rows-chunk*p.chunkRows)
}

// readRows decodes only the chunks that hold the given rows.
func (p *tiffPage) readRows(src source, rows []int, dst []float32) error {
	for len(rows) > 0 {
		band := rows[0] / p.chunkRows
		inBand := make([]int, sort.SearchInts(rows, (band+1)*p.chunkRows))
		for i := range inBand {
			inBand[i] = rows[i] - band*p.chunkRows
		}
		for across := range p.chunksAcross() {
			left := across * p.chunkColumns
			width := min(p.chunkColumns, p.columns-left)
			err := p.eachChunkRow(src, band*p.chunksAcross()+across, inBand, func(i int, data []byte) {
				p.decodeRow(data, dst[i*p.columns+left:][:width])
			})
			if err != nil {
				return err
			}
		}
		rows, dst = rows[len(inBand):], dst[len(inBand)*p.columns:]
	}
	return nil
}

func (p *tiffPage) eachChunkRow(src source, chunk int, rows []int, visit func(index int, data []byte)) error {
	if p.compression == uncompressed {
		return src.eachRow(p.offsets[chunk], p.chunkRowBytes(), rows, visit)
	}
	stream, err := newDecompressor(p.compression, io.NewSectionReader(src, p.offsets[chunk], p.byteCounts[chunk]))
	if err != nil {
		return compressionFault(err)
	}
	// The whole chunk is decoded, because damage may show only at its end.
	data := make([]byte, p.chunkRowBytes())
	next := 0
	for row := range p.rowsIn(chunk) {
		if _, err := io.ReadFull(stream, data); err != nil {
			return compressionFault(err)
		}
		if next < len(rows) && rows[next] == row {
			visit(next, data)
			next++
		}
	}
	return finishStream(p.compression, stream)
}
