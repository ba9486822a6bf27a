package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/base/scratch"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/recon"
)

const (
	weightsNone    = "none"
	weightsPhotons = "photons"
)

// withScan opens a candidate, checks its layout, and calls use. A panic becomes an error.
func withScan(ctx context.Context, candidate scan.Candidate, settings config.Reconstruction, threads int, use func(scan.Scan) error) error {
	return fault.CatchPanic(func() error {
		var folder scratch.Folder
		defer folder.Remove()
		options := scanOptions(settings, threads)
		options.Scratch = folder.Dir
		source, err := openScan(ctx, candidate, settings, options)
		if err != nil {
			return err
		}
		defer source.Close()
		if err := checkLayout(source.Layout()); err != nil {
			return scan.Refuse(err)
		}
		return use(source)
	})
}

func scanOptions(settings config.Reconstruction, threads int) scan.Options {
	return scan.Options{
		Size:            settings.Size,
		PixelMM:         settings.PixelMM,
		LikeDir:         settings.LikeDir,
		Views:           settings.Views,
		Photons:         settings.Photons,
		Seed:            settings.Seed,
		Restore:         settings.Restore,
		ExactLengths:    settings.ChosenPrior() != string(recon.Huber),
		WantPhotons:     settings.Weights == weightsPhotons || settings.Weights != weightsNone && solverOptions(settings).Solver != recon.FBP,
		Threads:         max(threads, 1),
		PatientPosition: settings.PatientPosition,
		ThicknessMM:     settings.ThicknessMM,
		SpacingMM:       settings.SpacingMM,
		TableHeightMM:   settings.TableHeightMM,
		CentralChannel:  settings.CentralChannel,
		CenterColumn:    settings.CenterColumn,
		SlicePerRow:     settings.Slices != config.SliceRange{},
		SkipCorrections: settings.SkipCorrections,
	}
}

func checkLayout(layout scan.Layout) error {
	if err := errors.Join(layout.Grid.Validate(), layout.Beam.Validate()); err != nil {
		return err
	}
	switch {
	case len(layout.Planes) == 0:
		return errors.New("the scan has no slices")
	case layout.Crop.Empty() || !layout.Crop.In(image.Rect(0, 0, layout.Grid.Size, layout.Grid.Size)):
		return fmt.Errorf("%w: the image %v lies outside its grid of %d", fault.ErrBug, layout.Crop, layout.Grid.Size)
	}
	return nil
}

// chosenSlices resolves a range against a scan.
func chosenSlices(wanted config.SliceRange, layout scan.Layout) (first, end int, err error) {
	if layout.Cone != nil {
		return chosenConeSlices(wanted, layout)
	}
	count := len(layout.Planes)
	end = cmp.Or(wanted.End, count)
	if wanted.First >= count || end > count {
		return 0, 0, scan.Refuse(fmt.Errorf("--slices reaches past the end of the scan, whose slices are 0:%d", count))
	}
	if limit := layout.Limit; limit != nil && (wanted.First < limit.First || end > limit.End) {
		return 0, 0, limit.Refusal()
	}
	return wanted.First, end, nil
}

func describeInput(candidate scan.Candidate, layout scan.Layout) report.Input {
	const degreesPerRadian = 180 / math.Pi
	beam := layout.Beam
	return report.Input{
		Name:      candidate.Name,
		Kind:      layout.Kind,
		Files:     len(candidate.Files),
		Simulated: layout.Simulated,
		Restored:  layout.Restored,
		Geometry: report.Geometry{
			Cone:            layout.Cone != nil,
			Slices:          len(layout.Planes),
			Views:           beam.Views(),
			FirstAngleDeg:   beam.AnglesRad[0] * degreesPerRadian,
			LastAngleDeg:    beam.AnglesRad[beam.Views()-1] * degreesPerRadian,
			Channels:        beam.Columns,
			PitchMM:         beam.PitchMM,
			AxisColumn:      beam.AxisColumn,
			GridSize:        layout.Grid.Size,
			Columns:         layout.Crop.Dx(),
			Rows:            layout.Crop.Dy(),
			PixelMM:         layout.Grid.PixelMM,
			WaterPerMM:      layout.WaterPerMM,
			PatientPosition: layout.Identity.PatientPosition,
		},
		Facts:       listOf(layout.Facts),
		Assumptions: listOf(layout.Assumptions),
		Corrections: listOf(layout.Corrections),
		Skipped:     listOf(layout.Skipped),
	}
}

// listOf copies items, and is never nil, so that JSON holds [] and not null.
func listOf[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return slices.Clone(items)
}
