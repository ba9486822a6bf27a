package queue

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

const (
	termsKey       = "terms"
	serviceSubject = "imask.v1.service"
)

// ErrOtherService means that the queue is in use.
var ErrOtherService = errors.New("another imask-dicom watch is using this NATS server; " +
	"add machines with imask-dicom worker, or give each watch a NATS account of its own")

// Terms are the service's settings that every worker follows, so that a
// series does not depend on the worker that made it.
type Terms struct {
	Version        int                   `json:"version"`
	Reconstruction config.Reconstruction `json:"reconstruction"`
	LikeDir        string                `json:"like,omitempty"`
	Marker         string                `json:"marker"`
	JobAttempts    int                   `json:"job_attempts"`
	WorkerTimeout  time.Duration         `json:"worker_timeout_ns"`
	// KeyID tells de-identification keys apart, and is empty without one.
	KeyID string `json:"key_id,omitempty"`
	// OutboxID is the content of a file in the service's outbox.
	OutboxID string `json:"outbox_id,omitempty"`
}

// Lead makes this connection that of the queue's only service, until it closes.
func (q *Queue) Lead(ctx context.Context) error {
	_, err := q.connection.Subscribe(serviceSubject, func(question *nats.Msg) {
		_ = question.Respond(nil) // The connection has failed, which the next call reports.
	})
	if err != nil {
		return err
	}
	// A service whose machine lost power stays subscribed for a while, but silent.
	const patience = 3 * time.Second
	askCtx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	switch _, err := q.connection.RequestWithContext(askCtx, serviceSubject, nil); {
	case err == nil:
		return ErrOtherService
	case errors.Is(err, nats.ErrNoResponders), errors.Is(err, context.DeadlineExceeded):
		return nil
	default:
		return err
	}
}

// SetTerms publishes the terms, unless a newer program has.
func (q *Queue) SetTerms(ctx context.Context, terms Terms) error {
	if _, err := q.Terms(ctx); errors.Is(err, job.ErrNewer) {
		return err
	}
	terms.Version, terms.LikeDir = job.Version, terms.Reconstruction.LikeDir
	data, err := json.Marshal(terms)
	if err == nil {
		_, err = q.bucket.Put(ctx, termsKey, data)
	}
	return err
}

// Terms reads what SetTerms published.
func (q *Queue) Terms(ctx context.Context) (Terms, error) {
	entry, err := q.bucket.Get(ctx, termsKey)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return Terms{}, ErrNotSetUp
	} else if err != nil {
		return Terms{}, err
	}
	terms, err := job.Decode[Terms](entry.Value())
	terms.Reconstruction.LikeDir = terms.LikeDir
	return terms, err
}
