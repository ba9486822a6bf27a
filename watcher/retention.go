package watcher

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

const (
	// forgetAfter is how long a job outlives its drop.
	forgetAfter = 30 * 24 * time.Hour
	// clearingBudget keeps a backlog of old series from holding up new drops.
	clearingBudget = 100 * time.Millisecond
	// clearingPause follows a series that could not be removed.
	clearingPause = time.Minute
)

// forget takes the job's note with it. A job stays while keep-sent has a series of it yet to clear.
func (c *coordinator) forget(ctx context.Context, j job.Job) error {
	if c.Settings.KeepSent > 0 && slices.ContainsFunc(j.Series, awaitsClearing) {
		return nil
	}
	if err := c.outbox.updateNote(job.Job{ID: j.ID}, false); err != nil {
		return writingError{err}
	}
	c.board.remove(j.ID)
	return c.queue.Forget(ctx, j.ID)
}

func awaitsClearing(s job.Series) bool { return s.SentTo != "" && !s.Cleared }

// clearSent removes the series that the PACS confirmed keep-sent ago. Their jobs
// stay as they are, so no drop runs again.
func (c *coordinator) clearSent(ctx context.Context) error {
	if c.Settings.KeepSent == 0 || !c.isDue(c.clearAgainAt) {
		return nil
	}
	jobs, needed := c.seriesInUse()
	problem, start := "", time.Now()
	for _, j := range jobs {
		if time.Since(start) > clearingBudget {
			c.nextPass = time.Now()
			return nil
		}
		j, cleared := j.Clone(), 0
		for i, series := range j.Series {
			if !awaitsClearing(series) || needed[series.Name] {
				continue
			}
			if err := c.clear(j, series); err != nil {
				problem = fmt.Sprintf("keep-sent cannot remove a series from the outbox (%v)", systemCause(err))
				c.clearAgainAt = time.Now().Add(clearingPause)
				continue
			}
			j.Series[i].Cleared = true
			cleared++
		}
		if cleared > 0 {
			c.Log.Info("series cleared", "job", j.ID, "series", cleared)
			if err := c.save(ctx, j); err != nil {
				return err
			}
		}
	}
	c.board.setProblem(clearingTopic, problem)
	return nil
}

// seriesInUse returns the ended jobs with series to clear, and the series that
// must stay. Drops of equal content share a series, which stays for as long as any needs it.
func (c *coordinator) seriesInUse() (jobs []job.Job, needed map[string]bool) {
	needed = map[string]bool{}
	for _, j := range c.board.where(func(j job.Job) bool {
		return slices.ContainsFunc(j.Series, func(s job.Series) bool { return !s.Cleared })
	}) {
		isAbandoned := j.State == job.Replaced || j.State == job.Removed
		for _, series := range j.Series {
			if series.SentTo == "" && !isAbandoned ||
				awaitsClearing(series) && !c.isDue(cmp.Or(series.SentAt, j.UpdatedAt).Add(c.Settings.KeepSent)) {
				needed[series.Name] = true
			}
		}
		if j.State.IsFinal() && j.Wanted == "" && slices.ContainsFunc(j.Series, awaitsClearing) {
			jobs = append(jobs, j)
		}
	}
	return jobs, needed
}

// clear hides the series in one step, so that none is ever seen half removed.
// What a crash leaves in the job's work folder is swept away at the next start.
func (c *coordinator) clear(j job.Job, series job.Series) error {
	// The name has come from a worker, over the network.
	if series.Name != filepath.Base(series.Name) || !filepath.IsLocal(series.Name) || strings.HasPrefix(series.Name, ".") {
		return fs.ErrInvalid
	}
	// An outbox whose share is away is not one that has been cleared.
	if _, err := os.Stat(string(c.outbox)); err != nil {
		return err
	}
	hidden := c.outbox.workDir(j.ID)
	if err := os.RemoveAll(hidden); err != nil {
		return err
	}
	// It may have gone for another job of the same content, or just before a crash.
	if err := os.Rename(c.outbox.path(series.Name), hidden); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.RemoveAll(hidden); err != nil {
		return err
	}
	return c.state.record(j, event{Event: clearedEvent, Series: series.Name})
}

// inheritCleared covers a series that a worker found in the outbox, and that was
// cleared before the worker had reported it. The PACS has confirmed that very series.
func (c *coordinator) inheritCleared(j *job.Job) {
	for i, series := range j.Series {
		if c.Settings.KeepSent == 0 || !c.outbox.lacks(series.Name) {
			continue
		}
		for _, other := range c.board.all() {
			if twin, _ := other.Find(series.Name); twin.SentTo != "" {
				j.Series[i].SentTo, j.Series[i].SentAt, j.Series[i].Cleared = twin.SentTo, twin.SentAt, true
			}
		}
	}
}

func (o outbox) lacks(name string) bool {
	_, err := os.Lstat(o.path(name))
	return errors.Is(err, fs.ErrNotExist)
}
