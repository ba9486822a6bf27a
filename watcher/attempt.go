package watcher

import (
	"context"
	"errors"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/base/host"
	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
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
	remarks  atomic.Pointer[job.Remarks]
	// advanced is closed at the first new slice. That is stored at once, so that
	// a crash soon after it is not blamed on the job.
	advanced chan struct{}
}

func (a *attempt) run(ctx context.Context) error {
	claimed := a.job
	stopBeats := a.startBeats()
	defer stopBeats()

	workCtx, breakOff := context.WithCancelCause(ctx)
	var reporter sync.WaitGroup
	reporter.Go(func() { breakOff(a.keepReporting(workCtx)) })
	var series []Series
	err := fault.CatchPanic(func() (err error) {
		series, err = a.reconstruct(workCtx, claimed)
		return err
	})
	if err != nil && workCtx.Err() != nil {
		err = context.Cause(workCtx)
	}
	breakOff(nil)
	reporter.Wait()

	endCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), handBackPatience)
	defer cancel()
	err = a.storeEnd(endCtx, series, err, ctx.Err() != nil)
	stopBeats()
	switch {
	case errors.Is(err, errTakenOver):
		a.Log.Warn(errTakenOver.Error(), "job", claimed.ID)
		return nil
	case err != nil:
		return err
	case a.job.State == job.Returned:
		return a.ticket.Finish(endCtx)
	case a.job.Failure != nil:
		a.Log.Warn("job paused", "job", claimed.ID, "reason", a.job.Explain(false))
		return a.ticket.GiveBack(a.Settings.Poll)
	}
	a.Log.Info("job handed back", "job", claimed.ID)
	return a.ticket.GiveBack(0)
}

// startBeats keeps the ticket, however long the other calls to the queue take.
func (a *attempt) startBeats() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var beats sync.WaitGroup
	beats.Go(func() {
		gap := a.terms.WorkerTimeout / heartbeatsPerTimeout
		for sleep(ctx, gap); ctx.Err() == nil; sleep(ctx, gap) {
			_ = a.ticket.Renew() // Lost heartbeats show later, as a takeover.
		}
	})
	return func() { cancel(); beats.Wait() }
}

// keepReporting returns the reason to break off.
func (a *attempt) keepReporting(ctx context.Context) (reason error) {
	for advanced := a.advanced; reason == nil; reason = a.report(ctx) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(reportGap):
		case <-advanced:
			advanced = nil
		}
	}
	return reason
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
	announce := sync.OnceFunc(func() { close(a.advanced) })
	task := Task{
		Dir: a.reader.Dir(j.Drop), Names: listing.Names, Settings: a.terms.Reconstruction,
		OutboxDir: a.Settings.OutboxDir, WorkDir: outbox(a.Settings.OutboxDir).workDir(j.ID),
		Progress: func(scan, scans, done, total int) {
			progress := job.Progress{Scan: scan, Scans: scans, Done: done, Total: total}
			a.progress.Store(&progress)
			if progress.IsBeyond(j.Furthest) {
				announce()
			}
		},
		Remark: func(warnings []string, skipped []Skipped) { a.remarks.Store(new(fitRemarks(warnings, skipped))) },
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

// storeEnd returns the job to the service, or to the queue if the cause lies not with the job.
func (a *attempt) storeEnd(ctx context.Context, series []Series, cause error, isStopping bool) error {
	lacksRoom := errors.Is(cause, errNoRoom) || host.IsDiskFull(cause)
	return a.change(ctx, func(j *job.Job) {
		if remarks := a.remarks.Load(); remarks != nil {
			j.Remarks = *remarks
		}
		switch fits := addSeries(j, series); {
		case !fits:
			j.State, j.Outcome, j.Failure = job.Returned, job.Finished, &tooManyScans
		case cause == nil || !isStopping && !lacksRoom:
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
}
