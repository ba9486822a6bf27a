// Command imask-dicom reconstructs CT scans with ImaSk and writes them as DICOM series.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), stopSignals()...)
	defer stop()
	// The first signal asks for a clean stop; a second one ends the process at once.
	context.AfterFunc(ctx, stop)

	err := newRootCommand().ExecuteContext(ctx)
	code := exitCode(err, ctx.Err() != nil)
	switch {
	case code == exitInterrupted:
		fmt.Fprintln(os.Stderr, "imask-dicom: interrupted")
	case err != nil:
		fmt.Fprintln(os.Stderr, "imask-dicom:", printableLines(err.Error()))
	}
	return code
}

func stopSignals() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	// Asking for a signal would undo nohup.
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}
