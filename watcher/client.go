package watcher

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/host"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

// Status is the service at one moment. docs/drop-folder.md describes its fields.
type Status = status.Status

// Job is one version of one drop, as [Status] shows it.
type Job = status.Job

// ReadStatus asks the service that runs on the state folder. Without one, it
// reads the jobs from the queue.
func ReadStatus(ctx context.Context, settings config.Watch) (Status, error) {
	return reach(ctx, settings, statusRoute, "", func(_ *queue.Queue, stored []job.Job) (Status, error) {
		return status.New(stored, nil), nil
	})
}

// Retry runs jobs again, now or when the service next starts. Each name is a
// job's ID, the start of one, or a drop's folder. No names means all that failed.
func Retry(ctx context.Context, settings config.Watch, names ...string) ([]Job, error) {
	return act(ctx, settings, job.Retry, names)
}

// Release sends the held series of the jobs, which are named as for [Retry], now
// or when the service next starts.
func Release(ctx context.Context, settings config.Watch, names ...string) ([]Job, error) {
	return act(ctx, settings, job.Release, names)
}

// Dismiss closes jobs that need a person, and removes no series. They are named as for [Retry].
func Dismiss(ctx context.Context, settings config.Watch, names ...string) ([]Job, error) {
	return act(ctx, settings, job.Dismiss, names)
}

func act(ctx context.Context, settings config.Watch, action job.Action, names []string) ([]Job, error) {
	return reach(ctx, settings, actionRoute(action), url.Values{"job": names}.Encode(), func(jobs *queue.Queue, stored []job.Job) ([]Job, error) {
		return request{action, names, byCommand}.file(ctx, jobs, stored, func(job.Job) bool { return true })
	})
}

// reach asks the service, or else does the same directly with the queue.
func reach[T any](ctx context.Context, settings config.Watch, route, form string, directly func(*queue.Queue, []job.Job) (T, error)) (value T, err error) {
	state := stateDir(settings.StateDir)
	if state == "" && settings.NATS == "" {
		return value, refusef("give the --state DIR that watch uses, or its --nats URL")
	}
	// The lock is held without an answer while a service starts or stops.
	for start := time.Now(); ; sleep(ctx, lockPause) {
		if state != "" {
			if value, err = ask[T](ctx, state, route, form); !errors.Is(err, errNotServed) {
				return value, err
			}
		}
		err = withStoredJobs(ctx, settings, func(jobs *queue.Queue, stored []job.Job) (err error) {
			value, err = directly(jobs, stored)
			return err
		})
		if !errors.Is(err, host.ErrLocked) || time.Since(start) > lockPatience || ctx.Err() != nil {
			return value, asRefusal(err)
		}
	}
}

func withStoredJobs(ctx context.Context, settings config.Watch, use func(*queue.Queue, []job.Job) error) error {
	state := stateDir(settings.StateDir)
	if settings.NATS == "" {
		lock, err := state.borrow()
		if err != nil {
			return err
		}
		defer lock.Close()
	}
	jobs, err := state.openQueue(settings, slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	defer jobs.Close()
	if err := jobs.Attach(ctx); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stored, _, err := jobs.Follow(ctx)
	if err != nil {
		return err
	}
	return use(jobs, stored)
}

// borrow locks the state of a stopped service.
func (d stateDir) borrow() (*os.File, error) {
	if err := d.checkFormat(); errors.Is(err, fs.ErrNotExist) {
		return nil, refusef("no imask-dicom watch has used the state folder %s", d)
	} else if err != nil {
		return nil, err
	}
	switch info, err := os.Stat(d.path(storeDir)); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, errors.New("the service is not running; if it uses a NATS server, give its --nats URL")
	case err != nil:
		return nil, err
	case !host.IsOwn(info):
		// The embedded server would leave files that the service cannot write.
		return nil, errors.New("the service is not running, and its jobs are another user's; run this as the service's user")
	}
	return host.Lock(d.path(lockFile))
}
