package watcher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/base/host"
	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
)

const (
	// passGap keeps a burst of events from becoming a burst of passes.
	passGap = 20 * time.Millisecond
	// auditGap is how often the queue is checked for what it may have lost.
	auditGap = time.Minute
)

// coordinator brings the jobs into step with the inbox, pass after pass. Each
// pass works from the stored state alone, so a restart needs no recovery.
type coordinator struct {
	*service
	queue *queue.Queue
	// issued holds the round of each job's latest ticket.
	issued    map[string]int
	auditedAt time.Time
	nextPass  time.Time
	// writeAgainAt is set after a note or the record could not be written.
	writeAgainAt time.Time
	clearAgainAt time.Time
	exporter
}

func newCoordinator(s *service, jobs *queue.Queue) *coordinator {
	return &coordinator{service: s, queue: jobs, issued: map[string]int{}, auditedAt: time.Now(), exporter: newExporter()}
}

func (c *coordinator) run(ctx context.Context) error {
	defer c.stopSending()
	for {
		if err := c.pass(ctx); err != nil {
			return err
		}
		sleep(ctx, passGap)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Until(c.nextPass)):
		case <-c.inbox.Wake():
		case <-c.board.wake:
		}
	}
}

func (c *coordinator) pass(ctx context.Context) error {
	c.nextPass = c.inbox.Scan(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	hasRoom := c.checkFolders()
	for _, j := range c.board.where(c.needsAttention) {
		if err := c.tolerate(c.advance(ctx, j.Clone())); err != nil {
			return err
		}
	}
	if err := c.admit(ctx, hasRoom); err != nil {
		return err
	}
	if err := c.issueTickets(ctx); err != nil {
		return err
	}
	if err := c.tolerate(c.driveExport(ctx)); err != nil {
		return err
	}
	return c.clearSent(ctx)
}

// isDue tells whether a time has come, and otherwise plans a pass for it.
func (c *coordinator) isDue(at time.Time) bool {
	if !at.After(time.Now()) {
		return true
	}
	if at.Before(c.nextPass) {
		c.nextPass = at
	}
	return false
}

// checkFolders reports their problems, and tells whether the state can take new jobs.
func (c *coordinator) checkFolders() bool {
	inboxProblem := ""
	if err := c.inbox.Err(); err != nil {
		inboxProblem = fmt.Sprintf("the inbox cannot be read (%v)", err)
	}
	stateProblem := lackOfRoom("state folder", string(c.state), c.Settings.MinFreeMB)
	c.board.setProblem(inboxTopic, inboxProblem)
	c.board.setProblem(stateTopic, stateProblem)
	c.board.setProblem(outboxTopic, lackOfRoom("outbox", string(c.outbox), c.Settings.MinFreeMB))
	for folder, dir := range map[string]string{"outbox": string(c.outbox), "state": string(c.state)} {
		free, _ := host.FreeBytes(dir) // A folder that cannot be reached has no room.
		c.metrics.FreeBytes.WithLabelValues(folder).Set(float64(free))
	}
	return stateProblem == ""
}

// admit gives each complete drop a job, the earliest first.
func (c *coordinator) admit(ctx context.Context, hasRoom bool) error {
	var complete, arriving []drop.Drop
	for d := range c.inbox.Drops() {
		switch {
		case c.board.has(d.ID):
		case d.Complete && hasRoom:
			complete = append(complete, d)
		default:
			arriving = append(arriving, d)
		}
	}
	slices.SortFunc(complete, func(a, b drop.Drop) int { return a.ChangedAt.Compare(b.ChangedAt) })
	for _, d := range complete {
		j := job.Job{
			ID: d.ID, Drop: d.Key, Shape: d.Shape, Files: d.Files, SizeBytes: d.SizeBytes, Marked: d.Marked,
			State: job.Queued, Round: 1, CreatedAt: time.Now().UTC(),
		}
		c.Log.Info("job queued", "job", j.ID, "files", j.Files, "bytes", j.SizeBytes)
		if err := c.tolerate(c.save(ctx, j)); err != nil {
			return err
		}
	}
	c.board.setArriving(arriving)
	return nil
}

func (c *coordinator) issueTickets(ctx context.Context) error {
	if time.Since(c.auditedAt) > auditGap {
		if _, err := c.queue.Terms(ctx); err != nil {
			return err
		}
		clear(c.issued)
		c.auditedAt = time.Now()
	}
	due := c.board.where(func(j job.Job) bool {
		return j.State.NeedsWorker() && c.issued[j.ID] != j.Round && c.isDue(j.NotBefore)
	})
	// A job that may have killed the service goes behind the others.
	slices.SortFunc(due, func(a, b job.Job) int {
		return cmp.Or(cmp.Compare(a.Attempts, b.Attempts), a.CreatedAt.Compare(b.CreatedAt))
	})
	for _, j := range due {
		if err := c.queue.Issue(ctx, j); err != nil {
			return err
		}
		c.issued[j.ID] = j.Round
	}
	return nil
}

// save stores a job. After a conflict the next pass sees the winner's version.
func (c *coordinator) save(ctx context.Context, j job.Job) error {
	c.nextPass = time.Now()
	stored, err := c.queue.Put(ctx, j)
	if errors.Is(err, queue.ErrConflict) {
		stored, err = c.queue.Get(ctx, j.ID)
	}
	if err == nil {
		c.board.put(stored)
	}
	return err
}

// writingError is a failure to write a note or the record. The job stays as
// it was, and is moved on once they can be written.
type writingError struct{ error }

func (c *coordinator) tolerate(err error) error {
	if failure, ok := errors.AsType[writingError](err); ok {
		c.writeAgainAt = time.Now().Add(c.Settings.Poll)
		c.board.setProblem(writingTopic, fmt.Sprintf("jobs cannot be closed, because a note or the record cannot be written (%v)", systemCause(failure.error)))
		return nil
	}
	return err
}
