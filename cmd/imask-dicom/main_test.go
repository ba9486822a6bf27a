package main

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// asProgram makes the test binary act as imask-dicom, so that tests see real
// exit codes and signals without a second build.
const asProgram = "RUN_AS_IMASK_DICOM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

// program returns imask-dicom with arguments, not yet started. It sees none
// of the developer's settings, and is killed when the test ends.
func program(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	ctx, kill := context.WithCancel(context.Background())
	t.Cleanup(kill)
	cmd := exec.CommandContext(ctx, self, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "IMASK_") && !strings.HasPrefix(variable, "IMASK_KERNELS=")
	})
	// The race detector would sleep for a second at every exit.
	cmd.Env = append(cmd.Env, asProgram+"=1", "GORACE=atexit_sleep_ms=0")
	return cmd
}

// printed is what a run of the program wrote.
type printed struct{ stdout, stderr string }

// runProgram runs imask-dicom, and ends the test unless it exits with wantCode.
func runProgram(t testing.TB, wantCode int, args ...string) printed {
	t.Helper()
	return runToEnd(t, wantCode, program(t, args...))
}

func runToEnd(t testing.TB, wantCode int, cmd *exec.Cmd) printed {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	if code := cmd.ProcessState.ExitCode(); code != wantCode {
		t.Fatalf("imask-dicom %s: exit code %d, want %d\n%s%s", strings.Join(cmd.Args[1:], " "), code, wantCode, &stdout, &stderr)
	}
	return printed{stdout.String(), stderr.String()}
}

func wantText(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}
