package main

import (
	"cmp"
	"context"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/secret"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/export"
	"github.com/imask-dicom/imask-dicom/internal/output/viewer"
	"github.com/imask-dicom/imask-dicom/watcher"
)

const listenTokenVariable = "IMASK_LISTEN_TOKEN"

func newWatchCommand() *cobra.Command {
	var settings serviceSettings
	var reconstruction config.Reconstruction
	cmd := &cobra.Command{
		Use:   "watch --inbox DIR --outbox DIR --state DIR",
		Short: "Reconstruct every scan that is dropped into a folder",
		Long: `Run the drop-folder service. Each folder, archive or HDF5 file in the inbox is a
drop, and loose DICOM files are grouped by series. A drop starts once a marker
file appears, or once it has not changed for the settle time. Its series go to
the outbox and, with --to, to a PACS. A drop that fails leaves failed-JOB.txt
in the outbox.

The inbox is only read. Jobs survive a crash, and keep their finished slices.
SIGTERM or Ctrl-C stops the service cleanly, with exit code 0.`,
		Example: `  imask-dicom watch --inbox in --outbox out --state state
  imask-dicom watch --inbox in --outbox out --state state --require-marker --listen 127.0.0.1:8080
  imask-dicom watch --config site.yaml --to dicom://RESEARCH@pacs.example:104`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options, err := settings.load(cmd, &reconstruction)
			if err != nil {
				return err
			}
			options.Reconstruction, options.Preview, options.Exhibit = reconstruction, previewSeries, viewer.Open
			if options.Token, err = listenToken(settings.watch); err != nil {
				return scan.Refuse(err)
			}
			if err := addExport(&options, settings.export); err != nil {
				return err
			}
			return watcher.Run(cmd.Context(), options)
		},
	}
	config.AddFlags(cmd.Flags(), &settings.watch)
	config.AddFlags(cmd.Flags(), &settings.export)
	config.AddFlags(cmd.Flags(), &settings.run, "threads")
	config.AddFlags(cmd.Flags(), &reconstruction)
	return cmd
}

func listenToken(settings config.Watch) (string, error) {
	if settings.Listen == "" || settings.ListenTokenFile == "" {
		return strings.TrimSpace(os.Getenv(listenTokenVariable)), nil
	}
	return secret.Read(settings.ListenTokenFile)
}

func addExport(options *watcher.Options, settings config.Export) error {
	if settings.To == "" {
		return nil
	}
	destination, err := settings.Destination()
	if err := cmp.Or(err, export.Check(settings)); err != nil {
		return err
	}
	options.Destination = destination.URL
	sender := export.NewSender(settings)
	options.Export = func(ctx context.Context, seriesDir string) error {
		failure := sender.Send(ctx, seriesDir)
		if failure == nil {
			return nil
		}
		err := &watcher.ExportError{Cause: failure.Cause, Remark: failure.Remark, Pause: failure.Pause}
		if failure.Final {
			return &watcher.Refusal{Cause: err}
		}
		return err
	}
	return nil
}
