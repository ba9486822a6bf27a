package part10

import (
	"bytes"
	"compress/flate"
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// imageHeader describes unsigned 16-bit pixels, and holds none.
func imageHeader(columns, rows int) Dataset {
	var dataset Dataset
	dataset.SetText(ImageType, "CS", "ORIGINAL", "PRIMARY")
	dataset.SetText(SOPClassUID, "UI", "1.2.840.10008.5.1.4.1.1.7")
	dataset.SetText(SOPInstanceUID, "UI", "1.2.3")
	dataset.SetText(PhotometricInterpretation, "CS", "MONOCHROME2")
	dataset.SetUint16(SamplesPerPixel, 1)
	dataset.SetUint16(Columns, uint16(columns))
	dataset.SetUint16(Rows, uint16(rows))
	dataset.SetUint16(BitsAllocated, 16)
	dataset.SetUint16(BitsStored, 16)
	dataset.SetUint16(HighBit, 15)
	dataset.SetUint16(PixelRepresentation, 0)
	return dataset
}

// labelled returns a file that claims a syntax, whatever its body is.
func labelled(syntax string, body []byte) []byte {
	return append(must(encodeMeta(imageHeader(1, 1), syntax)), body...)
}

func explicitBytes(dataset Dataset) []byte {
	return must(AppendDataset(nil, dataset, ExplicitLittleEndian))
}

func deflate(parts ...[]byte) []byte {
	var packed bytes.Buffer
	writer := must(flate.NewWriter(&packed, flate.BestSpeed))
	for _, part := range parts {
		must(writer.Write(part))
	}
	must(0, writer.Close())
	return packed.Bytes()
}

func parse(content []byte) (*File, error) {
	return readHeader(bytes.NewReader(content), int64(len(content)))
}

func save(t testing.TB, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "image.dcm")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func isContentFault(err error) bool {
	return errors.Is(err, ErrMalformed) || errors.Is(err, ErrUnsupported) || errors.Is(err, ErrNotDICOM)
}
