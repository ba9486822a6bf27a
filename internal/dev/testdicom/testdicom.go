// Package testdicom makes CT files for tests.
package testdicom

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// Slice returns an axial image of series 1.2.3.<series> at height zMM. Its
// first pixel is at x = -10 and y = -20, and its pixels are 1 mm.
func Slice(series int, zMM float64, columns, rows int, hu func(column, row int) int16) part10.Dataset {
	var image part10.Dataset
	image.SetText(part10.SOPClassUID, "UI", "1.2.840.10008.5.1.4.1.1.2")
	image.SetText(part10.SOPInstanceUID, "UI", fmt.Sprintf("1.2.3.%d.%.0f", series, 1e7+1e3*zMM))
	image.SetText(part10.SeriesInstanceUID, "UI", fmt.Sprintf("1.2.3.%d", series))
	image.SetText(part10.StudyInstanceUID, "UI", "1.2.4")
	image.SetText(part10.FrameOfReferenceUID, "UI", "1.2.5")
	image.SetText(part10.ImageType, "CS", "ORIGINAL", "PRIMARY", "AXIAL")
	image.SetText(part10.Modality, "CS", "CT")
	image.SetText(part10.PatientID, "LO", "TEST-1")
	image.SetDecimals(part10.ImagePositionPatient, -10, -20, zMM)
	image.SetDecimals(part10.ImageOrientationPatient, 1, 0, 0, 0, 1, 0)
	image.SetDecimals(part10.PixelSpacing, 1, 1)
	image.SetDecimals(part10.RescaleSlope, 1)
	image.SetDecimals(part10.RescaleIntercept, -1024)
	image.SetUint16(part10.SamplesPerPixel, 1)
	image.SetText(part10.PhotometricInterpretation, "CS", "MONOCHROME2")
	image.SetUint16(part10.Columns, uint16(columns))
	image.SetUint16(part10.Rows, uint16(rows))
	image.SetUint16(part10.BitsAllocated, 16)
	image.SetUint16(part10.BitsStored, 16)
	image.SetUint16(part10.HighBit, 15)
	image.SetUint16(part10.PixelRepresentation, 1)
	var pixels []byte
	for i := range columns * rows {
		pixels = binary.LittleEndian.AppendUint16(pixels, uint16(hu(i%columns, i/columns)+1024))
	}
	image.SetBytes(part10.PixelData, "OW", pixels)
	return image
}

// Encode returns a data set as an explicit little-endian file.
func Encode(t testing.TB, dataset part10.Dataset) []byte {
	t.Helper()
	content, err := part10.EncodeFile(dataset, part10.ExplicitLittleEndian)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// Write stores content, makes the folders that it needs, and returns path.
func Write(t testing.TB, path string, content []byte) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
