package watcher

import (
	"context"
	"slices"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

// askRetry marks jobs for the coordinator. If any name is refused, none is marked.
func askRetry(ctx context.Context, jobs *queue.Queue, stored []job.Job, names []string, onChange func(job.Job) bool) ([]Job, error) {
	chosen, err := chooseRetries(stored, names)
	if err != nil {
		return nil, err
	}
	retried := []Job{}
	for _, j := range chosen {
		j, err := jobs.Change(ctx, j, func(j *job.Job) error {
			j.RetryWanted = true
			return checkRetry(*j)
		})
		if err != nil {
			return retried, err
		}
		onChange(j)
		retried = append(retried, status.Describe(j))
	}
	return retried, nil
}

func chooseRetries(stored []job.Job, names []string) (chosen []job.Job, err error) {
	if len(names) == 0 {
		return slices.DeleteFunc(stored, func(j job.Job) bool { return j.State != job.Failed || checkRetry(j) != nil }), nil
	}
	shown := status.New(stored, nil)
	for _, name := range names {
		found, err := shown.Find(name)
		if err != nil {
			return nil, &Refusal{Cause: err}
		}
		isFound := func(j job.Job) bool { return j.ID == found.ID }
		j := stored[slices.IndexFunc(stored, isFound)]
		if err := checkRetry(j); err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(chosen, isFound) {
			chosen = append(chosen, j)
		}
	}
	return chosen, nil
}

func checkRetry(j job.Job) error {
	switch {
	case !j.State.IsFinal():
		return refusef("job %s has not ended: it is %s", j.ID, status.Describe(j).State)
	case j.State == job.Replaced:
		return refusef("job %s was replaced when its drop changed; retry the newer job", j.ID)
	case j.State == job.Removed, !j.OutdatedAt.IsZero() && !j.HasUnsent():
		return refusef("the drop of job %s is no longer in the inbox; drop it again", j.ID)
	}
	return nil
}
