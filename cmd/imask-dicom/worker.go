package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/watcher"
)

func newWorkerCommand() *cobra.Command {
	var settings serviceSettings
	cmd := &cobra.Command{
		Use:   "worker --nats URL --inbox DIR --outbox DIR",
		Short: "Take jobs from a watch service, on this or another machine",
		Long: `Take jobs from a watch service that uses an outside NATS server. The inbox and
the outbox must be the service's, though they may be mounted at other paths.

The reconstruction settings come from the service. If it de-identifies, the
worker needs the same --deidentify and --deidentify-key, or it refuses to start.`,
		Example: `  imask-dicom worker --nats nats://queue.example:4222 --inbox /mnt/ct/in --outbox /mnt/ct/out`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options, err := settings.load(cmd)
			if err != nil {
				return err
			}
			return watcher.Work(cmd.Context(), options)
		},
	}
	config.AddFlags(cmd.Flags(), &settings.watch, slices.Concat([]string{"inbox", "outbox"}, natsKeys, []string{"min-free-mb", "poll", "log-format"})...)
	config.AddFlags(cmd.Flags(), &settings.export, "deidentify", "deidentify-key")
	config.AddFlags(cmd.Flags(), &settings.run, "threads")
	return cmd
}
