package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/watcher"
)

const retryOutputVersion = 1

func newRetryCommand() *cobra.Command {
	var settings clientSettings
	var all bool
	cmd := &cobra.Command{
		Use:   "retry JOB... --state DIR",
		Short: "Run a failed job of the drop folder again",
		Long: `Run jobs that have ended again, with the service's present settings. JOB is an ID,
the start of one, or a drop's folder name. A series that is already in the outbox
is not made again, only exported. A stopped service runs the jobs when it starts.`,
		Example: `  imask-dicom retry liver-042 --state state
  imask-dicom retry --all --state state`,
		Args: cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			if all == (len(args) > 0) {
				return usageErrorf("name the jobs, or give --all for every failed job; imask-dicom status lists them")
			}
			if err := settings.load(cmd); err != nil {
				return err
			}
			jobs, err := watcher.Retry(cmd.Context(), settings.watch, args...)
			if err != nil {
				return err
			}
			if settings.run.JSON {
				return printJSON(cmd.OutOrStdout(), struct {
					Version int           `json:"version"`
					Jobs    []watcher.Job `json:"jobs"`
				}{retryOutputVersion, jobs})
			}
			for _, job := range jobs {
				fmt.Fprintf(cmd.OutOrStdout(), "queued again: %s  %s\n", job.ID, printable(job.Drop))
			}
			if len(jobs) == 0 {
				fmt.Fprintln(cmd.OutOrStdout(), "No failed job is left to run again.")
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&all, "all", false, "run every failed job again")
	settings.addFlags(cmd)
	return cmd
}
