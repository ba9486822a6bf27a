package drop

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"hash"
	"io/fs"
)

// Listing is what a drop held at one moment.
type Listing struct {
	Key Key
	// ID follows from the key and from the names, sizes and times of the files.
	ID string
	// Shape leaves the times out, because each kind of mount rounds them its own way.
	Shape string
	// Names are relative to the drop, with forward slashes.
	Names     []string
	SizeBytes int64
	// Problem is nil unless the drop cannot be used as it is.
	Problem *Problem

	// activity also follows ignored files, whose growth shows a copy in progress.
	activity string
	marker   markerState
}

// Problem is why a drop cannot be reconstructed.
type Problem struct {
	// Summary holds no file name.
	Summary string `json:"summary"`
	Detail  string `json:"detail,omitempty"`
}

type markerState int

const (
	noMarker markerState = iota
	// A stale marker is older than another file, so it does not vouch for the
	// drop: it was copied along with the data, or more data followed it.
	staleMarker
	freshMarker
)

// idLength makes a collision unlikely among billions of drops.
const idLength = 16

// stamp is what tells one version of a file from the next.
type stamp struct {
	sizeBytes  int64
	modifiedNS int64
	// changedNS cannot be set back by a copy that preserves times.
	changedNS int64
}

func stampOf(info fs.FileInfo) stamp {
	return stamp{info.Size(), info.ModTime().UnixNano(), changeTimeNS(info)}
}

// builder assembles a Listing from files given in a repeatable order.
type builder struct {
	listing  Listing
	content  hash.Hash
	shape    hash.Hash
	ignored  hash.Hash
	newestNS int64
	marker   *stamp
}

func newBuilder(key Key) *builder {
	b := &builder{listing: Listing{Key: key}, content: sha256.New(), shape: sha256.New(), ignored: sha256.New()}
	hashFile(b.content, string(key), stamp{})
	return b
}

func (b *builder) addFile(name string, s stamp) {
	b.listing.Names = append(b.listing.Names, name)
	b.listing.SizeBytes += s.sizeBytes
	b.newestNS = max(b.newestNS, s.changedNS)
	hashFile(b.content, name, s)
	hashFile(b.shape, name, stamp{sizeBytes: s.sizeBytes})
}

func (b *builder) addIgnored(name string, s stamp) {
	b.newestNS = max(b.newestNS, s.changedNS)
	hashFile(b.ignored, name, s)
}

func (b *builder) addMarker(name string, s stamp) {
	b.marker = &s
	hashFile(b.ignored, name, s)
}

// addProblem reports the first problem only, but lets each change the ID.
func (b *builder) addProblem(summary, detail string) {
	if b.listing.Problem == nil {
		b.listing.Problem = &Problem{Summary: summary, Detail: detail}
	}
	hashFile(b.content, detail, stamp{})
}

func (b *builder) finish() Listing {
	b.listing.ID = hex.EncodeToString(b.content.Sum(nil))[:idLength]
	b.listing.Shape = hex.EncodeToString(b.shape.Sum(nil))[:idLength]
	b.listing.activity = b.listing.ID + string(b.ignored.Sum(nil))
	switch {
	case b.marker == nil:
		b.listing.marker = noMarker
	case b.marker.changedNS < b.newestNS:
		b.listing.marker = staleMarker
	default:
		b.listing.marker = freshMarker
	}
	return b.listing
}

func hashFile(h hash.Hash, name string, s stamp) {
	record := append([]byte(name), 0)
	for _, number := range []int64{s.sizeBytes, s.modifiedNS, s.changedNS} {
		record = binary.AppendVarint(record, number)
	}
	h.Write(record)
}
