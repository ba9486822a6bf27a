// Package pacs sends DICOM files to a PACS by C-STORE or STOW-RS, and tests
// the connection to one.
//
// An instance counts as stored only when the PACS has confirmed it by itself.
// Temporary failures are retried, and every wait has a limit.
package pacs

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"time"
)

const (
	defaultCallingAE  = "IMASK"
	defaultTimeout    = time.Minute
	defaultAttempts   = 5
	defaultFirstPause = time.Second
	maxPause          = time.Minute
)

// Options say how to reach a destination. The zero value is usable.
type Options struct {
	// CallingAE is our own AE title; empty means IMASK.
	CallingAE string
	// TLS configures dicoms:// and https://; nil trusts the system's authorities.
	TLS *tls.Config
	// Username and Password, or else a bearer Token, are for STOW-RS.
	Username, Password, Token string
	// Timeout limits connecting, a stalled upload and each reply; 0 means a minute.
	Timeout time.Duration
	// Attempts is how many attempts in a row may store nothing before Send
	// gives up; 0 means 5.
	Attempts int
	// FirstPause follows a failed attempt, and doubles up to a minute; 0 means a second.
	// A longer Retry-After takes its place.
	FirstPause time.Duration
	// OnRetry, if set, is called before each pause.
	OnRetry func(cause error, pause time.Duration)
}

// Client talks to one destination. It holds no connection between calls, and
// is safe for concurrent use.
type Client struct {
	options  Options
	protocol protocol
}

// protocol is one way of talking to a PACS.
type protocol interface {
	echo(ctx context.Context) error
	// store passes each verdict of the PACS to record. It returns an error
	// when it had to stop before all instances had one.
	store(ctx context.Context, instances []*instance, record func(*instance, verdict)) error
}

// NewClient checks a destination, without connecting to it:
//
//	dicom://AE@HOST:PORT     C-STORE
//	dicoms://AE@HOST:PORT    C-STORE over TLS
//	https://HOST/dicom-web   STOW-RS (also http://)
//
// Credentials in the URL are refused, and errors never quote it.
func NewClient(destination string, options Options) (*Client, error) {
	if options.Timeout < 0 || options.Attempts < 0 || options.FirstPause < 0 {
		return nil, errors.New("the time-out, the attempts and the pause cannot be negative")
	}
	options.Timeout = cmp.Or(options.Timeout, defaultTimeout)
	options.Attempts = cmp.Or(options.Attempts, defaultAttempts)
	options.FirstPause = cmp.Or(options.FirstPause, defaultFirstPause)
	protocol, err := newProtocol(destination, options)
	if err != nil {
		return nil, err
	}
	return &Client{options: options, protocol: protocol}, nil
}

// Echo tests the connection once: by C-ECHO, or for STOW-RS by a search that
// matches no study.
func (c *Client) Echo(ctx context.Context) error {
	err := c.protocol.echo(ctx)
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// Result is what became of one file.
type Result struct {
	Path string
	// InstanceUID is empty when the file could not be read.
	InstanceUID string
	// Err is nil when the PACS confirmed the instance.
	Err error
	// Warning is set when the PACS stored the instance with a reservation.
	Warning string
	// Comment is the PACS's own remark, made printable. It may name the patient.
	Comment string
}

// Send stores the DICOM files at paths and returns one Result for each, in
// order. The error is nil only if all were confirmed; it is temporary if a
// later Send may store more of them. Its text holds no path and no credential.
func (c *Client) Send(ctx context.Context, paths []string) ([]Result, error) {
	results := make([]Result, len(paths))
	var pending []*instance
	for i, path := range paths {
		results[i].Path = path
		if results[i].Err = ctx.Err(); results[i].Err != nil {
			continue
		}
		found, err := describe(&results[i])
		if err != nil {
			results[i].Err = err
			continue
		}
		pending = append(pending, found)
	}
	c.deliver(ctx, pending)
	warnOfRepeats(results)
	return results, summarize(ctx, results)
}

// warnOfRepeats covers a loss that the PACS confirms as a success.
func warnOfRepeats(results []Result) {
	stored := map[string]bool{}
	for i, result := range results {
		if result.Err != nil {
			continue
		}
		if stored[result.InstanceUID] {
			results[i].Warning = "an earlier file has the same instance UID, and the PACS keeps only one of them"
		}
		stored[result.InstanceUID] = true
	}
}

func summarize(ctx context.Context, results []Result) error {
	var cause error
	failed := 0
	for _, result := range results {
		if result.Err == nil {
			continue
		}
		failed++
		if cause == nil || IsTemporary(result.Err) && !IsTemporary(cause) || RetryAfter(result.Err) > RetryAfter(cause) {
			cause = result.Err
		}
	}
	if failed == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d instances were not stored: %w", failed, len(results), cmp.Or(ctx.Err(), cause))
}
