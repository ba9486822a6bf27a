package queue

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
)

// A ticket's subject is the prefix, the job's ID and its round. It has no body.
const ticketPrefix = "imask.v1.ticket."

// Issue puts a ticket on the work queue, unless it is there. The stream's own
// test for duplicates would forget a ticket after two minutes.
func (q *Queue) Issue(ctx context.Context, j job.Job) error {
	subject := fmt.Sprintf("%s%s.%d", ticketPrefix, j.ID, j.Round)
	_, err := q.stream.Publish(ctx, subject, nil, jetstream.WithExpectLastSequencePerSubject(0))
	if isConflict(err) {
		return nil
	}
	return err
}

// Ticket is the right to work on a job. It passes to another worker unless
// Renew is called within the worker timeout.
type Ticket struct {
	ID    string
	Round int

	message jetstream.Msg
}

// Take waits for one ticket, or returns nil after a while. It never fetches
// ahead, because the timeout runs from delivery.
func (q *Queue) Take(ctx context.Context) (*Ticket, error) {
	const maxWait = 10 * time.Second
	consumer, err := q.stream.Consumer(ctx, streamName, consumerName)
	if err != nil {
		return nil, explain(err)
	}
	waitCtx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	message, err := consumer.Next(jetstream.FetchContext(waitCtx))
	switch {
	case errors.Is(err, nats.ErrTimeout), errors.Is(err, context.DeadlineExceeded), errors.Is(err, jetstream.ErrConsumerLeadershipChanged):
		return nil, nil
	case err != nil:
		return nil, err
	}
	id, roundText, _ := strings.Cut(strings.TrimPrefix(message.Subject(), ticketPrefix), ".")
	round, err := strconv.Atoi(roundText)
	if err != nil {
		return nil, message.Term()
	}
	return &Ticket{ID: id, Round: round, message: message}, nil
}

// Renew is the heartbeat.
func (t *Ticket) Renew() error { return t.message.InProgress() }

// Finish removes the ticket, and waits until the server has done so.
func (t *Ticket) Finish(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return t.message.DoubleAck(ctx)
}

// GiveBack offers the ticket again after a delay.
func (t *Ticket) GiveBack(delay time.Duration) error { return t.message.NakWithDelay(delay) }

// IsFresh tells whether the ticket has been delivered only a few times.
func (t *Ticket) IsFresh() bool {
	const fewDeliveries = 5
	metadata, err := t.message.Metadata()
	return err == nil && metadata.NumDelivered <= fewDeliveries
}
