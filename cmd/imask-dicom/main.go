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
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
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
