package watcher

import (
	"context"
	"errors"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
	"github.com/imask-dicom/imask-dicom/watcher/internal/host"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
)

const (
	heartbeatsPerTimeout = 5
	// reportGap is how often a running job stores its progress and looks for news.
	reportGap = 500 * time.Millisecond
	// handBackPatience bounds a clean stop while the queue is down.
	handBackPatience = 10 * time.Second
)

// Reasons to break an attempt off.
var (
	errTakenOver  = errors.New("another worker has taken the job over")
	errStopWanted = errors.New("the drop has changed or is gone")
	errNoRoom     = errors.New("the outbox's disk is low")
)

// attempt is one worker's turn at a job.
type attempt struct {
	*worker
	ticket *queue.Ticket
	// job is the latest known record.
	job      job.Job
	progress atomic.Pointer[job.Progress]
}

func (a *attempt) run(ctx context.Context) error {
	claimed := a.job
	beatCtx, stopBeats := context.WithCancel(context.WithoutCancel(ctx))
	var beats, reports sync.WaitGroup
	defer beats.Wait()
	defer stopBeats()
	// A lost heartbeat shows later, as a takeover.
	beats.Go(func() { every(beatCtx, a.terms.WorkerTimeout/heartbeatsPerTimeout, func() { _ = a.ticket.Renew() }) })

	workCtx, breakOff := context.WithCancelCause(ctx)
	reports.Go(func() {
		every(workCtx, reportGap, func() {
			if reason := a.report(workCtx); reason != nil {
				breakOff(reason)
			}
		})
	})
	var series []Series
	err := catchPanic(func() (err error) {
		series, err = a.reconstruct(workCtx, claimed)
		return err
	})
	if err != nil && workCtx.Err() != nil {
		err = context.Cause(workCtx)
	}
	breakOff(nil)
	reports.Wait()

	endCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), handBackPatience)
	defer cancel()
	err = a.end(endCtx, series, err, ctx.Err() != nil, func() { stopBeats(); beats.Wait() })
	if errors.Is(err, errTakenOver) {
		a.Log.Warn(errTakenOver.Error(), "job", claimed.ID)
		return nil
	}
	return err
}

func every(ctx context.Context, gap time.Duration, do func()) {
	for sleep(ctx, gap); ctx.Err() == nil; sleep(ctx, gap) {
		do()
	}
}

func (a *attempt) reconstruct(ctx context.Context, j job.Job) ([]Series, error) {
	list := func(isSame func(drop.Listing) bool) (drop.Listing, error) {
		listing, err := a.reader.Read(ctx, j.Drop)
		if errors.Is(err, fs.ErrNotExist) || err == nil && !isSame(listing) {
			return listing, errOtherFiles
		}
		return listing, err
	}
	listing, err := list(func(now drop.Listing) bool { return now.Shape == j.Shape })
	if err != nil {
		return nil, err
	}
	if listing.Problem != nil {
		return nil, listingError{listing.Problem}
	}
	task := Task{
		Dir: a.reader.Dir(j.Drop), Names: listing.Names, Settings: a.terms.Reconstruction,
		OutboxDir: a.Settings.OutboxDir, WorkDir: outbox(a.Settings.OutboxDir).workDir(j.ID),
		Progress: func(scan, scans, done, total int) {
			a.progress.Store(&job.Progress{Scan: scan, Scans: scans, Done: done, Total: total})
		},
		Verify: func() error {
			_, err := list(func(now drop.Listing) bool { return now.ID == listing.ID })
			return err
		},
	}
	if j.Drop.Folder() != "" {
		if task.Settings, err = task.Settings.WithDrop(task.Dir); err != nil {
			return nil, err
		}
	}
	return a.Reconstruct(ctx, task)
}

// report stores the progress, and returns a reason to break off. The work goes
// on while the queue is down.
func (a *attempt) report(ctx context.Context) error {
	claim := a.job.Claim
	if progress := a.progress.Load(); progress != nil && *progress != a.job.Progress {
		if err := a.change(ctx, func(*job.Job) {}); errors.Is(err, errTakenOver) {
			return err
		}
	} else if latest, err := a.queue.Get(ctx, a.job.ID); err == nil && latest.Revision > a.job.Revision {
		if latest.Claim != claim || latest.State != job.Running {
			return errTakenOver
		}
		a.job = latest
	}
	switch {
	case a.job.StopWanted:
		return errStopWanted
	case a.lackOfRoom() != "":
		return errNoRoom
	}
	return nil
}

// change stores the progress and a change, as long as the job is this attempt's.
func (a *attempt) change(ctx context.Context, change func(*job.Job)) error {
	stored, err := a.queue.Change(ctx, a.job, func(j *job.Job) error {
		if j.Claim != a.job.Claim || j.State != job.Running {
			return errTakenOver
		}
		if progress := a.progress.Load(); progress != nil {
			j.Progress = *progress
		}
		if j.Progress.IsBeyond(j.Furthest) {
			j.Furthest, j.Attempts = j.Progress, 1
		}
		change(j)
		return nil
	})
	if err == nil {
		a.job = stored
	}
	return err
}

// end returns the job to the service, or to the queue if the cause lies not with the job.
func (a *attempt) end(ctx context.Context, series []Series, cause error, isStopping bool, stopBeats func()) error {
	lacksRoom := errors.Is(cause, errNoRoom) || host.IsDiskFull(cause)
	handBack := cause != nil && (isStopping || lacksRoom)
	err := a.change(ctx, func(j *job.Job) {
		fits := addSeries(j, series)
		switch {
		case !fits:
			j.State, j.Outcome, j.Failure = job.Returned, job.Finished, &tooManyScans
		case !handBack:
			j.State = job.Returned
			j.Outcome, j.Failure = judge(cause, a.name)
		default:
			j.State, j.Worker = job.Queued, ""
			j.Attempts--
			if lacksRoom {
				j.Failure = &drop.Problem{Summary: "paused, because the outbox's disk is full or low; the finished slices are kept"}
			}
		}
	})
	stopBeats()
	switch {
	case err != nil:
		return err
	case a.job.State == job.Returned:
		return a.ticket.Finish(ctx)
	case lacksRoom:
		a.Log.Warn("job paused", "job", a.job.ID, "reason", a.job.Explain(false))
		return a.ticket.GiveBack(a.Settings.Poll)
	}
	a.Log.Info("job handed back", "job", a.job.ID)
	return a.ticket.GiveBack(0)
}
