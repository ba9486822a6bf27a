package queue

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

const jobPrefix = "job."

// Errors of records.
var (
	ErrNoJob    = errors.New("no such job")
	ErrConflict = errors.New("the job was changed meanwhile")
)

// Get reads a job. In a cluster the answer may come from a replica that lags.
func (q *Queue) Get(ctx context.Context, id string) (job.Job, error) {
	entry, err := q.bucket.Get(ctx, jobPrefix+id)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return job.Job{}, ErrNoJob
	} else if err != nil {
		return job.Job{}, err
	}
	return decodeJob(entry)
}

func decodeJob(entry jetstream.KeyValueEntry) (job.Job, error) {
	decoded, err := job.DecodeRecord(entry.Value())
	if err != nil {
		return decoded, fmt.Errorf("%s: %w", entry.Key(), err)
	}
	decoded.Revision = entry.Revision()
	return decoded, nil
}

// Put stores a job unless someone has changed it since it was read.
func (q *Queue) Put(ctx context.Context, j job.Job) (job.Job, error) {
	j.Version, j.UpdatedAt = job.Version, time.Now().UTC()
	data, err := json.Marshal(j)
	if err != nil {
		return j, err
	}
	if j.Revision == 0 {
		j.Revision, err = q.bucket.Create(ctx, jobPrefix+j.ID, data)
	} else {
		j.Revision, err = q.bucket.Update(ctx, jobPrefix+j.ID, data, j.Revision)
	}
	if isConflict(err) {
		return j, ErrConflict
	}
	return j, err
}

// isConflict knows both codes: a replicated stream has its own.
func isConflict(err error) bool {
	api, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence ||
		api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}

// Change applies change to the latest version of known, and stores the result.
// An error from change leaves the job as it is.
func (q *Queue) Change(ctx context.Context, known job.Job, change func(*job.Job) error) (job.Job, error) {
	const maxTries, pause = 100, 10 * time.Millisecond
	for range maxTries {
		changed := known.Clone()
		if err := change(&changed); err != nil {
			return known, err
		}
		stored, err := q.Put(ctx, changed)
		if err == nil {
			return stored, nil
		} else if !errors.Is(err, ErrConflict) {
			return known, err
		}
		time.Sleep(pause)
		latest, err := q.Get(ctx, known.ID)
		if err != nil {
			return known, err
		}
		known = latest
	}
	return known, ErrConflict
}

// Forget removes a job without leaving a marker behind.
func (q *Queue) Forget(ctx context.Context, id string) error {
	records, err := q.stream.Stream(ctx, "KV_"+bucketName)
	if err != nil {
		return err
	}
	return records.Purge(ctx, jetstream.WithPurgeSubject("$KV."+bucketName+"."+jobPrefix+id))
}

// Feed follows the changes of all jobs.
type Feed struct {
	updates <-chan jetstream.KeyValueEntry
}

// Follow returns every job, and a feed of later changes that lasts as long as ctx.
func (q *Queue) Follow(ctx context.Context) ([]job.Job, Feed, error) {
	watcher, err := q.bucket.Watch(ctx, jobPrefix+"*", jetstream.IgnoreDeletes())
	if err != nil {
		return nil, Feed{}, err
	}
	feed := Feed{watcher.Updates()}
	var jobs []job.Job
	for {
		entry, err := feed.receive(ctx)
		if entry == nil {
			return jobs, feed, err
		}
		stored, err := decodeJob(entry)
		if err != nil {
			return nil, feed, err
		}
		jobs = append(jobs, stored)
	}
}

// Next waits for a change.
func (f Feed) Next(ctx context.Context) (job.Job, error) {
	for {
		entry, err := f.receive(ctx)
		if err != nil {
			return job.Job{}, err
		} else if entry != nil {
			return decodeJob(entry)
		}
	}
}

// receive returns nil once, after the jobs that were there at the start.
func (f Feed) receive(ctx context.Context) (jetstream.KeyValueEntry, error) {
	select {
	case entry, open := <-f.updates:
		if !open {
			return nil, errors.New("the connection to the queue was closed")
		}
		return entry, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
