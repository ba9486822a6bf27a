package main

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
)

type inspectOptions struct {
	reconstruction config.Reconstruction
	run            config.Run
}

// inspection is what inspect --json prints.
type inspection struct {
	Version int             `json:"version"`
	Scans   []inspectedScan `json:"scans"`
	Skipped []scan.Skipped  `json:"skipped"`
}

type inspectedScan struct {
	Name        string   `json:"name"`
	Error       string   `json:"error,omitempty"`
	PatientID   string   `json:"patient_id,omitempty"`
	Description string   `json:"description,omitempty"`
	PairedWith  string   `json:"paired_with,omitempty"`
	Warnings    []string `json:"warnings,omitempty"`
	*report.Input
	chosenSlices int
}

func newInspectCommand() *cobra.Command {
	var options inspectOptions
	cmd := &cobra.Command{
		Use:   "inspect INPUT",
		Short: "Say what convert would find, without reconstructing",
		Long: `List the scans under INPUT with the geometry that each maps to, what was read,
inferred or assumed, and the files that were skipped. Nothing is written.
It takes the flags of convert, so that a command can be checked before it runs.

` + exitCodeHelp,
		Example: `  imask-dicom inspect scans
  imask-dicom inspect scans/helix --thickness 1.5 --json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := config.Load(cmd.Flags(), &options.reconstruction, &options.run); err != nil {
				return err
			}
			return options.inspect(cmd.Context(), args[0], cmd.OutOrStdout())
		},
	}
	config.AddFlags(cmd.Flags(), &options.reconstruction)
	config.AddFlags(cmd.Flags(), &options.run, "threads", "json")
	return cmd
}

func (o *inspectOptions) inspect(ctx context.Context, input string, out io.Writer) error {
	descriptions, skipped, err := pipeline.Inspect(ctx, pipeline.Input{Path: input}, o.reconstruction, o.run.Threads)
	if err != nil {
		return err
	}
	found := inspection{Version: jsonOutputVersion, Skipped: append([]scan.Skipped{}, skipped...)}
	var failures []error
	for _, description := range descriptions {
		inspected := inspectedScan{Name: description.Name, Description: description.Source, PairedWith: description.PairedWith, Warnings: description.Warnings}
		if description.Err != nil {
			inspected.Error = description.Err.Error()
			failures = append(failures, description.Err)
		} else {
			inspected.PatientID, inspected.Input = description.Identity.PatientID, &description.Input
			inspected.chosenSlices = description.Chosen
		}
		found.Scans = append(found.Scans, inspected)
	}
	if !o.run.JSON {
		for _, inspected := range found.Scans {
			inspected.print(out)
		}
		printSkipped(out, "", skipped)
	} else if err := printJSON(out, found); err != nil {
		return err
	}
	return scanFailures(failures, len(descriptions))
}

func (s inspectedScan) print(out io.Writer) {
	fmt.Fprintln(out, printable(s.Name))
	if s.Input == nil {
		fmt.Fprintf(out, "  cannot be converted: %s\n", printableLines(s.Error))
		return
	}
	line := func(label, format string, args ...any) {
		fmt.Fprintf(out, "  %-10s %s\n", label, printable(fmt.Sprintf(format, args...)))
	}
	geometry, origin, unit := s.Geometry, "measured", "attenuation in 1/mm, or relative with --unit relative"
	detector := ""
	if s.Simulated {
		origin = "simulated"
	} else if s.Restored {
		origin = "computed to restore the images"
	}
	if geometry.WaterPerMM > 0 {
		unit = fmt.Sprintf("HU, with water at %.4g/mm", geometry.WaterPerMM)
	}
	line("kind", "%s, %s", s.Kind, counted(s.Files, "file"))
	if s.Description != "" {
		line("series", "%s", s.Description)
	}
	if s.PairedWith != "" {
		line("paired", "with %s", s.PairedWith)
	}
	line("patient", "ID %s, position %s", cmp.Or(s.PatientID, "unknown"), cmp.Or(geometry.PatientPosition, "unknown"))
	if s.Kind != scan.ImageSeries {
		// The found lines below describe the instrument's own detector.
		origin, detector = "rebinned from the measured ones", "; this is the solver's, padded to the image's corners and centred"
	}
	if !geometry.Cone {
		line("views", "%d %s, parallel, from %.5g to %.5g degrees", geometry.Views, origin, geometry.FirstAngleDeg, geometry.LastAngleDeg)
		line("detector", "%d columns of %.5g mm, axis at column %.2f%s", geometry.Channels, geometry.PitchMM, geometry.AxisColumn, detector)
	}
	written := counted(geometry.Slices, "slice")
	if s.chosenSlices < geometry.Slices {
		written = fmt.Sprint(s.chosenSlices, " of ", written)
	}
	line("output", "%s of %dx%d pixels of %.5g mm, solved on %dx%[5]d", written, geometry.Columns, geometry.Rows, geometry.PixelMM, geometry.GridSize)
	line("values", "%s", unit)
	for _, fact := range s.Facts {
		line("found", "%s: %s (%s)", fact.Key, fact.Value, fact.Source)
	}
	for _, correction := range s.Corrections {
		line("corrected", "%s", correction)
	}
	for _, assumption := range s.Assumptions {
		line("ASSUMED", "%s", assumption)
	}
	for _, warning := range s.Warnings {
		line("WARNING", "%s", warning)
	}
	printSkipped(out, "  ", s.Skipped)
}
