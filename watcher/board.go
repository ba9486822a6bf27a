package watcher

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/imask-dicom/imask-dicom/watcher/internal/drop"
	"github.com/imask-dicom/imask-dicom/watcher/internal/job"
	"github.com/imask-dicom/imask-dicom/watcher/internal/queue"
	"github.com/imask-dicom/imask-dicom/watcher/internal/status"
)

// topic is a kind of problem. Each has at most one at a time.
type topic string

const (
	queueTopic    topic = "queue"
	inboxTopic    topic = "inbox"
	outboxTopic   topic = "outbox"
	stateTopic    topic = "state"
	writingTopic  topic = "writing"
	clearingTopic topic = "clearing"
	exportTopic   topic = "export"
)

// board is the service's copy of the jobs, and its present problems. It is safe
// for concurrent use, and answers while the queue or the inbox hangs.
type board struct {
	log  *slog.Logger
	wake chan struct{}
	// stuckAfter is how long the coordinator may be silent.
	stuckAfter time.Duration

	mutex sync.Mutex
	// queue is nil between sessions.
	queue    *queue.Queue
	jobs     map[string]job.Job
	arriving []drop.Drop
	problems map[topic]string
	activeAt time.Time
}

func newBoard(log *slog.Logger, poll time.Duration) *board {
	return &board{
		log: log, wake: make(chan struct{}, 1), stuckAfter: poll + 5*time.Minute,
		problems: map[topic]string{}, activeAt: time.Now(),
	}
}

func (b *board) open(jobs *queue.Queue, stored []job.Job) {
	b.setProblem(queueTopic, "")
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.queue, b.jobs, b.activeAt = jobs, make(map[string]job.Job, len(stored)), time.Now()
	for _, j := range stored {
		b.jobs[j.ID] = j
	}
}

func (b *board) close() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.queue = nil
}

func (b *board) currentQueue() *queue.Queue {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.queue
}

// isStarting is true until the queue has been opened, or has failed to.
func (b *board) isStarting() bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.jobs == nil && b.problems[queueTopic] == ""
}

func (b *board) wakeCoordinator() {
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

// put keeps j, and returns true, if it is newer than what is known.
func (b *board) put(j job.Job) bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	isNewer := j.Revision > b.jobs[j.ID].Revision
	if isNewer {
		b.jobs[j.ID] = j
	}
	return isNewer
}

func (b *board) has(id string) bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	_, found := b.jobs[id]
	return found
}

func (b *board) get(id string) job.Job {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.jobs[id]
}

func (b *board) remove(id string) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	delete(b.jobs, id)
}

// where returns the jobs that match. They share their Series with the board.
func (b *board) where(matches func(job.Job) bool) []job.Job {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	var found []job.Job
	for _, j := range b.jobs {
		if matches(j) {
			found = append(found, j)
		}
	}
	return found
}

func (b *board) all() []job.Job { return b.where(func(job.Job) bool { return true }) }

// setArriving also shows that the coordinator is alive.
func (b *board) setArriving(drops []drop.Drop) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.arriving, b.activeAt = drops, time.Now()
}

// setProblem logs each change. An empty text ends the problem.
func (b *board) setProblem(about topic, text string) {
	b.mutex.Lock()
	previous := b.problems[about]
	b.problems[about] = text
	b.mutex.Unlock()
	switch text {
	case previous:
	case "":
		b.log.Info("problem over", "topic", about)
	default:
		b.log.Warn(text, "topic", about)
	}
}

func (b *board) status() status.Status {
	b.mutex.Lock()
	arriving, problems := b.arriving, maps.Clone(b.problems)
	isStuck := b.queue != nil && time.Since(b.activeAt) > b.stuckAfter
	b.mutex.Unlock()

	current := status.New(b.all(), arriving)
	current.Running, current.ExportProblem = true, problems[exportTopic]
	for _, about := range slices.Sorted(maps.Keys(problems)) {
		if about != exportTopic && problems[about] != "" {
			current.Problems = append(current.Problems, problems[about])
		}
	}
	if isStuck {
		current.Problems = append(current.Problems, "the service has been waiting for a folder for minutes; a file server may be down")
	}
	return current
}
