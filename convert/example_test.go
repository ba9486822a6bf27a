package convert_test

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"os"

	"github.com/imask-dicom/imask-dicom/convert"
)

func ExampleRun() {
	outputDir, err := os.MkdirTemp("", "series")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(outputDir)

	settings := convert.DefaultSettings()
	settings.Size, settings.Slices.End = 64, 2
	result, err := convert.Run(context.Background(), "../testdata/phantom", outputDir, convert.Options{Settings: settings})
	if err := cmp.Or(err, result.Err()); err != nil {
		log.Fatal(err)
	}
	for _, series := range result.Series {
		fmt.Printf("%s: %d slices of %dx%d\n", series.Name, series.Slices, series.Columns, series.Rows)
	}
	// Output: phantom: 2 slices of 64x64
}
