package drop

import "time"

const (
	// A source that keeps changing is read for a fifth of the time. As the gap
	// delays a drop's start, a large one is read for up to half of the time.
	longGap       = 400 * time.Millisecond
	busyGapFactor = 4
	minimumGap    = 100 * time.Millisecond
)

// top is the name of the source that holds the loose files and the folder names.
const top = ""

// source is what is read in one go: a folder of the inbox, or its top level.
type source struct {
	name  string
	drops map[Key]Drop
	// stamp is that of the folder itself, which changes when a file is added.
	stamp stamp
	// dirty is set when an event or the stamp shows a change since the last read.
	dirty bool
	// inherited is set for a folder that was there at the start and has not changed.
	inherited bool
	readAt    time.Time
	cost      time.Duration
	watched   map[string]bool
}

// due returns when the source must next be read, and whether a new drop may
// be waiting for that. recheck applies when nothing hints at a change.
func (s *source) due(recheck time.Duration) (at time.Time, urgent bool) {
	earliest := s.readAt.Add(max(minimumGap, s.cost, min(busyGapFactor*s.cost, longGap)))
	at = s.readAt.Add(recheck)
	if s.dirty || s.readAt.IsZero() {
		at, urgent = earliest, true
	}
	for _, drop := range s.drops {
		if !drop.settlesAt.IsZero() && drop.settlesAt.Before(at) {
			at, urgent = drop.settlesAt, true
		}
	}
	return at, s.name == top || urgent && !s.inherited
}

func (s *source) markDirty() {
	s.dirty = true
	s.inherited = false
}

func (s *source) update(listings []Listing, rules Rules, start time.Time) {
	end := time.Now()
	drops := make(map[Key]Drop, len(listings))
	for _, listing := range listings {
		drops[listing.Key] = s.drops[listing.Key].follow(listing, rules, start, end)
	}
	s.drops = drops
	s.readAt, s.cost = end, end.Sub(start)
}
