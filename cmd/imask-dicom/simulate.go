package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

const fieldRadiusMM = 1.125 * phantom.BodyRadiusMM

type simulateOptions struct {
	outputDir, format string
	views             int
	rangeDeg          float64
	centerRow         float64
	balls             bool
	instrument        rawsim.Instrument
	helix             helixOptions
}

func newSimulateCommand() *cobra.Command {
	var options simulateOptions
	cmd := &cobra.Command{
		Use:   "simulate -o DIR",
		Short: "Write a scan of a phantom",
		Long: `Write a scan of an analytic phantom: a water torso, 300 by 210 mm, with
inserts of known HU that differ under every mirroring.

` + exitCodeHelp,
		Example: `  imask-dicom simulate -o phantom
  imask-dicom simulate -o flawed --flaws --center 120.3 --range 360
  imask-dicom simulate -o fan --format dicom --source-to-axis 600 --source-to-detector 1000
  imask-dicom simulate -o cone --balls --rows 256 --source-to-axis 1150 --source-to-detector 1700
  imask-dicom simulate -o helix --format ctpd --flying-spot
  imask-dicom simulate -o low-dose --format images --rows 12`,
		RunE: options.run,
	}
	flags, instrument := cmd.Flags(), &options.instrument
	flags.StringVarP(&options.outputDir, "output", "o", "", "write the scan to `DIR`, which must be new or empty")
	flags.StringVar(&options.format, "format", string(rawsim.TIFF), "the `FORMAT`: tiff, tiff-stack, npy, sinograms, dicom, ctpd for a helix in DICOM-CT-PD, or images for a scanner's CT slices, one a row")
	flags.IntVar(&options.views, "views", 360, "take `N` views; ctpd by default takes enough for 46 mm")
	flags.Float64Var(&options.rangeDeg, "range", 0, "turn through `DEGREES` (default 180, or 360 for a fan)")
	flags.IntVar(&instrument.Columns, "columns", 256, "the detector has `N` columns")
	flags.IntVar(&instrument.Rows, "rows", 4, "the detector has `N` rows")
	flags.Float64Var(&instrument.PitchMM, "pixel-size", 0, "detector pixels are `MM` wide (default wide enough for the phantom)")
	flags.Float64Var(&instrument.AxisColumn, "center", 0, "the axis projects on `COLUMN`, from 0 (default the middle)")
	flags.Float64Var(&instrument.SourceToAxisMM, "source-to-axis", 0, "a fan beam's source is `MM` from the axis (default a parallel beam)")
	flags.Float64Var(&instrument.SourceToDetectorMM, "source-to-detector", 0, "a fan beam's source is `MM` from the detector")
	flags.Float64Var(&options.centerRow, "center-row", 0, "a cone's source faces `ROW`, from 0 (default the middle)")
	flags.Float64Var(&instrument.RollDeg, "roll", 0, "the top of the axis leans by `DEGREES` towards the first column")
	flags.BoolVar(&options.balls, "balls", false, "scan balls of known HU in a ball of water, in place of the torso")
	flags.Float64Var(&instrument.Photons, "photons", 5e4, "`COUNT` of photons on a ray; 0 adds no noise")
	flags.Uint64Var(&instrument.Seed, "seed", 0, "`N` seeds the noise")
	flags.BoolVar(&instrument.Flawed, "flaws", false, "add dead pixels, bright spots, drift and rings")
	options.helix.addFlags(flags)
	_ = cmd.MarkFlagRequired("output") // fails only for a flag that does not exist
	return cmd
}

func (o *simulateOptions) run(cmd *cobra.Command, _ []string) error {
	plan := o.rawScan
	switch o.format {
	case formatCTPD:
		plan = o.helixScan
	case formatImages:
		plan = o.imageSeries
	}
	fill, err := plan(cmd)
	if err := cmp.Or(o.checkFlags(cmd.Flags()), err); err != nil {
		return usageError{err}
	}
	if err := fillNewFolder(cmd.Context(), o.outputDir, fill); err != nil {
		return err
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), printable(o.outputDir))
	return err
}

// checkFlags refuses a flag that the chosen format would ignore.
func (o *simulateOptions) checkFlags(flags *pflag.FlagSet) (err error) {
	taken, isLimited := map[string][]string{formatCTPD: nil, formatImages: {"columns", "rows", "pixel-size", "balls"}}[o.format]
	taken = append(taken, "output", "format", "views", "photons", "seed")
	flags.Visit(func(flag *pflag.Flag) {
		switch isOfHelix := o.helix.own.Lookup(flag.Name) != nil; {
		case isOfHelix && o.format != formatCTPD:
			err = fmt.Errorf("--%s needs --format %s", flag.Name, formatCTPD)
		case !isOfHelix && isLimited && !slices.Contains(taken, flag.Name):
			err = fmt.Errorf("--%s does not apply to --format %s", flag.Name, o.format)
		}
	})
	return err
}

func (o *simulateOptions) object() phantom.Volume {
	if o.balls {
		return phantom.Balls()
	}
	return phantom.Body()
}

// folderFiller writes a scan into an empty folder.
type folderFiller func(ctx context.Context, dir string) error

func (o *simulateOptions) rawScan(cmd *cobra.Command) (folderFiller, error) {
	in, format := o.instrument, rawsim.Format(o.format)
	halfWidthMM, rangeDeg := fieldRadiusMM, 180.0
	switch {
	case o.views < 2 || o.views > geometry.MaxViews:
		return nil, fmt.Errorf("--views %d is outside 2 to %d", o.views, geometry.MaxViews)
	case in.SourceToAxisMM == 0 && in.SourceToDetectorMM == 0:
	case !(in.SourceToAxisMM > fieldRadiusMM && in.SourceToDetectorMM >= in.SourceToAxisMM):
		return nil, fmt.Errorf("a fan needs --source-to-axis above %g, and --source-to-detector no less than that", fieldRadiusMM)
	default:
		halfWidthMM, rangeDeg = in.SourceToDetectorMM*math.Tan(math.Asin(fieldRadiusMM/in.SourceToAxisMM)), 360
	}
	in.AnglesDeg = rawsim.EvenAngles(o.views, cmp.Or(o.rangeDeg, rangeDeg))
	in.PitchMM = cmp.Or(in.PitchMM, math.Ceil(1e4*2*halfWidthMM/float64(in.Columns))/1e4)
	if !cmd.Flags().Changed("center") {
		in.AxisColumn = float64(in.Columns-1) / 2
	}
	if cmd.Flags().Changed("center-row") {
		in.RowOffset = o.centerRow - float64(in.Rows-1)/2
	}
	return func(ctx context.Context, dir string) error {
		measured, err := in.Measure(ctx, o.object())
		if err != nil {
			return err
		}
		return measured.Write(dir, format)
	}, errors.Join(in.Validate(), format.Check(in))
}

// fillNewFolder makes a folder appear whole or not at all, so that a watcher never sees half of it.
func fillNewFolder(ctx context.Context, dir string, fill folderFiller) error {
	entries, err := os.ReadDir(dir)
	if len(entries) > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return usageErrorf("%s is there already and is not an empty folder; name a new one", dir)
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	work := filepath.Join(filepath.Dir(dir), ".simulate-"+rand.Text())
	if err := os.MkdirAll(work, 0o777); err != nil {
		return err
	}
	defer os.RemoveAll(work)
	if err := fill(ctx, work); err != nil {
		return err
	}
	if err := os.Remove(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.Rename(work, dir)
}
