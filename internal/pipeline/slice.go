package pipeline

import (
	"context"
	"fmt"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/recon"
)

// ReadSlice returns the middle one of the chosen slices of an input that holds one scan.
func ReadSlice(ctx context.Context, input Input, settings config.Reconstruction, threads int) (layout scan.Layout, slice scan.Slice, err error) {
	found, err := findScans(ctx, input, settings, "")
	defer found.close()
	if err != nil {
		return layout, slice, err
	}
	if count := len(found.candidates); count > 1 {
		return layout, slice, scan.Refuse(fmt.Errorf("%s holds %d scans; name the folder of one, which inspect lists", input.Path, count))
	}
	// Only the default solver and FDK take a cone as a whole.
	found.settings.Solver = string(recon.PDHG)
	err = withScan(ctx, found.candidates[0], found.settings, threads, func(source scan.Scan) error {
		layout = source.Layout()
		first, end, err := chosenSlices(settings.Slices, layout)
		if err == nil {
			slice, err = source.Read(ctx, (first+end)/2)
		}
		return err
	})
	return layout, slice, found.explain(err)
}
