package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
	"github.com/imask-dicom/imask-dicom/internal/study"
)

type studyOptions struct {
	outputDir      string
	seeds          int
	reconstruction config.Reconstruction
	run            config.Run
}

func newStudyCommand() *cobra.Command {
	var options studyOptions
	cmd := &cobra.Command{
		Use:   "study [INPUT] -o DIR",
		Short: "Run the ImaSk paper's convergence experiments on one slice",
		Long: `Simulate a scan of one image as the ImaSk paper does, and race ImaSk, ImaSk-Seq,
PDHG and the default solver on it, under L2 and TV. DIR gets CSV tables and
figures. The image is the middle slice of INPUT or of --slices; a measured scan
is reconstructed first. Without INPUT it is a phantom. At 512 pixels a study
takes a few minutes.

` + exitCodeHelp,
		Example: `  imask-dicom study -o study --size 128
  imask-dicom study scans/liver -o study --slices 40:41 --seeds 5`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := config.Load(cmd.Flags(), &options.reconstruction, &options.run); err != nil {
				return err
			}
			return options.study(cmd.Context(), args, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().StringVarP(&options.outputDir, "output", "o", "", "write the tables and figures into `DIR`")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("output"), cmd.MarkFlagDirname("output")))
	cmd.Flags().IntVar(&options.seeds, "seeds", 3, "run each random method `N` times")
	config.AddFlags(cmd.Flags(), &options.reconstruction, "seed", "views", "photons", "size", "slices")
	config.AddFlags(cmd.Flags(), &options.run, "threads", "force")
	return cmd
}

func (o *studyOptions) study(ctx context.Context, inputs []string, out, log io.Writer) error {
	const paperViews, maxSeeds = 100, 100
	if o.seeds < 1 || o.seeds > maxSeeds {
		return usageErrorf("--seeds must be from 1 to %d", maxSeeds)
	}
	if o.outputDir == "" {
		return usageErrorf("-o names no folder")
	}
	subject, err := o.subject(ctx, inputs)
	if err != nil {
		return err
	}
	if err := study.PrepareFolder(o.outputDir, o.run.Force); err != nil {
		return err
	}
	results, err := study.Run(ctx, subject, study.Settings{
		Views: cmp.Or(o.reconstruction.Views, paperViews), Photons: o.reconstruction.Photons,
		FirstSeed: o.reconstruction.Seed, Seeds: o.seeds, Threads: o.run.Threads,
		OnRun: func(experiment, method string, seed uint64) {
			fmt.Fprintf(log, "%s: %s, seed %d\n", experiment, method, seed)
		},
	})
	if err != nil {
		return err
	}
	if err := results.Write(o.outputDir); err != nil {
		return err
	}
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, table := range []study.Table{results.Theory(), results.Summary()} {
		for _, row := range table {
			fmt.Fprintln(columns, strings.Join(row, "\t"))
		}
		fmt.Fprintln(columns)
	}
	fmt.Fprintf(columns, "The tables and figures are in %s\n", printable(o.outputDir))
	return columns.Flush()
}

func (o *studyOptions) subject(ctx context.Context, inputs []string) (study.Subject, error) {
	const paperSize = 512
	if len(inputs) == 0 {
		return study.Phantom(cmp.Or(o.reconstruction.Size, paperSize)), nil
	}
	// The views are those of the study's own scan, so a measured one keeps all of its own.
	settings := o.reconstruction
	settings.Views = 0
	layout, slice, err := pipeline.ReadSlice(ctx, pipeline.Input{Path: inputs[0]}, settings, o.run.Threads)
	if err != nil {
		return study.Subject{}, err
	}
	return study.FromSlice(ctx, layout, slice, o.run.Threads)
}
