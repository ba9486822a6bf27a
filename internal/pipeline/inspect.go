package pipeline

import (
	"context"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// Description is what is known of one scan without reconstructing it: either Err, or the rest.
type Description struct {
	Name     string
	Err      error
	Input    report.Input
	Identity dicomio.Identity
	// Source is the scan's own description, and PairedWith the name of the images that --pair found for it.
	Source, PairedWith string
	// Chosen counts the slices that Convert would write.
	Chosen int
	// Warnings are those beyond the assumptions.
	Warnings []string
}

// Inspect describes every scan that Convert would find, and the files that belong to none.
func Inspect(ctx context.Context, input Input, settings config.Reconstruction, threads int) ([]Description, []scan.Skipped, error) {
	input.threads = threads
	found, err := findScans(ctx, input, settings, "")
	defer found.close()
	if err != nil {
		return nil, found.skipped, err
	}
	descriptions := make([]Description, len(found.candidates))
	var failed []scan.Candidate
	for i, candidate := range found.candidates {
		description := &descriptions[i]
		description.Name, description.Source = candidate.Name, candidate.Description
		if candidate.Paired != nil {
			description.PairedWith = candidate.Paired.Name
		}
		description.Err = withScan(ctx, candidate, found.settings, threads, func(source scan.Scan) error {
			layout := source.Layout()
			description.Input, description.Identity = describeInput(candidate, layout), layout.Identity
			description.Warnings = settingWarnings(found.settings, layout, candidate.Among)
			first, end, err := chosenSlices(found.settings.Slices, layout)
			description.Chosen = end - first
			return err
		})
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		if description.Err = found.explain(description.Err); description.Err != nil {
			failed = append(failed, candidate)
		}
	}
	return descriptions, found.skippedBesides(failed), nil
}
