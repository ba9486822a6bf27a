package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/output/export"
)

func newEchoCommand() *cobra.Command {
	var settings config.Export
	cmd := &cobra.Command{
		Use:   "echo --to DESTINATION",
		Short: "Test the connection to a PACS",
		Long: `Test the connection to a PACS, once, and store nothing. A dicom:// or dicoms://
destination gets a C-ECHO; a DICOMweb one gets a search that matches no study.

` + credentialsHelp + "\n\n" + exitCodeHelp,
		Example: `  imask-dicom echo --to dicom://STORESCP@127.0.0.1:11112
  imask-dicom echo --config site.yaml --to research`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := config.Load(cmd.Flags(), &settings); err != nil {
				return err
			}
			if err := export.Echo(cmd.Context(), settings); err != nil {
				return err
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), printable(settings.To), "answers")
			return err
		},
	}
	config.AddFlags(cmd.Flags(), &settings, "to")
	return cmd
}
