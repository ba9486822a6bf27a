package watcher

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

const longestSetbackPause = 10 * time.Minute

// standing is how a job relates to what the inbox holds.
type standing int

const (
	unknown standing = iota
	current
	changed
	departed
)

func (c *coordinator) standingOf(j job.Job) (drop.Drop, standing) {
	switch d, presence := c.inbox.Lookup(j.Drop); {
	case presence == drop.Unknown:
		return d, unknown
	case presence == drop.Present && d.ID == j.ID:
		return d, current
	case presence == drop.Gone || j.Departed || d.IsEmpty() && d.IsSettled():
		return d, departed
	default:
		return d, changed
	}
}

// freshStanding reads the drop again, before a step that cannot be taken back.
func (c *coordinator) freshStanding(ctx context.Context, j job.Job) (drop.Drop, standing) {
	c.inbox.Refresh(ctx, j.Drop)
	if ctx.Err() != nil {
		return drop.Drop{}, unknown
	}
	return c.standingOf(j)
}

// needsAttention passes over the many jobs that are finished and unchanged.
func (c *coordinator) needsAttention(j job.Job) bool {
	_, now := c.standingOf(j)
	isAtRest := j.State.IsFinal() && j.Wanted == "" && now == current && j.OutdatedAt.IsZero()
	return now != unknown && !isAtRest
}

// advance takes at most one step with a job.
func (c *coordinator) advance(ctx context.Context, j job.Job) error {
	d, now := c.standingOf(j)
	switch {
	case now == unknown:
		return nil
	case j.State.NeedsWorker():
		return c.stopIfOutdated(ctx, j, now)
	case !c.isDue(c.writeAgainAt):
		return nil
	case now == changed && !d.IsSettled():
		// A drop that is being deleted changes too.
		c.stopSendingOf(j.ID)
		return nil
	case j.Wanted != "":
		return c.carryOut(ctx, j)
	case j.State == job.Returned:
		return c.receive(ctx, j)
	case j.State == job.Waiting && now != changed:
		return c.confirm(ctx, j, d, now)
	case now == current && (j.State == job.Replaced || j.State == job.Removed):
		// A share was away for a while, or the drop was moved out and back.
		if !d.Complete {
			return nil
		}
		return c.startAfresh(ctx, j)
	case now == changed && j.State != job.Replaced && j.State != job.Removed:
		if c.stopSendingOf(j.ID) {
			return nil
		}
		return c.moveTo(ctx, j, job.Replaced)
	case now == changed && j.State == job.Replaced && settleFates(&j, c.board.get(d.ID)):
		return c.restate(ctx, j)
	}
	return c.keepTrack(ctx, j, now)
}

func (c *coordinator) stopIfOutdated(ctx context.Context, j job.Job, now standing) error {
	if now == current || j.StopWanted && j.State == job.Running {
		return nil
	}
	j.StopWanted, j.Departed = true, now == departed
	if j.State == job.Queued {
		j.State, j.Outcome = job.Returned, job.Setback
	}
	return c.save(ctx, j)
}

// receive decides what follows an attempt.
func (c *coordinator) receive(ctx context.Context, j job.Job) error {
	d, now := c.freshStanding(ctx, j)
	j.Marked = j.Marked || now == current && d.Marked
	j.Departed = now == departed
	switch {
	case now == unknown, now == changed && !d.IsSettled():
		return nil
	case now == current && j.Outcome == job.Setback && j.StopWanted:
		j.Attempts, j.Failure = 0, nil
		return c.requeue(ctx, j, 0)
	case now == current && j.Outcome == job.Setback && j.Attempts < c.Settings.JobAttempts:
		return c.requeue(ctx, j, backoff(c.Settings.Poll, longestSetbackPause, j.Attempts))
	}
	// Whatever remains is swept away at the next start.
	_ = os.RemoveAll(c.outbox.workDir(j.ID))
	c.inheritCleared(&j)

	switch {
	case now == changed:
		j.Failure = nil
		return c.moveTo(ctx, j, job.Replaced)
	case now == departed && (j.Outcome == job.Setback || j.Failure != nil):
		j.Failure = nil
		return c.moveTo(ctx, j, job.Removed)
	case j.Outcome == job.OwnOutput:
		return c.moveTo(ctx, j, job.Skipped)
	case c.nextToSend(j) < 0:
		return c.conclude(ctx, j, "")
	case j.Marked:
		return c.moveTo(ctx, j, job.Exporting)
	}
	return c.moveTo(ctx, j, job.Waiting)
}

