package watcher

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

// Where a person asked, for the record.
const (
	byCommand = "command"
	byPage    = "page"
)

// request is a person's wish. It is stored with each job, and the coordinator
// carries it out, so that it works alike while the service is stopped.
type request struct {
	action job.Action
	// Without names, a retry or a dismissal is for all failed jobs.
	names []string
	by    string
}

// take files a request with the running service.
func (s *service) take(ctx context.Context, r request) ([]Job, error) {
	s.awaitStart(ctx)
	jobs := s.board.currentQueue()
	if jobs == nil {
		return nil, errors.New("the queue is not working; see imask-dicom status")
	}
	defer s.board.wakeCoordinator()
	return r.file(ctx, jobs, s.board.all(), s.board.put)
}

// file marks jobs for the coordinator. If any name is refused, none is marked.
func (r request) file(ctx context.Context, jobs *queue.Queue, stored []job.Job, onChange func(job.Job) bool) ([]Job, error) {
	chosen, err := r.choose(stored)
	if err != nil {
		return nil, err
	}
	marked := []Job{}
	for _, j := range chosen {
		j, err := jobs.Change(ctx, j, func(j *job.Job) error {
			refusal := r.check(*j)
			j.Wanted, j.WantedBy = r.action, r.by
			return refusal
		})
		if err != nil {
			return marked, err
		}
		onChange(j)
		marked = append(marked, status.Describe(j))
	}
	return marked, nil
}

func (r request) choose(stored []job.Job) (chosen []job.Job, err error) {
	if len(r.names) == 0 {
		if r.action == job.Release {
			return nil, refusef("name the jobs to release")
		}
		return slices.DeleteFunc(stored, func(j job.Job) bool {
			return j.State != job.Failed || r.check(j) != nil || j.Wanted != "" && j.Wanted != r.action
		}), nil
	}
	shown := status.New(stored, nil)
	for _, name := range r.names {
		found, err := r.find(shown, name)
		if err != nil {
			return nil, &Refusal{Cause: err}
		}
		isFound := func(j job.Job) bool { return j.ID == found.ID }
		j := stored[slices.IndexFunc(stored, isFound)]
		if err := r.check(j); err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(chosen, isFound) {
			chosen = append(chosen, j)
		}
	}
	return chosen, nil
}

// find lets a drop's name reach a replaced job that is still to be dismissed.
func (r request) find(shown Status, name string) (Job, error) {
	found, err := shown.Find(name)
	isByDrop := err == nil && !strings.HasPrefix(found.ID, strings.ToLower(name))
	if r.action == job.Dismiss && isByDrop {
		for _, j := range slices.Backward(shown.Jobs) {
			if j.Drop == found.Drop && j.NeedsPerson {
				return j, nil
			}
		}
	}
	return found, err
}

func (r request) check(j job.Job) error {
	if hindrance := j.Hindrance(r.action); hindrance != "" {
		return refusef("job %s %s", j.ID, hindrance)
	}
	return nil
}

func (c *coordinator) carryOut(ctx context.Context, j job.Job) error {
	action := j.Wanted
	j.Wanted = ""
	if action == job.Dismiss {
		return c.dismiss(ctx, j)
	}
	switch d, now := c.freshStanding(ctx, j); {
	case now == unknown, now == changed && !d.IsSettled():
		return nil
	case action == job.Release:
		return c.release(ctx, j, now)
	default:
		return c.retry(ctx, j, now)
	}
}

// retry reconstructs the drop again, or without it sends what there is.
func (c *coordinator) retry(ctx context.Context, j job.Job, now standing) error {
	if err := c.state.record(j, event{Event: retriedEvent, By: j.WantedBy}); err != nil {
		return writingError{err}
	}
	j.WantedBy = ""
	switch {
	case now == current:
		return c.startAfresh(ctx, j)
	case now == changed || !j.HasUnsent():
		return c.save(ctx, j)
	}
	for i := range j.Series {
		j.Series[i].Held, j.Series[i].Refused = "", ""
	}
	j.PACSRemark = ""
	return c.moveTo(ctx, j, job.Exporting)
}

// release sends nothing of a drop that has changed since the person looked.
func (c *coordinator) release(ctx context.Context, j job.Job, now standing) error {
	by := j.WantedBy
	j.WantedBy = ""
	if now == changed {
		return c.save(ctx, j)
	}
	for i, series := range j.Series {
		if series.Held == "" {
			continue
		}
		if err := c.state.record(j, event{Event: releasedEvent, Series: series.Name, Reason: series.Held, By: by}); err != nil {
			return writingError{err}
		}
		j.Series[i].Held, j.Series[i].Released = "", true
	}
	return c.moveTo(ctx, j, job.Exporting)
}

func (c *coordinator) dismiss(ctx context.Context, j job.Job) error {
	if j.StateOnceDismissed() == job.Dismissed {
		return c.moveTo(ctx, j, job.Dismissed)
	}
	j.Acknowledged = true
	err := c.state.record(j, event{Event: string(job.Dismissed), Reason: j.Explain(true), By: j.WantedBy})
	if err == nil {
		err = c.outbox.updateNote(j, c.KeyID == "")
	}
	if err != nil {
		return writingError{err}
	}
	j.WantedBy = ""
	return c.save(ctx, j)
}
