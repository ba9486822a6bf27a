package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/imask-dicom/imask-dicom/watcher"
)

func newStatusCommand() *cobra.Command {
	var settings clientSettings
	cmd := &cobra.Command{
		Use:   "status [JOB] --state DIR",
		Short: "Show what the drop folder's jobs are doing",
		Long: `List the jobs of a watch service, oldest first, whether it is running or not.
With JOB (an ID, the start of one, or a drop's folder name), show that job in full.`,
		Example: `  imask-dicom status --state state
  imask-dicom status --state state --json
  imask-dicom status liver-042 --state state`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := settings.load(cmd); err != nil {
				return err
			}
			status, err := watcher.ReadStatus(cmd.Context(), settings.watch)
			if err != nil {
				return err
			}
			if len(args) == 1 {
				job, err := status.Find(args[0])
				if err != nil {
					return usageError{err}
				}
				status.Jobs = []watcher.Job{job}
			}
			out := cmd.OutOrStdout()
			if settings.run.JSON {
				return printJSON(out, status)
			}
			printProblems(out, status)
			if len(args) == 1 {
				printJob(out, status.Jobs[0])
				return nil
			}
			return printJobs(out, status.Jobs)
		},
	}
	settings.addFlags(cmd)
	return cmd
}

func printProblems(out io.Writer, status watcher.Status) {
	if !status.Running {
		fmt.Fprintln(out, "No running service was reached; these are the stored jobs.")
	}
	for _, problem := range status.Problems {
		fmt.Fprintln(out, "Problem:", printable(problem))
	}
	if status.ExportProblem != "" {
		fmt.Fprintln(out, "The export is delayed:", printable(status.ExportProblem))
	}
}

func printJobs(out io.Writer, jobs []watcher.Job) error {
	const maxReasonRunes = 160
	if len(jobs) == 0 {
		fmt.Fprintln(out, "No jobs.")
		return nil
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "JOB\tSTATE\tUPDATED\tPROGRESS\tDROP\tREASON")
	for _, job := range jobs {
		reason := []rune(job.Headline())
		if len(reason) > maxReasonRunes {
			reason = append(reason[:maxReasonRunes], []rune("...")...)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", cmp.Or(job.ID, "-"), job.State,
			job.UpdatedAt.Local().Format(time.DateTime), job.Summary(), printable(job.Drop), printable(remarkCounts(job)+string(reason)))
	}
	return table.Flush()
}

// remarkCounts points to what status JOB would show.
func remarkCounts(job watcher.Job) string {
	var counts []string
	if len(job.Warnings) > 0 {
		counts = append(counts, counted(len(job.Warnings), "warning"))
	}
	if job.SkippedTotal > 0 {
		counts = append(counts, counted(job.SkippedTotal, "skipped file"))
	}
	if len(counts) == 0 {
		return ""
	}
	return "[" + strings.Join(counts, ", ") + "] "
}

func printJob(out io.Writer, job watcher.Job) {
	rows := [][2]string{
		{"Job", job.ID}, {"Drop", printable(job.Drop)}, {"State", job.State}, {"Progress", job.Summary()},
		{"Worker", printable(job.Worker)}, {"Updated", job.UpdatedAt.Local().Format(time.DateTime)},
	}
	for _, series := range job.Series {
		text := series.Name + ", " + counted(series.Slices, "slice")
		if series.Description != "" {
			text += fmt.Sprintf(", %q", series.Description)
		}
		if series.SentTo != "" {
			text += ", sent to " + series.SentTo
		}
		if series.Cleared {
			text += ", cleared from the outbox"
		}
		if series.Held {
			text += ", held"
		}
		rows = append(rows, [2]string{"Series", printable(text)})
	}
	rows = append(rows, [2]string{"Reason", printableLines(job.Reason)})
	for _, warning := range job.Warnings {
		rows = append(rows, [2]string{"Warning", printableLines(warning)})
	}
	for _, file := range job.Skipped {
		text := cmp.Or(file.Name, "a file") + ": " + file.Reason
		if file.Flagged {
			text += " [check it]"
		}
		rows = append(rows, [2]string{"Skipped", printable(text)})
	}
	if unlisted := job.SkippedTotal - len(job.Skipped); unlisted > 0 {
		rows = append(rows, [2]string{"Skipped", fmt.Sprintf("and %d more", unlisted)})
	}
	if job.NeedsPerson {
		rows = append(rows, [2]string{"Actions", strings.Join(job.Actions, ", ")})
	}
	for _, row := range rows {
		if row[1] != "" {
			fmt.Fprintf(out, "%-9s %s\n", row[0]+":", row[1])
		}
	}
}
