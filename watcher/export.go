package watcher

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

const longestExportPause = time.Minute

// exporter is the coordinator's part that sends one series at a time, in the
// background. What has been sent is stored with the job.
type exporter struct {
	// sendingJob is empty while nothing is being sent.
	sendingJob    string
	sendingSeries string
	cancelSend    context.CancelFunc
	sendEnded     chan struct{}
	sendErr       error

	failures    int
	sendAgainAt time.Time
	// triedAt lets other jobs pass one that the PACS keeps putting off.
	triedAt map[string]time.Time
}

func newExporter() exporter { return exporter{triedAt: map[string]time.Time{}} }

// stopSending waits for the sender, whose result driveExport still takes.
func (e *exporter) stopSending() {
	if e.sendingJob != "" {
		e.cancelSend()
		<-e.sendEnded
	}
}

// stopSendingOf tells whether the job has a result that driveExport must still take.
func (e *exporter) stopSendingOf(id string) bool {
	if e.sendingJob == id {
		e.stopSending()
	}
	return e.sendingJob == id
}

func (c *coordinator) driveExport(ctx context.Context) error {
	if !c.isDue(c.writeAgainAt) {
		return nil
	}
	if c.sendingJob != "" {
		select {
		case <-c.sendEnded:
			return c.takeSendResult(ctx)
		default:
			return nil
		}
	}
	exporting := c.board.where(func(j job.Job) bool { return j.State == job.Exporting })
	if len(exporting) == 0 {
		c.board.setProblem(exportTopic, "")
	}
	slices.SortFunc(exporting, func(a, b job.Job) int {
		return cmp.Or(c.triedAt[a.ID].Compare(c.triedAt[b.ID]), a.CreatedAt.Compare(b.CreatedAt))
	})
	for _, j := range exporting {
		next := c.nextToSend(j)
		if next < 0 {
			return c.conclude(ctx, j.Clone(), "no destination is set; start the service with --to, and retry")
		}
		if !c.isDue(c.sendAgainAt) {
			return nil
		}
		if _, now := c.standingOf(j); now == changed {
			continue
		}
		if _, now := c.freshStanding(ctx, j); now == current || now == departed {
			c.startSending(ctx, j.ID, j.Series[next].Name)
			return nil
		}
	}
	return nil
}

func (c *coordinator) startSending(ctx context.Context, id, series string) {
	ctx, c.cancelSend = context.WithCancel(ctx)
	c.sendingJob, c.sendingSeries, c.sendEnded = id, series, make(chan struct{})
	go func() {
		c.sendErr = fault.CatchPanic(func() error { return c.Export(ctx, c.outbox.path(series)) })
		if c.sendErr != nil && ctx.Err() != nil {
			c.sendErr = context.Canceled
		}
		close(c.sendEnded)
		c.board.wakeCoordinator()
	}()
}

func (c *coordinator) takeSendResult(ctx context.Context) error {
	j := c.board.get(c.sendingJob).Clone()
	index := slices.IndexFunc(j.Series, func(s job.Series) bool { return s.Name == c.sendingSeries })
	if c.sendErr == nil {
		if err := c.state.record(j, event{Event: sentEvent, Series: c.sendingSeries, To: c.Destination}); err != nil {
			return writingError{err}
		}
	}
	c.cancelSend()
	c.sendingJob, c.nextPass = "", time.Now()
	said, hasSaid := errors.AsType[*ExportError](c.sendErr)
	if !hasSaid {
		said = new(ExportError)
	}
	switch {
	case index < 0 || errors.Is(c.sendErr, context.Canceled):
		return nil
	case c.sendErr == nil:
		j.Series[index].SentTo, j.Series[index].SentAt = c.Destination, time.Now().UTC()
		c.metrics.SeriesSent.Inc()
		c.Log.Info("series sent", "job", j.ID, "to", c.Destination)
	case fault.IsPermanent(c.sendErr):
		j.Series[index].Refused = shorten(c.sendErr.Error(), maxRefusalBytes)
		j.PACSRemark = cmp.Or(shorten(said.Remark, maxRemarkBytes), j.PACSRemark)
		c.metrics.ExportErrors.Inc()
	default:
		c.failures++
		c.triedAt[j.ID] = time.Now()
		c.sendAgainAt = time.Now().Add(max(said.Pause, backoff(min(c.Settings.Poll, time.Second), longestExportPause, c.failures)))
		c.metrics.ExportErrors.Inc()
		c.board.setProblem(exportTopic, c.sendErr.Error())
		return nil
	}
	c.failures = 0
	delete(c.triedAt, j.ID)
	c.board.setProblem(exportTopic, "")
	return c.save(ctx, j)
}

// nextToSend returns the index of a series that may and must be sent, or -1.
func (c *coordinator) nextToSend(j job.Job) int {
	return slices.IndexFunc(j.Series, func(s job.Series) bool {
		return c.Export != nil && s.SentTo+s.Refused == "" && c.reasonToHold(s) == ""
	})
}

// reasonToHold gives every reason, because a release lifts them all.
func (c *coordinator) reasonToHold(s job.Series) string {
	if c.Export == nil || s.Released {
		return ""
	}
	var reasons []string
	if s.Simulated && !c.Settings.ExportSimulated {
		reasons = append(reasons, "its projections were simulated. Use release, or --export-simulated.")
	}
	if s.AssumedPosition && !c.Settings.ExportAssumedPosition {
		reasons = append(reasons, "left and right may be swapped. "+cmp.Or(s.Assumption, "Its report says what was assumed.")+
			" Use release, or --export-assumed-position.")
	}
	return strings.Join(reasons, " Also, ")
}

// conclude ends a job. Its unsent series are held for their own reasons, or else for otherReason.
func (c *coordinator) conclude(ctx context.Context, j job.Job, otherReason string) error {
	final := job.Done
	for i, series := range j.Series {
		if series.SentTo+series.Refused == "" {
			j.Series[i].Held = cmp.Or(c.reasonToHold(series), otherReason)
		}
		if j.Series[i].Held != "" {
			final = job.Held
		}
	}
	if j.Failure != nil || slices.ContainsFunc(j.Series, func(s job.Series) bool { return s.Refused != "" }) {
		final = job.Failed
	}
	return c.moveTo(ctx, j, final)
}
