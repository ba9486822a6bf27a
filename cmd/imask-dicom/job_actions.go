package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/watcher"
)

const actionOutputVersion = 1

const jobNameHelp = `JOB is an ID, the start of one, or a drop's name. This also works while the
service is stopped, which then carries it out when it starts.`

// jobAction is what tells retry, release and dismiss apart.
type jobAction struct {
	do func(context.Context, config.Watch, ...string) ([]watcher.Job, error)
	// done is printed before each job.
	done string
	// toAll says what --all does, and is empty for a command without --all.
	toAll string
}

func newRetryCommand() *cobra.Command {
	return jobAction{watcher.Retry, "queued again", "run again"}.attach(&cobra.Command{
		Use:   "retry JOB... --state DIR",
		Short: "Run a failed job of the drop folder again",
		Long: `Run jobs that have ended again, with the service's present settings. A series
that is already in the outbox is not made again, only exported.`,
		Example: `  imask-dicom retry liver-042 --state state
  imask-dicom retry --all --state state`,
	})
}

func newReleaseCommand() *cobra.Command {
	return jobAction{do: watcher.Release, done: "released"}.attach(&cobra.Command{
		Use:   "release JOB... --state DIR",
		Short: "Send the series of a held job to the PACS",
		Long: `Send all held series of these jobs, and record that they were released. Look at
them first: status gives the reason, and the status page shows the slices.`,
		Example: `  imask-dicom release liver-042 --state state`,
	})
}

func newDismissCommand() *cobra.Command {
	return jobAction{watcher.Dismiss, "dismissed", "dismiss"}.attach(&cobra.Command{
		Use:   "dismiss JOB... --state DIR",
		Short: "Close a failed or held job",
		Long: `Close jobs that need a person, which takes them out of the alerts. Nothing is
sent, no series is removed, and retry opens a job again.`,
		Example: `  imask-dicom dismiss liver-042 --state state
  imask-dicom dismiss --all --state state`,
	})
}

func (a jobAction) attach(cmd *cobra.Command) *cobra.Command {
	var settings clientSettings
	var all bool
	cmd.Long += "\n\n" + jobNameHelp
	cmd.Args = cobra.MinimumNArgs(1)
	if a.toAll != "" {
		cmd.Args = cobra.ArbitraryArgs
		cmd.Flags().BoolVar(&all, "all", false, "take every failed job")
	}
	settings.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if all == (len(args) > 0) {
			return usageErrorf("name the jobs, or give --all for every failed job; imask-dicom status lists them")
		}
		if err := settings.load(cmd); err != nil {
			return err
		}
		jobs, err := a.do(cmd.Context(), settings.watch, args...)
		if err != nil {
			return err
		}
		if settings.run.JSON {
			return printJSON(cmd.OutOrStdout(), struct {
				Version int           `json:"version"`
				Jobs    []watcher.Job `json:"jobs"`
			}{actionOutputVersion, jobs})
		}
		for _, job := range jobs {
			fmt.Fprintf(cmd.OutOrStdout(), "%s: %s  %s\n", a.done, job.ID, printable(job.Drop))
		}
		if len(jobs) == 0 {
			fmt.Fprintf(cmd.OutOrStdout(), "No failed job is left to %s.\n", a.toAll)
		}
		return nil
	}
	return cmd
}
