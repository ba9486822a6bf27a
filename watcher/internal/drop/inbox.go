package drop

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"iter"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
)

// scanBudget bounds one Scan, so that a large inbox does not hold up the caller.
const scanBudget = 200 * time.Millisecond

// Inbox follows the drops in a folder. Reading the folder is the only source
// of truth; events merely bring a reading forward. It is for one goroutine.
type Inbox struct {
	reader   *Reader
	rules    Rules
	notifier *notifier
	sources  map[string]*source
	polledAt time.Time
	// recheckFactor is how many times longer than a reading an unchanged source rests.
	recheckFactor int
	// listed is set once the top level has been read, and err while it cannot be.
	listed bool
	err    error
}

// NewInbox starts to follow the reader's inbox.
func NewInbox(reader *Reader, rules Rules, log *slog.Logger) *Inbox {
	return &Inbox{
		reader:   reader,
		rules:    rules,
		notifier: newNotifier(reader.Inbox, log),
		sources:  map[string]*source{top: {name: top}},

		recheckFactor: 1000,
	}
}

// Close stops the events.
func (in *Inbox) Close() { in.notifier.close() }

// Wake signals that Scan has something to do before the time that it named.
func (in *Inbox) Wake() <-chan struct{} { return in.notifier.wake }

// Err says why the inbox cannot be read at present. It names no path.
func (in *Inbox) Err() error { return in.err }

// Scan reads what is due, and returns when it should be called again.
func (in *Inbox) Scan(ctx context.Context) time.Time {
	start := time.Now()
	in.takeEvents()
	if start.Sub(in.polledAt) >= in.rules.Poll {
		in.pollStamps()
		in.polledAt = start
	}
	due, _ := in.schedule(start)
	for _, s := range due {
		in.read(ctx, s)
		if time.Since(start) > scanBudget {
			break
		}
	}
	_, next := in.schedule(start)
	return next
}

// Drops yields every drop that has been read.
func (in *Inbox) Drops() iter.Seq[Drop] {
	return func(yield func(Drop) bool) {
		for _, s := range in.sources {
			for _, drop := range s.drops {
				if !yield(drop) {
					return
				}
			}
		}
	}
}

// Presence says whether a drop is in the inbox.
type Presence int

// A drop is Unknown until it has been read, and while the inbox cannot be.
const (
	Unknown Presence = iota
	Present
	Gone
)

// Lookup returns a drop as it was last read.
func (in *Inbox) Lookup(key Key) (Drop, Presence) {
	s := in.sources[key.Folder()]
	if !in.listed || in.err != nil || s != nil && s.readAt.IsZero() {
		return Drop{}, Unknown
	}
	if s != nil {
		if drop, found := s.drops[key]; found {
			return drop, Present
		}
	}
	return Drop{}, Gone
}

// Refresh reads a drop now.
func (in *Inbox) Refresh(ctx context.Context, key Key) {
	if s := in.sources[key.Folder()]; s != nil {
		in.read(ctx, s)
	}
}

func (in *Inbox) takeEvents() {
	names, overflowed := in.notifier.take()
	for name := range names {
		if s := in.sources[name]; s != nil {
			s.markDirty()
		} else {
			in.sources[top].markDirty()
		}
	}
	if overflowed {
		for _, s := range in.sources {
			s.dirty = true
		}
	}
}

// pollStamps notices new files where there are no events, at one stat per drop.
func (in *Inbox) pollStamps() {
	for _, s := range in.sources {
		if in.stampOf(s) != s.stamp || s.name == top && in.err != nil {
			s.markDirty()
		}
	}
}

func (in *Inbox) stampOf(s *source) stamp {
	info, err := os.Stat(filepath.Join(in.reader.Inbox, s.name))
	if err != nil {
		return stamp{}
	}
	return stampOf(info)
}

// schedule returns the sources that are due, most pressing first, and the
// earliest time at which there is anything to do.
func (in *Inbox) schedule(now time.Time) (due []*source, next time.Time) {
	var totalCost time.Duration
	for _, s := range in.sources {
		totalCost += s.cost
	}
	next = in.polledAt.Add(in.rules.Poll)
	var background []*source
	for _, s := range in.sources {
		cost := totalCost
		if s.name == top {
			cost = s.cost
		}
		at, urgent := s.due(max(in.rules.Poll, time.Duration(in.recheckFactor)*cost))
		// A mere recheck waits for the next poll, which saves waking for each.
		if at.Before(next) && (urgent || s.inherited || !at.After(now)) {
			next = at
		}
		switch {
		case at.After(now):
		case urgent:
			due = append(due, s)
		default:
			background = append(background, s)
		}
	}
	slices.SortFunc(due, func(a, b *source) int { return a.readAt.Compare(b.readAt) })
	// What was dropped while the service was down is newer than what it had finished.
	slices.SortFunc(background, func(a, b *source) int { return cmp.Compare(b.stamp.changedNS, a.stamp.changedNS) })
	return append(due, background...), next
}

func (in *Inbox) read(ctx context.Context, s *source) {
	start := time.Now()
	s.dirty = false
	s.stamp = in.stampOf(s)
	if s.name == top {
		in.readTop(ctx, s, start)
		return
	}
	before := s.watched
	s.watched = map[string]bool{}
	listing, err := in.reader.readFolder(ctx, s.name, func(dir string) {
		in.notifier.watch(dir)
		s.watched[dir] = true
		delete(before, dir)
	})
	in.notifier.forget(before)
	switch {
	case ctx.Err() != nil:
		s.dirty = true
	case errors.Is(err, fs.ErrNotExist):
		// The top level decides that it is gone: the whole share may be away.
		s.drops, s.readAt = nil, time.Now()
		in.read(ctx, in.sources[top])
	case err == nil:
		s.update([]Listing{listing}, in.rules, start)
	}
}

func (in *Inbox) readTop(ctx context.Context, s *source, start time.Time) {
	in.notifier.watch(in.reader.Inbox)
	folders, loose, err := in.reader.readTop(ctx)
	if ctx.Err() != nil {
		s.dirty = true
		return
	}
	in.err = fault.WithoutPath(err)
	if err != nil {
		s.drops, s.readAt = nil, time.Now()
		return
	}
	s.update(loose, in.rules, start)

	kept := map[string]*source{top: s}
	for _, name := range folders {
		folder := in.sources[name]
		if folder == nil || folder.drops == nil && !folder.readAt.IsZero() {
			folder = &source{name: name, inherited: !in.listed}
			folder.stamp = in.stampOf(folder)
		}
		kept[name] = folder
	}
	for name, old := range in.sources {
		if kept[name] == nil {
			in.notifier.forget(old.watched)
		}
	}
	in.sources, in.listed = kept, true
}
