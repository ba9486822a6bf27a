package watcher

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
	"github.com/imask-dicom/imask-dicom/watcher/internal/web"
)

// service is what outlasts a connection to the queue.
type service struct {
	Options
	state   stateDir
	outbox  outbox
	reader  *drop.Reader
	inbox   *drop.Inbox
	board   *board
	metrics *web.Metrics
	terms   queue.Terms
}

// Run serves until ctx ends, and then returns nil. Once it has started, only a
// [*Refusal] ends it sooner: other faults are reported and waited out.
func Run(ctx context.Context, options Options) error {
	options.fillGaps()
	settings := options.Settings
	if err := checkFolders(settings, options.KeyID != ""); err != nil {
		return err
	}
	s := &service{Options: options, state: stateDir(settings.StateDir), outbox: outbox(settings.OutboxDir)}
	s.board = newBoard(options.Log, settings.Poll)
	s.metrics = web.NewMetrics(s.board.status)

	lock, err := s.state.claim(ctx)
	if err != nil {
		return err
	}
	defer lock.Close()
	stopPage, err := s.servePage()
	if err != nil {
		return err
	}
	defer stopPage()
	if err := s.outbox.prepare(); err != nil {
		return err
	}
	s.reader = &drop.Reader{Inbox: settings.InboxDir, Marker: settings.Marker, SeriesOf: options.SeriesOf}
	s.inbox = drop.NewInbox(s.reader, drop.Rules{Settle: settings.Settle, RequireMarker: settings.RequireMarker, Poll: settings.Poll}, s.Log)
	defer s.inbox.Close()
	stopControl, err := s.serveControl()
	if err != nil {
		return err
	}
	defer stopControl()

	s.Log.Info("watching", "inbox", settings.InboxDir, "outbox", settings.OutboxDir, "settle", settings.Settle.String())
	defer s.Log.Info("stopped")
	return supervise(ctx, s.session, func(err error) {
		s.board.setProblem(queueTopic, fmt.Sprintf("the queue is not working, and is tried again: %v", err))
	})
}

// session runs everything that needs the queue, until the queue fails.
func (s *service) session(ctx context.Context) error {
	if err := s.checkQueueRoom(); err != nil {
		return err
	}
	jobs, err := s.state.openQueue(s.Settings, s.Log)
	if err != nil {
		return err
	}
	defer jobs.Close()
	if err := s.takeCharge(ctx, jobs); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	parts, ctx := errgroup.WithContext(ctx)
	stored, feed, err := jobs.Follow(ctx)
	if err != nil {
		return err
	}
	s.outbox.sweep(stored)
	s.board.open(jobs, stored)
	defer s.board.close()

	parts.Go(func() error { return s.followWorkers(ctx, feed) })
	parts.Go(func() error { return newCoordinator(s, jobs).run(ctx) })
	parts.Go(func() error { return s.guardQueue(ctx, jobs) })
	if !s.Settings.DispatchOnly {
		parts.Go(func() error { return newWorker(s.Options, jobs, s).run(ctx) })
	}
	return parts.Wait()
}

// guardQueue notices what an idle service would otherwise learn only from its next job.
func (s *service) guardQueue(ctx context.Context, jobs *queue.Queue) error {
	for sleep(ctx, s.Settings.Poll); ctx.Err() == nil; sleep(ctx, s.Settings.Poll) {
		problem := ""
		if !jobs.IsConnected() {
			problem = "the NATS server cannot be reached"
		}
		s.board.setProblem(queueTopic, problem)
		if err := s.checkQueueRoom(); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// checkQueueRoom keeps the embedded queue off a full disk, where it would fall
// silent and could not recover its files.
func (s *service) checkQueueRoom() error {
	const recoveryMB = 2
	if s.Settings.NATS != "" {
		return nil
	}
	if problem := lackOfRoom("state folder", string(s.state), recoveryMB); problem != "" {
		return errors.New(problem)
	}
	return nil
}

func (s *service) takeCharge(ctx context.Context, jobs *queue.Queue) (err error) {
	s.terms = queue.Terms{
		Reconstruction: s.Reconstruction, KeyID: s.KeyID, Marker: s.Settings.Marker,
		JobAttempts: s.Settings.JobAttempts, WorkerTimeout: s.Settings.WorkerTimeout,
	}
	if s.Settings.NATS != "" {
		if err := jobs.Lead(ctx); err != nil {
			return err
		}
		if s.terms.OutboxID, err = s.outbox.makeID(); err != nil {
			return err
		}
	}
	if err := jobs.SetUp(ctx, s.Settings); err != nil {
		return err
	}
	return jobs.SetTerms(ctx, s.terms)
}

func (s *service) followWorkers(ctx context.Context, feed queue.Feed) error {
	for {
		changed, err := feed.Next(ctx)
		if err != nil {
			return err
		}
		// Progress alone gives the coordinator nothing to do.
		if s.board.put(changed) && changed.State != job.Running {
			s.board.wakeCoordinator()
		}
	}
}
