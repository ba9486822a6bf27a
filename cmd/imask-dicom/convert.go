package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/convert"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/export"
)

type convertOptions struct {
	outputDir      string
	reconstruction config.Reconstruction
	export         config.Export
	run            config.Run

	batch export.Batch
}

func newConvertCommand() *cobra.Command {
	var options convertOptions
	cmd := &cobra.Command{
		Use:   "convert INPUT -o DIR",
		Short: "Reconstruct every scan in a folder and write DICOM series",
		Long: `Reconstruct every scan found under INPUT: CT image series (whose projections
are simulated), raw projections, HDF5 files and DICOM-CT-PD, also inside ZIP
and tar files. Each becomes a folder in DIR with one .dcm file a slice,
report.json and preview.png. The folder appears whole or not at all, and a
series that is already there counts as done.

Each flag but -o is also a key of the settings file and an IMASK_* variable.

` + exitCodeHelp,
		Example: `  imask-dicom convert scans/liver -o out
  imask-dicom convert scans/liver -o out --slices 40:44 --strength 2
  imask-dicom convert scans/helix -o out --thickness 1.5 --spacing 1 --patient-position HFS
  imask-dicom convert scans -o out --deidentify --deidentify-key site.key --to dicom://RESEARCH@pacs.example:104`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := config.Load(cmd.Flags(), &options.reconstruction, &options.export, &options.run); err != nil {
				return err
			}
			return options.convert(cmd.Context(), args[0], cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().StringVarP(&options.outputDir, "output", "o", "", "write the series folders into `DIR`")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("output"), cmd.MarkFlagDirname("output")))
	config.AddFlags(cmd.Flags(), &options.reconstruction)
	config.AddFlags(cmd.Flags(), &options.export)
	config.AddFlags(cmd.Flags(), &options.run)
	return cmd
}

// prepare finds every fault that needs no scan, so that none shows only after a long reconstruction.
func (o *convertOptions) prepare() (options convert.Options, err error) {
	if o.outputDir == "" {
		return options, usageErrorf("-o names no folder")
	}
	options = convert.Options{Settings: &o.reconstruction, Threads: o.run.Threads, Force: o.run.Force}
	if o.export.Deidentify {
		options.Key, err = convert.LoadKey(o.export.DeidentifyKey)
	}
	if err == nil && o.export.To != "" {
		err = export.Check(o.export)
	}
	return options, scan.Refuse(err)
}

func (o *convertOptions) convert(ctx context.Context, input string, stdout, stderr io.Writer) error {
	options, err := o.prepare()
	if err != nil {
		return err
	}
	bar := newProgressBar(stderr)
	defer bar.clear()
	summary := convertSummary{Version: jsonOutputVersion, Scans: []convertedScan{}}
	options.OnProgress = bar.show
	options.OnSeries = func(series convert.Series) {
		bar.clear()
		converted := newConvertedScan(series)
		converted.printProblems(stderr)
		if series.Err != nil && o.export.Deidentify {
			converted.Error = "failed; see standard error" // the cause may name files
		}
		if series.Err == nil && !o.run.JSON {
			converted.print(stdout)
		}
		if series.Err == nil && o.export.To != "" {
			converted.Export = o.send(ctx, series.Dir, stderr)
		}
		summary.Scans = append(summary.Scans, converted)
	}

	result, err := convertLeanly(ctx, input, o.outputDir, options)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(summary.Scans, func(c convertedScan) bool { return c.series.Simulated }) {
		fmt.Fprintln(stderr, "note: this simulated a low-dose scan of the images; --restore lowers their noise instead")
	}
	summary.Skipped = append([]scan.Skipped{}, result.Skipped...)
	if o.run.JSON {
		if err := printJSON(stdout, summary); err != nil {
			return err
		}
	} else {
		printSkipped(stderr, "", result.Skipped)
	}
	return summary.err()
}

// send exports a series. A failure leaves it on disk, for the send command.
func (o *convertOptions) send(ctx context.Context, dir string, stderr io.Writer) *exportSummary {
	result, err := o.batch.Send(ctx, o.export, dir, announceRetries(stderr))
	summary := &exportSummary{Stored: result.Stored, Total: result.Total}
	if err != nil {
		summary.Error = err.Error()
		if remark := result.Remark(); remark != "" {
			err = fmt.Errorf("%w; it says %q", err, remark)
		}
		fmt.Fprintf(stderr, "not sent: %s\n  the series is kept; to try again: imask-dicom send %s --to DESTINATION\n",
			printableLines(err.Error()), printable(dir))
	} else {
		fmt.Fprintf(stderr, "sent %s, each confirmed\n", counted(result.Stored, "slice"))
		printAdvice(stderr, dir)
	}
	return summary
}
