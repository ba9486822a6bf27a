package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/convert"
	"github.com/imask-dicom/imask-dicom/internal/base/scratch"
	"github.com/imask-dicom/imask-dicom/watcher"
)

var natsKeys = []string{"nats", "nats-creds-file", "nats-ca-file", "nats-cert-file", "nats-key-file"}

// serviceSettings are what watch and worker share.
type serviceSettings struct {
	watch  config.Watch
	export config.Export
	run    config.Run
}

func (s *serviceSettings) load(cmd *cobra.Command, more ...config.Section) (options watcher.Options, err error) {
	if err := config.Load(cmd.Flags(), append(more, &s.watch, &s.export, &s.run)...); err != nil {
		return options, err
	}
	scratch.Sweep() // a killed service may get no further job
	converter := dropConverter{threads: s.run.Threads, exports: s.export.To != ""}
	if s.export.Deidentify {
		if converter.key, err = convert.LoadKey(s.export.DeidentifyKey); err != nil {
			return options, err
		}
		options.KeyID = converter.key.ID()
	}
	options.Settings, options.Reconstruct, options.SeriesOf = s.watch, converter.convert, seriesOfFile
	options.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	if s.watch.LogFormat == "json" {
		options.Log = slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil))
	}
	return options, nil
}

// clientSettings are what status and the commands on jobs share.
type clientSettings struct {
	watch config.Watch
	run   config.Run
}

func (s *clientSettings) addFlags(cmd *cobra.Command) {
	config.AddFlags(cmd.Flags(), &s.watch, append([]string{"state"}, natsKeys...)...)
	config.AddFlags(cmd.Flags(), &s.run, "json")
}

func (s *clientSettings) load(cmd *cobra.Command) error {
	return config.Load(cmd.Flags(), &s.watch, &s.run)
}
