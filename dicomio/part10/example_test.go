package part10_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// This writes an image, reads its header, and then reads only its second row.
func Example() {
	var image part10.Dataset
	image.SetText(part10.SOPClassUID, "UI", "1.2.840.10008.5.1.4.1.1.7")
	image.SetText(part10.SOPInstanceUID, "UI", "2.25.1")
	image.SetDecimals(part10.PixelSpacing, 0.5, 0.25)
	image.SetUint16(part10.Rows, 2)
	image.SetUint16(part10.Columns, 3)
	image.SetUint16(part10.BitsAllocated, 8)
	image.SetUint16(part10.PixelRepresentation, 0)
	image.SetBytes(part10.PixelData, "OB", []byte{1, 2, 3, 4, 5, 6})
	content, err := part10.EncodeFile(image, part10.ExplicitLittleEndian)
	if err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "image")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "image.dcm")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		log.Fatal(err)
	}

	file, err := part10.ReadHeader(path)
	if err != nil {
		log.Fatal(err)
	}
	row := make([]float32, file.Pixels.Columns)
	if err := file.Pixels.ReadRows(context.Background(), 0, 1, row); err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.Numbers(part10.PixelSpacing), row)
	// Output: [0.5 0.25] [4 5 6]
}