// confirm lets the export begin once the drop cannot be a stalled copy.
func (c *coordinator) confirm(ctx context.Context, j job.Job, d drop.Drop, now standing) error {
	isTrusted := func(d drop.Drop) bool {
		return d.Marked && d.Complete || c.isDue(d.ChangedAt.Add(c.Settings.ExportQuiet))
	}
	if now == current && isTrusted(d) {
		if d, now = c.freshStanding(ctx, j); now == current && isTrusted(d) {
			return c.moveTo(ctx, j, job.Exporting)
		}
	}
	if now == departed {
		j.Departed = true
		return c.conclude(ctx, j, "the drop was removed before it had been quiet for export-quiet, so it may have been an unfinished copy; release sends it")
	}
	return nil
}

// keepTrack notes when a drop leaves or comes back, and forgets old jobs.
func (c *coordinator) keepTrack(ctx context.Context, j job.Job, now standing) error {
	switch {
	case now == current && j.OutdatedAt.IsZero():
		return nil
	case now == current:
		j.OutdatedAt, j.Departed = time.Time{}, false
	case j.OutdatedAt.IsZero():
		j.OutdatedAt, j.Departed = time.Now().UTC(), now == departed
	case j.State.IsFinal() && time.Since(j.OutdatedAt) > forgetAfter:
		return c.forget(ctx, j)
	default:
		return nil
	}
	return c.save(ctx, j)
}

// settleFates compares what a replaced job has sent with the series of the
// drop's newest job, and tells whether that changed anything.
func settleFates(j *job.Job, newest job.Job) (isNew bool) {
	isWhole := newest.Outcome == job.Finished && newest.Failure == nil && newest.State != job.Returned
	for i, series := range j.Series {
		fate := series.Fate
		if _, isMadeAgain := newest.Find(series.Name); isMadeAgain {
			fate = job.Confirmed
		} else if isWhole {
			fate = job.Superseded
		}
		if series.SentTo != "" && fate != series.Fate {
			j.Series[i].Fate, isNew = fate, true
		}
	}
	return isNew
}

// restate stores a replaced job whose series have met their fate.
func (c *coordinator) restate(ctx context.Context, j job.Job) error {
	err := c.outbox.updateNote(j, c.KeyID == "")
	for _, series := range j.Series {
		if before, _ := c.board.get(j.ID).Find(series.Name); err == nil && series.Fate == job.Superseded && before.Fate != job.Superseded {
			err = c.state.record(j, event{Event: supersededEvent, Series: series.Name, To: series.SentTo})
		}
	}
	if err != nil {
		return writingError{err}
	}
	return c.save(ctx, j)
}

func (c *coordinator) startAfresh(ctx context.Context, j job.Job) error {
	j.Attempts, j.Series, j.Failure = 0, nil, nil
	j.Remarks, j.PACSRemark, j.Acknowledged = job.Remarks{}, "", false
	j.Progress, j.Furthest = job.Progress{}, job.Progress{}
	return c.requeue(ctx, j, 0)
}

func (c *coordinator) requeue(ctx context.Context, j job.Job, pause time.Duration) error {
	j.Round++
	j.NotBefore, j.Outcome, j.Worker = time.Now().Add(pause), "", ""
	j.StopWanted, j.Departed, j.OutdatedAt = false, false, time.Time{}
	return c.moveTo(ctx, j, job.Queued)
}

// moveTo writes the note and the record first, so that a crash loses neither.
func (c *coordinator) moveTo(ctx context.Context, j job.Job, next job.State) error {
	bringsSeries := j.State == job.Returned && next != job.Queued
	j.State = next
	if next == job.Replaced || next == job.Removed {
		j.OutdatedAt, j.Acknowledged = time.Now().UTC(), false
	}
	err := c.outbox.updateNote(j, c.KeyID == "")
	if err == nil && bringsSeries {
		err = c.recordSeries(j)
	}
	if err == nil && next.IsFinal() {
		err = c.state.record(j, event{Event: string(next), Reason: j.Explain(true), By: j.WantedBy})
	}
	if err != nil {
		return writingError{err}
	}
	c.board.setProblem(writingTopic, "")
	j.WantedBy = ""
	if err := c.save(ctx, j); err != nil {
		return err
	}
	level, details := slog.LevelInfo, []any{"job", j.ID, "series", len(j.Series)}
	if reason := j.Explain(false); reason != "" {
		details = append(details, "reason", reason)
	}
	if j.Failure != nil && next != job.Dismissed || next == job.Failed || next == job.Removed {
		level = slog.LevelWarn
	}
	c.Log.Log(ctx, level, fmt.Sprint("job ", next), details...)
	return nil
}

func (c *coordinator) recordSeries(j job.Job) error {
	for _, series := range j.Series {
		if err := c.state.record(j, event{Event: writtenEvent, Series: series.Name, To: c.outbox.path(series.Name)}); err != nil {
			return err
		}
		c.metrics.SeriesWritten.Inc()
		c.metrics.SlicesWritten.Add(float64(series.Slices))
	}
	return nil
}
