package main

import (
	"context"
	"os"
	"runtime/debug"
	"sync"

	"github.com/imask-dicom/imask-dicom/convert"
)

// convertLeanly is convert.Run with an eager collector from the first slice on,
// unless GOGC is set. That keeps the garbage of finished slices from doubling
// the heap, and costs little, because the heap is mostly arrays without pointers.
func convertLeanly(ctx context.Context, input, outputDir string, options convert.Options) (convert.Result, error) {
	const eagerPercent, usualPercent = 10, 100
	if show := options.OnProgress; os.Getenv("GOGC") == "" {
		hurry := sync.OnceFunc(func() { debug.SetGCPercent(eagerPercent) })
		options.OnProgress = func(progress convert.Progress) { hurry(); show(progress) }
		defer debug.SetGCPercent(usualPercent)
	}
	return convert.Run(ctx, input, outputDir, options)
}
