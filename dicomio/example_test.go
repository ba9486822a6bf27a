package dicomio_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/imask-dicom/imask-dicom/dicomio"
)

// This writes a series of two slices, and reads it back in Hounsfield units.
func Example() {
	dir, err := os.MkdirTemp("", "series")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	output := dicomio.Output{
		Identity:  dicomio.Identity{PatientID: "PHANTOM-1"},
		SeriesUID: dicomio.NewUID("a digest of the input", "the settings"),
	}
	for index, zMM := range []float64{10, 8} {
		content, err := output.Encode(dicomio.Image{
			Index:   index,
			Plane:   dicomio.Plane{PositionMM: [3]float64{0, 0, zMM}, Orientation: [6]float64{1, 0, 0, 0, 1, 0}},
			Columns: 2, Rows: 2, PixelMM: 0.5,
			Values: []float32{-1000, 0, 40, float32(100 * zMM)},
		})
		if err != nil {
			log.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprint(index, ".dcm")), content, 0o600); err != nil {
			log.Fatal(err)
		}
	}

	series, err := dicomio.OpenDir(context.Background(), dir)
	if err != nil {
		log.Fatal(err)
	}
	hu := make([]float32, series.Columns*series.Rows)
	for _, slice := range series.Slices {
		if _, err := slice.ReadHU(context.Background(), hu); err != nil {
			log.Fatal(err)
		}
		fmt.Println(series.Identity.PatientID, slice.Plane.PositionMM, hu)
	}
	// Output:
	// PHANTOM-1 [0 0 8] [-1000 0 40 800]
	// PHANTOM-1 [0 0 10] [-1000 0 40 1000]
}
