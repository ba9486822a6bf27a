package export

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio/pacs"
)

const (
	defaultAttempts = 5
	// sameTokenPause outlasts a fault of the server that checks tokens, without flooding it.
	sameTokenPause = 15 * time.Minute
)

var (
	errNoToken     = errors.New("token-file is empty or cannot be read; the export goes on when it holds a token")
	errAwaitsToken = errors.New("the PACS does not accept the token (HTTP 401); the export goes on when token-file has changed")
)

// Sender sends for a service, which calls it again and again with pauses of its
// own. It tells a PACS that is away, and is waited for, from one that keeps
// refusing a series. It is not safe for concurrent use.
type Sender struct {
	settings   config.Export
	setbacks   map[string]setback
	seriesSent int
	// refused are the credentials that last got a 401.
	refused   credentials
	refusedAt time.Time
}

// setback is the latest failed attempt at a series.
type setback struct {
	stored int
	// refusals counts the attempts in a row that a working PACS turned down.
	refusals int
	// start moves past an instance that may be what breaks the exchange.
	start int
	// seriesSent is the Sender's at the time.
	seriesSent int
}

// Failure says why a series was not stored, and what should follow.
type Failure struct {
	// Cause names no patient, file or credential.
	Cause error
	// Remark is in the PACS's own words, and may name a patient.
	Remark string
	// Final is set when trying again is of no use.
	Final bool
	// Pause is the least that the PACS asked for.
	Pause time.Duration
}

// NewSender does not connect.
func NewSender(settings config.Export) *Sender {
	return &Sender{settings: settings, setbacks: map[string]setback{}}
}

// Send makes one attempt, and returns nil if the PACS confirmed the whole series.
func (s *Sender) Send(ctx context.Context, series string) *Failure {
	used := currentCredentials(s.settings)
	destination, _ := s.settings.Destination() // sendFrom reports its faults.
	switch {
	case destination.TokenFile != "" && used.token == "":
		// A file that is being rewritten is empty for a moment.
		return &Failure{Cause: errNoToken}
	case used.token != "" && used == s.refused && time.Since(s.refusedAt) < sameTokenPause:
		return &Failure{Cause: errAwaitsToken}
	}
	s.refused = credentials{}
	before, hasFailed := s.setbacks[series]
	delete(s.setbacks, series)
	result, err := sendFrom(ctx, s.settings, series, before.start, Once())
	if err == nil {
		s.seriesSent++
		return nil
	}
	if result.lacksCredentials() && used.token != "" {
		s.refused, s.refusedAt = used, time.Now()
		return &Failure{Cause: errAwaitsToken}
	}
	failure := &Failure{Cause: err, Remark: result.Remark(), Final: !IsTemporary(err), Pause: pacs.RetryAfter(err)}
	if failure.Final {
		return failure
	}
	now := setback{stored: result.Stored, start: before.start, seriesSent: s.seriesSent}
	if result.Stored <= before.stored {
		now.refusals = before.refusals
	}
	if result.Stored == 0 {
		now.start++
	}
	// A PACS that takes other series, or the same part of this one each time, is not away.
	takesOthers := hasFailed && s.seriesSent > before.seriesSent || result.Stored > 0 && result.Stored == before.stored
	if pacs.IsDeclined(err) || takesOthers && failure.Pause == 0 {
		now.refusals++
	}
	if now.refusals >= cmp.Or(destination.Attempts, defaultAttempts) {
		failure.Cause, failure.Final = fmt.Errorf("given up after %d attempts: %w", now.refusals, err), true
	} else {
		s.setbacks[series] = now
	}
	return failure
}
