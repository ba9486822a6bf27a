package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

func commands() []*cobra.Command {
	return []*cobra.Command{
		// Reconstruction.
		newConvertCommand(),
		newInspectCommand(),

		// The drop folder.
		newWatchCommand(),
		newWorkerCommand(),
		newStatusCommand(),
		newRetryCommand(),
		newReleaseCommand(),
		newDismissCommand(),

		// PACS.
		newSendCommand(),
		newEchoCommand(),

		// Simulation and experiments.
		newSimulateCommand(),
		newStudyCommand(),
	}
}

func newRootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "imask-dicom",
		Short: "Reconstruct CT scans with ImaSk and write DICOM series",
		Long: `Reconstruct CT scans with ImaSk and write DICOM series. For research, not diagnosis.

` + exitCodeHelp,
		Example: `  imask-dicom inspect scans
  imask-dicom convert scans -o out
  imask-dicom send out --to dicom://RESEARCH@pacs.example:104`,
		Version:                    versionText(),
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
		Args:                       refuseUnknownCommand,
		PersistentPreRunE:          func(*cobra.Command, []string) error { return scan.Refuse(kernel.Check()) },
		RunE:                       func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	root.SetVersionTemplate("{{.Name}} {{.Version}}\n")
	root.SetFlagErrorFunc(withHelpHint)
	for _, command := range commands() {
		markUsageErrors(command)
		completeChoices(command)
		command.Flags().SortFlags = false
		root.AddCommand(command)
	}
	return root
}

func refuseUnknownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if similar := root.SuggestionsFor(args[0]); len(similar) > 0 {
		return usageErrorf("unknown command %q; did you mean %s?", args[0], strings.Join(similar, " or "))
	}
	return usageErrorf("unknown command %q; see imask-dicom --help", args[0])
}

func withHelpHint(cmd *cobra.Command, err error) error {
	return usageErrorf("%w; see %s --help", err, cmd.CommandPath())
}

// markUsageErrors makes cobra's own checks of arguments and required flags exit with 2.
func markUsageErrors(command *cobra.Command) {
	checkArgs := command.Args
	if checkArgs == nil {
		checkArgs = cobra.NoArgs
	}
	command.Args = func(cmd *cobra.Command, args []string) error {
		for _, err := range []error{checkArgs(cmd, args), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups()} {
			if err != nil {
				return usageErrorf("%w\nusage: %s", err, cmd.UseLine())
			}
		}
		return nil
	}
}

func completeChoices(command *cobra.Command) {
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if choices := flag.Annotations[config.ChoicesAnnotation]; choices != nil {
			// This fails only for a flag that has a completion already.
			_ = command.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
		}
	})
}
