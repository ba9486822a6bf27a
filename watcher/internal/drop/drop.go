package drop

import "time"

// markerQuiet is how long a marked drop must stay unchanged, in case the
// marker is only the latest file of a copy that is still running.
const markerQuiet = time.Second

// Rules say when a drop is complete.
type Rules struct {
	Settle        time.Duration
	RequireMarker bool
	// Poll is how often the inbox is checked without waiting for an event.
	Poll time.Duration
}

// Drop is the latest that is known of a drop.
type Drop struct {
	Key       Key
	ID        string
	Shape     string
	Files     int
	SizeBytes int64
	Problem   *Problem
	// Complete is set once the drop may be reconstructed.
	Complete bool
	// NeedsMarker is set while a required marker is missing.
	NeedsMarker bool
	// Marked is set when a marker vouches for every file.
	Marked bool
	// ChangedAt is when a change was last seen. It is on this machine's clock,
	// because neither a file server's clock nor a copy's file times can be trusted.
	ChangedAt time.Time

	activity string
	// settlesAt is when the drop must be read again to prove it quiet, or zero.
	settlesAt time.Time
}

// IsSettled tells whether the drop has been quiet for long enough to be judged.
func (d Drop) IsSettled() bool { return d.settlesAt.IsZero() }

// IsEmpty tells whether the drop holds nothing to reconstruct or to complain of.
func (d Drop) IsEmpty() bool { return d.Files == 0 && d.Problem == nil }

// follow returns the drop as a listing, read between start and end, shows it.
func (d Drop) follow(listing Listing, rules Rules, start, end time.Time) Drop {
	next := Drop{
		Key:         listing.Key,
		ID:          listing.ID,
		Shape:       listing.Shape,
		Files:       len(listing.Names),
		SizeBytes:   listing.SizeBytes,
		Problem:     listing.Problem,
		NeedsMarker: rules.RequireMarker && listing.marker == noMarker,
		Marked:      listing.marker == freshMarker,
		ChangedAt:   d.ChangedAt,
		activity:    listing.activity,
	}
	if next.activity != d.activity {
		next.ChangedAt = end
	}
	quiet := rules.Settle
	if next.Marked {
		quiet = min(quiet, markerQuiet)
	}
	if settlesAt := next.ChangedAt.Add(quiet); start.Before(settlesAt) {
		next.settlesAt = settlesAt
		return next
	}
	// A new folder stays empty until someone fills it.
	next.Complete = !next.NeedsMarker && (!next.IsEmpty() || listing.marker != noMarker)
	return next
}
