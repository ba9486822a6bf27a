// Package parallel runs numbered tasks that can fail, such as reading files.
package parallel

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Each calls task for 0 to count-1 on at most threads goroutines. It stops at a
// failure and returns the error of the lowest index, whatever the timing. A
// task's panic is raised again in the caller, which can then fail one job only.
func Each(ctx context.Context, threads, count int, task func(index int) error) error {
	var (
		next     atomic.Int64
		group    sync.WaitGroup
		mutex    sync.Mutex
		failedAt = count
		failure  error
		panicked string
	)
	for range min(max(threads, 1), count) {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					next.Store(int64(count))
					mutex.Lock()
					defer mutex.Unlock()
					panicked = fmt.Sprintf("%v\n%s", cause, debug.Stack())
				}
			}()
			for ctx.Err() == nil {
				index := int(next.Add(1) - 1)
				if index >= count {
					return
				}
				if err := task(index); err != nil {
					next.Store(int64(count))
					mutex.Lock()
					if index < failedAt {
						failedAt, failure = index, err
					}
					mutex.Unlock()
				}
			}
		})
	}
	group.Wait()
	if panicked != "" {
		panic(panicked)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return failure
}
