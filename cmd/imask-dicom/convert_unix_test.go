//go:build unix

package main

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func TestASignalLeavesNothingBehind(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		outputDir := t.TempDir()
		cmd := program(t, "convert", sampleScan, "-o", outputDir, "--tolerance", "0", "--iterations", "10000000")
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		for deadline := time.Now().Add(time.Minute); len(orFatal(filepath.Glob(outputDir+"/*/*"))(t)) == 0; time.Sleep(5 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("the work never started")
			}
		}
		if err := cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitInterrupted {
			t.Errorf("%v: %v, want exit code %d", signal, err, exitInterrupted)
		}
		if left := orFatal(os.ReadDir(outputDir))(t); len(left) > 0 {
			t.Errorf("%v left %v", signal, left)
		}
	}
}
