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
