package dicomio

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// lengthField is where a file states the length of an element, an item or a fragment.
type lengthField struct {
	offset, bytes int
	order         binary.ByteOrder
}

// lengthFields walks a sound file or data set, without the parser under test.
func lengthFields(content []byte, offset int, order binary.ByteOrder) (fields []lengthField) {
	for inPixels := false; offset+8 <= len(content); {
		field := lengthField{offset + 4, 4, order}
		if content[offset] == 2 && content[offset+1] == 0 {
			field.order = binary.LittleEndian // the meta information always is
		}
		group, vr := field.order.Uint16(content[offset:]), string(content[offset+4:offset+6])
		switch isExplicit := group != 0xFFFE && strings.Trim(vr, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""; {
		case isExplicit && slices.Contains([]string{"OB", "OW", "OF", "SQ", "UN", "UT"}, vr):
			field.offset += 4
		case isExplicit:
			field.offset, field.bytes = offset+6, 2
		}
		fields = append(fields, field)
		offset = field.offset + field.bytes
		inPixels = inPixels || group == 0x7FE0
		if length := field.read(content); length != 0xFFFF_FFFF && vr != "SQ" && (group != 0xFFFE || inPixels) {
			offset += int(length)
		}
	}
	return fields
}

func (f lengthField) read(content []byte) uint32 {
	if f.bytes == 2 {
		return uint32(f.order.Uint16(content[f.offset:]))
	}
	return f.order.Uint32(content[f.offset:])
}

func (f lengthField) encode(length uint32) []byte {
	encoded := make([]byte, 4)
	if f.bytes == 2 {
		f.order.PutUint16(encoded, uint16(length))
	} else {
		f.order.PutUint32(encoded, length)
	}
	return encoded[:f.bytes]
}

// enlargements are just too long, far too long, just within the limit, and beyond all.
func (f lengthField) enlargements(content []byte) []uint32 {
	length := f.read(content)
	if f.bytes == 2 {
		return []uint32{length + 2, 2*length + 64, 0xFFFE}
	}
	return slices.DeleteFunc([]uint32{length + 2, 2*length + 64, 60 << 20, 0x7FFF_FFFE, 0xFFFF_FFFF},
		func(larger uint32) bool { return larger <= length })
}

// reading is all that a file adds to a reconstruction.
type reading struct {
	description string
	values      []float32
}

var errLeftOver = errors.New("the file is in no series, and is reported as skipped")

func readAlone(t *testing.T, path string) (reading, error) {
	catalog, err := FindSeries(t.Context(), []string{path})
	switch {
	case err != nil:
		t.Fatal(err)
	case len(catalog.Series) == 0:
		return reading{}, errLeftOver
	case catalog.Series[0].Err != nil:
		return reading{}, catalog.Series[0].Err
	}
	series := catalog.Series[0]
	slice := series.Slices[0]
	result := reading{
		fmt.Sprint(series.Identity, series.PixelWidthMM, series.PixelHeightMM, len(series.Slices), slice.Plane, slice.Source),
		make([]float32, series.Columns*series.Rows),
	}
	_, err = slice.ReadHU(t.Context(), result.values)
	return result, err
}

func allocatedBytes() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// storedDeflate wraps data in deflate blocks that are not compressed.
func storedDeflate(data []byte) []byte {
	var packed bytes.Buffer
	for block := range slices.Chunk(data, 0xFFFF) {
		packed.Write([]byte{0, byte(len(block)), byte(len(block) >> 8), ^byte(len(block)), ^byte(len(block) >> 8)})
		packed.Write(block)
	}
	return append(packed.Bytes(), 1, 0, 0, 0xFF, 0xFF)
}

// damage calls check with the file at path damaged in each way.
func damage(t *testing.T, path string, content []byte, check func(how string)) {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	header, err := part10.ReadHeader(path)
	must(err)
	start := int(header.DatasetOffset)
	fields := lengthFields(content, 132, binary.LittleEndian)
	switch header.Syntax {
	case "1.2.840.10008.1.2.2":
		fields = lengthFields(content, 132, binary.BigEndian)
	case "1.2.840.10008.1.2.1.99":
		// In a stored block the lengths lie open, five bytes further on.
		plain, err := io.ReadAll(flate.NewReader(bytes.NewReader(content[start:])))
		must(err)
		fields = lengthFields(content[:start], 132, binary.LittleEndian)
		for _, field := range lengthFields(plain, 0, binary.LittleEndian) {
			field.offset += start + 5
			fields = append(fields, field)
		}
		defer cut(t, path, content, start+1000, check)
		content = append(content[:start:start], storedDeflate(plain)...)
	}
	if len(fields) < len(header.Elements) {
		t.Fatalf("only %d lengths were found for %d elements", len(fields), len(header.Elements))
	}
	file, err := os.OpenFile(testdicom.Write(t, path, content), os.O_WRONLY, 0)
	must(err)
	defer file.Close()
	for _, field := range fields {
		for _, length := range field.enlargements(content) {
			_, err := file.WriteAt(field.encode(length), int64(field.offset))
			must(err)
			check(fmt.Sprintf("length %d at offset %d", length, field.offset))
		}
		_, err := file.WriteAt(content[field.offset:][:field.bytes], int64(field.offset))
		must(err)
	}
	cut(t, path, content, min(8000, len(content)/2), check)
}

// cut ends the file at 100 points after the first headerBytes, and at 100 within them.
func cut(t *testing.T, path string, content []byte, headerBytes int, check func(how string)) {
	testdicom.Write(t, path, content)
	for point := 199; point >= 0; point-- {
		size := point * headerBytes / 100
		if point > 100 {
			size = headerBytes + (point-100)*(len(content)-1-headerBytes)/99
		}
		if err := os.Truncate(path, int64(size)); err != nil {
			t.Fatal(err)
		}
		check(fmt.Sprint("cut to ", size))
	}
}

func realImageFiles(t *testing.T) (paths []string) {
	for _, name := range []string{"ct-oddities", "ct-transfer-syntaxes", "ge-head-tilt", "mayo-ldct"} {
		err := filepath.WalkDir(testenv.RealData(t, name), func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() && entry.Name() != "SOURCE.md" && entry.Name() != "LICENSE" {
				paths = append(paths, path)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

// IMASK_LONG_TESTS=1 runs it on every file.
func TestDamagedRealFilesGiveTheIntactResultOrAnError(t *testing.T) {
	testenv.Program(t, "gdcmconv", "libgdcm-tools")
	const maxAllocatedBytes = 16 << 20
	sources := realImageFiles(t)
	switch {
	case testing.Short():
		sources = sources[len(sources)-1:]
	case os.Getenv("IMASK_LONG_TESTS") == "":
		// These differ from the others only in their values or their codec.
		alike := regexp.MustCompile(`(\.4\.[589][017]\.dcm|J2KR|derived.*|tilt.[12].\.dcm|\.00(3[6-9]|4.)\..*IMA)$`)
		sources = slices.DeleteFunc(sources, alike.MatchString)
	}
	var cases, intact int
	for _, source := range sources {
		content, err := os.ReadFile(source)
		if err != nil {
			t.Fatal(err)
		}
		path := testdicom.Write(t, filepath.Join(t.TempDir(), "damaged"), content)
		want, _ := readAlone(t, path)
		damage(t, path, content, func(how string) {
			before := allocatedBytes()
			got, err := readAlone(t, path)
			cases++
			switch allocated := allocatedBytes() - before; {
			case allocated > maxAllocatedBytes:
				t.Errorf("%s, %s: %d bytes were allocated", source, how, allocated)
			case err != nil && !errors.Is(err, errLeftOver) && !strings.Contains(err.Error(), path):
				t.Errorf("%s, %s: the error names no file: %v", source, how, err)
			case err != nil:
			case got.description != want.description || !slices.Equal(got.values, want.values):
				t.Errorf("%s, %s: read as\n%q, not\n%q", source, how, got.description, want.description)
			default:
				intact++
			}
		})
	}
	t.Logf("%d files, %d cases, %d read intact", len(sources), cases, intact)
}
