package watcher

import (
	"context"
	"errors"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
)

// supervise runs session again after each error that may pass.
func supervise(ctx context.Context, session func(context.Context) error, report func(error)) error {
	const firstPause, longestPause = 250 * time.Millisecond, 5 * time.Second
	for failures := 1; ; failures++ {
		err := session(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if err = asRefusal(err); fault.IsPermanent(err) {
			return err
		}
		report(err)
		sleep(ctx, backoff(firstPause, longestPause, failures))
		if ctx.Err() != nil {
			return nil
		}
	}
}

// asRefusal marks the errors of the queue that will not pass.
func asRefusal(err error) error {
	if errors.Is(err, job.ErrNewer) || errors.Is(err, queue.ErrSettings) || errors.Is(err, queue.ErrOtherService) {
		return &Refusal{Cause: err}
	}
	return err
}

// backoff doubles with each failure after the first.
func backoff(first, longest time.Duration, failures int) time.Duration {
	pause := first
	for ; failures > 1 && pause < longest; failures-- {
		pause *= 2
	}
	return min(pause, longest)
}

func sleep(ctx context.Context, pause time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
}
