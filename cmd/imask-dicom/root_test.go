package main

import (
	"strings"
	"testing"
)

func TestMistypedCommandLinesExitWith2(t *testing.T) {
	for line, want := range map[string]string{
		"sned":        "did you mean send",
		"send":        "usage: imask-dicom send",
		"echo --typo": "see imask-dicom echo --help",
	} {
		output := runProgram(t, exitRefused, strings.Fields(line)...)
		wantText(t, output.stderr, want)
		if output.stdout != "" {
			t.Errorf("%s printed a result: %s", line, output.stdout)
		}
	}
}

func TestVersionNamesTheKernelSet(t *testing.T) {
	cmd := program(t, "--version")
	cmd.Env = append(cmd.Env, "IMASK_KERNELS=go")
	wantText(t, runToEnd(t, exitDone, cmd).stdout, "imask-dicom ", "commit ", "kernels go")
}

func TestCompletionOffersChoices(t *testing.T) {
	wantText(t, runProgram(t, exitDone, "completion", "bash").stdout, "__start_imask-dicom")
	wantText(t, runProgram(t, exitDone, "__complete", "convert", "--solver", "").stdout, "imask-seq\n", "fbp\n")
}

func TestEveryCommandHasExamplesThatParse(t *testing.T) {
	for _, command := range append(commands(), newRootCommand()) {
		if command.Hidden {
			continue
		}
		examples := 0
		for line := range strings.Lines(strings.ReplaceAll(command.Example, "\\\n", "")) {
			_, arguments, isExample := strings.Cut(line, "imask-dicom ")
			if !isExample {
				continue
			}
			examples++
			arguments, _, _ = strings.Cut(arguments, " #")
			named, flags, err := newRootCommand().Find(strings.Fields(arguments))
			if err == nil {
				err = named.ParseFlags(flags)
			}
			if err == nil {
				err = named.ValidateArgs(named.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: %v", strings.TrimSpace(line), err)
			}
		}
		if examples == 0 {
			t.Errorf("%s --help has no example", command.Name())
		}
	}
}
