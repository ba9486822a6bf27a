package arrayfile

import (
	"errors"
	"math"
	"strings"
)

// Tags of TIFF 6.0.
const (
	tagSubfileType     = 254
	tagWidth           = 256
	tagLength          = 257
	tagBitsPerSample   = 258
	tagCompression     = 259
	tagPhotometric     = 262
	tagFillOrder       = 266
	tagDescription     = 270
	tagStripOffsets    = 273
	tagOrientation     = 274
	tagSamplesPerPixel = 277
	tagRowsPerStrip    = 278
	tagStripByteCounts = 279
	tagPredictor       = 317
	tagTileWidth       = 322
	tagTileLength      = 323
	tagTileOffsets     = 324
	tagTileByteCounts  = 325
	tagSampleFormat    = 339
)

// Field types of TIFF 6.0 and BigTIFF.
const (
	typeByte  = 1
	typeASCII = 2
	typeShort = 3
	typeLong  = 4
	typeLong8 = 16
)

const (
	maxTIFFEntries      = 4096
	maxTIFFValues       = 1 << 20
	maxDescriptionBytes = 4096
)

var (
	bytesOfType = map[uint64]int64{typeByte: 1, typeASCII: 1, typeShort: 2, typeLong: 4, typeLong8: 8}

	errTIFFDirectory = errors.New("the TIFF directory is damaged; copy or export the file again")
)

// tiffFormat is what the first bytes of the file settle.
type tiffFormat struct {
	bigEndian bool
	// offsetBytes is 4, or 8 in BigTIFF.
	offsetBytes int64
}

// number reads an unsigned number, held far enough below overflow to be added to.
func (f tiffFormat) number(data []byte) int64 {
	return int64(min(readWord(data, f.bigEndian), math.MaxInt64/4))
}

func readTIFFHeader(src source) (format tiffFormat, firstDirectory int64, err error) {
	start, err := src.bytesAt(0, 16, nil)
	if err != nil {
		return format, 0, err
	}
	format.bigEndian = start[0] == 'M'
	switch string(start[:4]) {
	case "II*\x00", "MM\x00*":
		format.offsetBytes = 4
	case "II+\x00", "MM\x00+":
		format.offsetBytes = 8
	default:
		return format, 0, errors.New("this is not a TIFF file; export it as TIFF")
	}
	return format, format.number(start[format.offsetBytes:][:format.offsetBytes]), nil
}

// tiffReader reads directories. Honest ones do not overlap, so their total
// is bounded by the file's size, and with it the time that a file can take.
type tiffReader struct {
	source
	tiffFormat
	budgetBytes int64
}

func newTIFFReader(src source, format tiffFormat) *tiffReader {
	return &tiffReader{source: src, tiffFormat: format, budgetBytes: 2 * src.sizeBytes}
}

func (r *tiffReader) read(offset, length int64) ([]byte, error) {
	if r.budgetBytes -= length; r.budgetBytes < 0 {
		return nil, errCutShort
	}
	return r.bytesAt(offset, length, nil)
}

// tiffDirectory remembers the first fault in the values asked of it.
type tiffDirectory struct {
	reader  *tiffReader
	entries map[uint16][]byte
	next    int64
	err     error
}

func (r *tiffReader) directory(offset int64) (*tiffDirectory, error) {
	countBytes, entryBytes := int64(2), 4+2*r.offsetBytes
	if r.offsetBytes == 8 {
		countBytes = 8
	}
	data, err := r.read(offset, countBytes)
	if err != nil {
		return nil, err
	}
	count := r.number(data)
	if count > maxTIFFEntries {
		return nil, errTIFFDirectory
	}
	if data, err = r.read(offset+countBytes, count*entryBytes+r.offsetBytes); err != nil {
		return nil, err
	}
	directory := &tiffDirectory{reader: r, entries: make(map[uint16][]byte, count), next: r.number(data[count*entryBytes:])}
	for i := range count {
		entry := data[i*entryBytes:][:entryBytes]
		// The first of repeated tags counts, as in libtiff.
		if tag := uint16(r.number(entry[:2])); directory.entries[tag] == nil {
			directory.entries[tag] = entry
		}
	}
	return directory, nil
}

// field returns the bytes of at most limit values, and the size of one.
func (d *tiffDirectory) field(tag uint16, limit int64) (data []byte, valueBytes int64, err error) {
	entry, offsetBytes := d.entries[tag], d.reader.offsetBytes
	if entry == nil {
		return nil, 1, nil
	}
	valueBytes = bytesOfType[readWord(entry[2:4], d.reader.bigEndian)]
	count, inline := d.reader.number(entry[4:][:offsetBytes]), entry[4+offsetBytes:]
	if valueBytes == 0 || count == 0 && tag != tagDescription {
		return nil, 1, errTIFFDirectory
	}
	if count <= offsetBytes/valueBytes {
		return inline[:count*valueBytes], valueBytes, nil
	}
	data, err = d.reader.read(d.reader.number(inline), min(count, limit)*valueBytes)
	return data, valueBytes, err
}

func (d *tiffDirectory) numbers(tag uint16) []int64 {
	data, valueBytes, err := d.field(tag, maxTIFFValues+1)
	if d.err == nil {
		d.err = err
	}
	values := make([]int64, int64(len(data))/valueBytes)
	for i := range values {
		values[i] = d.reader.number(data[int64(i)*valueBytes:][:valueBytes])
	}
	return values
}

// number returns a tag's only value, or fallback when the tag is missing.
func (d *tiffDirectory) number(tag uint16, fallback int) int {
	values := d.numbers(tag)
	if len(values) == 0 {
		return fallback
	}
	if len(values) > 1 && d.err == nil {
		d.err = errTIFFDirectory
	}
	return int(min(values[0], math.MaxInt32))
}

func (d *tiffDirectory) isThumbnail() bool { return d.number(tagSubfileType, 0)&1 == 1 }

// description returns the start of the first page's text, which may be missing.
func (d *tiffDirectory) description() (string, error) {
	data, _, err := d.field(tagDescription, maxDescriptionBytes)
	text, _, _ := strings.Cut(string(data), "\x00")
	return text, err
}
