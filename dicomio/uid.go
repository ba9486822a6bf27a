package dicomio

import (
	"crypto/sha256"
	"encoding/binary"
	"math/big"
	"regexp"
	"strings"
)

// The first two numbers are bounded as in any object identifier.
var uidForm = regexp.MustCompile(`^(1\.[1-3]?[0-9]|2\.(0|[1-9][0-9]*))(\.(0|[1-9][0-9]*))+$`)

// NewUID returns a UID that depends only on parts. It is a version 8 UUID
// under the root 2.25 (PS3.5 B.2).
func NewUID(parts ...string) string {
	var message []byte
	for _, part := range parts {
		message = append(binary.BigEndian.AppendUint64(message, uint64(len(part))), part...)
	}
	sum := sha256.Sum256(message)
	uuid := sum[:16]
	uuid[6] = uuid[6]&0x0F | 0x80
	uuid[8] = uuid[8]&0x3F | 0x80
	return "2.25." + new(big.Int).SetBytes(uuid).String()
}

func isValidUID(uid string) bool {
	const maxUIDBytes = 64
	// Validators refuse the root that is set aside for examples.
	return len(uid) <= maxUIDBytes && uidForm.MatchString(uid) && !strings.HasPrefix(uid, "2.999")
}

// validUID replaces an invalid UID by one that follows from it, so that series
// which shared it still do. An empty one follows from the fallback.
func validUID(uid string, fallback ...string) string {
	switch {
	case isValidUID(uid):
		return uid
	case uid != "":
		return NewUID("replacement", uid)
	}
	return NewUID(fallback...)
}
