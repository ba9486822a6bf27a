package watcher

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"

	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
)

// Work takes jobs from a service that uses an outside NATS server, one at a
// time, until ctx ends. Like [Run], it waits out every fault but a [*Refusal].
func Work(ctx context.Context, options Options) error {
	options.fillGaps()
	if options.Settings.NATS == "" {
		return refusef("a worker needs the NATS server that watch uses; give both --nats URL")
	}
	if err := checkSharedFolders(options.Settings); err != nil {
		return err
	}
	defer options.Log.Info("stopped")
	var reported string
	return supervise(ctx, func(ctx context.Context) error {
		jobs, err := queue.Open(options.Settings, "", options.Log)
		if err != nil {
			return err
		}
		defer jobs.Close()
		if err := jobs.Attach(ctx); err != nil {
			return err
		}
		reported = ""
		options.Log.Info("waiting for jobs")
		return newWorker(options, jobs, nil).run(ctx)
	}, func(err error) {
		if err.Error() != reported {
			reported = err.Error()
			options.Log.Warn("the queue is not working, and is tried again", "error", err)
		}
	})
}

type worker struct {
	Options
	queue *queue.Queue
	name  string
	// service is nil unless the worker runs inside it.
	service *service
	reader  *drop.Reader
	terms   queue.Terms
	// pause is the latest reason not to work.
	pause string
}

func newWorker(options Options, jobs *queue.Queue, inside *service) *worker {
	machine, _ := os.Hostname() // The name is only shown.
	w := &worker{Options: options, queue: jobs, name: fmt.Sprintf("%s/%d", machine, os.Getpid()), service: inside}
	if inside != nil {
		w.reader, w.terms = inside.reader, inside.terms
	}
	return w
}

func (w *worker) run(ctx context.Context) error {
	for ctx.Err() == nil {
		if err := w.takeOne(ctx); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (w *worker) takeOne(ctx context.Context) error {
	if ready, err := w.isReady(ctx); !ready {
		if err == nil {
			sleep(ctx, w.Settings.Poll)
		}
		return err
	}
	ticket, err := w.queue.Take(ctx)
	if ticket == nil {
		return err
	}
	// Much can change during the wait for a ticket.
	if ready, err := w.isReady(ctx); !ready {
		return errors.Join(err, ticket.GiveBack(0))
	}
	return w.redeem(ctx, ticket)
}

func (w *worker) isReady(ctx context.Context) (bool, error) {
	pause := w.lackOfRoom()
	if w.service != nil {
		return pause == "", nil // The service reports it.
	}
	if err := w.followTerms(ctx); err != nil {
		return false, err
	}
	if outbox(w.Settings.OutboxDir).id() != w.terms.OutboxID {
		pause = "paused: this outbox is not the one that watch uses; mount the same folder on both machines"
	}
	if pause != "" && pause != w.pause {
		w.Log.Warn(pause)
	}
	w.pause = pause
	return pause == "", nil
}

func (w *worker) lackOfRoom() string {
	return lackOfRoom("outbox", w.Settings.OutboxDir, w.Settings.MinFreeMB)
}

func (w *worker) followTerms(ctx context.Context) (err error) {
	if w.terms, err = w.queue.Terms(ctx); err != nil {
		return err
	}
	if w.terms.KeyID != w.KeyID {
		return refusef("this worker would not de-identify as watch does; give both the same --deidentify and --deidentify-key")
	}
	if w.reader == nil || w.reader.Marker != w.terms.Marker {
		w.reader = &drop.Reader{Inbox: w.Settings.InboxDir, Marker: w.terms.Marker, SeriesOf: w.SeriesOf}
	}
	return nil
}

var errSpareTicket = errors.New("the job no longer needs this ticket")

func (w *worker) redeem(ctx context.Context, ticket *queue.Ticket) error {
	j, err := w.queue.Get(ctx, ticket.ID)
	if errors.Is(err, queue.ErrNoJob) || err == nil && j.Round < ticket.Round {
		if ticket.IsFresh() { // The replica that answered may lag.
			return ticket.GiveBack(passGap * 10)
		}
		return ticket.Finish(ctx)
	} else if err != nil {
		return err
	}
	j, err = w.queue.Change(ctx, j, func(j *job.Job) error { return w.claim(j, ticket.Round) })
	switch {
	case errors.Is(err, errSpareTicket), err == nil && j.State == job.Returned:
		return ticket.Finish(ctx)
	case err != nil:
		return err
	}
	w.Log.Info("job running", "job", j.ID, "attempt", j.Attempts)
	return (&attempt{worker: w, ticket: ticket, job: j, advanced: make(chan struct{})}).run(ctx)
}

// claim takes a job, also from a worker that has fallen silent.
func (w *worker) claim(j *job.Job, round int) error {
	switch {
	case j.Round != round || !j.State.NeedsWorker():
		return errSpareTicket
	case j.StopWanted:
		j.State, j.Outcome = job.Returned, job.Setback
	case j.State == job.Running && j.Attempts >= w.terms.JobAttempts:
		j.State, j.Outcome = job.Returned, job.Finished
		j.Failure = &drop.Problem{Summary: fmt.Sprintf(
			"the worker died or fell silent in this job, which was tried %d times without finishing a slice; it may need more memory than the machine has", j.Attempts)}
	default:
		j.State, j.Worker, j.Claim, j.Failure = job.Running, w.name, rand.Text(), nil
		j.Attempts++
	}
	return nil
}
