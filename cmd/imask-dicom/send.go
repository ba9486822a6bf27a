package main

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/export"
)

const credentialsHelp = `A DICOMweb password or token comes from IMASK_PACS_USERNAME and IMASK_PACS_PASSWORD,
from IMASK_PACS_TOKEN, or from the files of a destination in the settings file.`

type sendOptions struct {
	export config.Export
	run    config.Run
}

func newSendCommand() *cobra.Command {
	var options sendOptions
	cmd := &cobra.Command{
		Use:   "send DIR --to DESTINATION",
		Short: "Send the series below a folder to a PACS",
		Long: `Send the DICOM series below DIR to a PACS, by C-STORE or STOW-RS. The PACS must
confirm each instance, and temporary failures are retried. Sending twice is harmless.

Files are sent as they are. With --deidentify, a series that convert --deidentify
did not write is refused.

` + credentialsHelp + "\n\n" + exitCodeHelp,
		Example: `  imask-dicom send out --to dicom://STORESCP@127.0.0.1:11112
  imask-dicom send out --to https://pacs.example.org/dicom-web
  imask-dicom send out --config site.yaml --to research`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return options.send(cmd, args[0]) },
	}
	config.AddFlags(cmd.Flags(), &options.export, "to", "deidentify", "deidentify-key")
	config.AddFlags(cmd.Flags(), &options.run, "json")
	// The key is taken so that the flags of convert can be reused, but nothing needs it.
	cmd.Flags().Lookup("deidentify-key").Hidden = true
	return cmd
}

func (o *sendOptions) send(cmd *cobra.Command, root string) error {
	if err := config.Load(cmd.Flags(), &o.export, &o.run); err != nil {
		return err
	}
	if err := export.CheckDestination(o.export); err != nil {
		return err
	}
	folders, err := export.FindSeries(root)
	if err != nil {
		return scan.Refuse(err)
	}
	if len(folders) == 0 {
		return usageErrorf("%s holds no DICOM file; give the output folder of convert", root)
	}

	sent := sendReport{Version: sendReportVersion}
	var batch export.Batch
	for _, folder := range folders {
		result, err := batch.Send(cmd.Context(), o.export, folder, announceRetries(cmd.ErrOrStderr()))
		series := newSentSeries(folder, result, err)
		sent.Series = append(sent.Series, series)
		if !o.run.JSON {
			series.print(cmd.OutOrStdout())
		}
		if result.Stored > 0 {
			printAdvice(cmd.ErrOrStderr(), folder)
		}
		if cmd.Context().Err() != nil {
			break
		}
	}
	if o.run.JSON {
		if err := printJSON(cmd.OutOrStdout(), sent); err != nil {
			return err
		}
	}
	return cmp.Or(sent.failure(), cmd.Context().Err())
}

func printAdvice(out io.Writer, series string) {
	for _, advice := range export.Advice(series) {
		fmt.Fprintf(out, "note: %s: %s\n", printable(series), advice)
	}
}

func announceRetries(out io.Writer) export.Option {
	return export.OnRetry(func(cause error, pause time.Duration) {
		fmt.Fprintf(out, "%s; trying again in %v\n", printable(cause.Error()), pause)
	})
}
