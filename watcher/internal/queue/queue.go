// Package queue keeps the jobs in NATS JetStream. A key-value bucket holds
// each job's record, which is the truth, and a work queue holds tickets that
// only point at records: a lost ticket is issued again, a spare one ignored.
package queue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/imask-dicom/imask-dicom/config"
)

const (
	bucketName   = "IMASK_JOBS"
	streamName   = "IMASK_TICKETS"
	consumerName = "workers"

	// requestTimeout allows for a disk that is slow to sync, and for an election.
	requestTimeout = 15 * time.Second
)

// ErrNotSetUp means that no service has used the server yet.
var ErrNotSetUp = errors.New("no imask-dicom watch has set up the queue yet")

// Queue is a connection to the jobs. It is safe for concurrent use. After an
// error it should be closed and opened again, which also restarts an embedded
// server: JetStream stays off once its disk has been full.
type Queue struct {
	connection *nats.Conn
	stopServer func()
	stream     jetstream.JetStream
	bucket     jetstream.KeyValue
}

// Open connects to the server in the settings, or else starts one in storeDir.
// Call SetUp or Attach next.
func Open(settings config.Watch, storeDir string, log *slog.Logger) (*Queue, error) {
	q := &Queue{stopServer: func() {}}
	var err error
	if settings.NATS == "" {
		q.connection, q.stopServer, err = startEmbedded(storeDir, log)
	} else {
		q.connection, err = connect(settings, log)
	}
	if err != nil {
		return nil, err
	}
	if q.stream, err = jetstream.New(q.connection, jetstream.WithDefaultTimeout(requestTimeout)); err != nil {
		q.Close()
		return nil, err
	}
	return q, nil
}

// Close also stops an embedded server.
func (q *Queue) Close() {
	q.connection.Close()
	q.stopServer()
}

// IsConnected is false while the client waits for its server to come back.
func (q *Queue) IsConnected() bool { return q.connection.IsConnected() }

// SetUp makes what is missing on the server. Only the service calls it.
func (q *Queue) SetUp(ctx context.Context, settings config.Watch) (err error) {
	q.bucket, err = q.stream.CreateOrUpdateKeyValue(ctx, jetstream.KeyValueConfig{
		Bucket: bucketName, Storage: jetstream.FileStorage, Replicas: settings.NATSReplicas,
	})
	if err != nil {
		return explain(err)
	}
	// An embedded server's only worker dies with it. Tickets that survived
	// would stay with that worker until its timeout.
	storage := jetstream.FileStorage
	if settings.NATS == "" {
		storage = jetstream.MemoryStorage
	}
	tickets, err := q.stream.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name: streamName, Subjects: []string{ticketPrefix + "*.*"}, Storage: storage, Replicas: settings.NATSReplicas,
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
	})
	if err != nil {
		return explain(err)
	}
	// Deliveries are capped in the record: MaxDeliver would also count pauses
	// and clean stops, and would leave the job without a reason.
	_, err = tickets.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
		Durable: consumerName, AckPolicy: jetstream.AckExplicitPolicy, AckWait: settings.WorkerTimeout,
	})
	return explain(err)
}

// Attach uses what a service has set up.
func (q *Queue) Attach(ctx context.Context) (err error) {
	q.bucket, err = q.stream.KeyValue(ctx, bucketName)
	return explain(err)
}

func explain(err error) error {
	switch {
	case errors.Is(err, jetstream.ErrBucketNotFound), errors.Is(err, jetstream.ErrStreamNotFound), errors.Is(err, jetstream.ErrConsumerNotFound):
		return ErrNotSetUp
	case errors.Is(err, nats.ErrNoResponders), errors.Is(err, jetstream.ErrJetStreamNotEnabled):
		return fmt.Errorf("JetStream is off on the NATS server; start it with -js (%w)", err)
	}
	return err
}
