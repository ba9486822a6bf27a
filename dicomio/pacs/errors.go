package pacs

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"time"
)

// IsTemporary reports whether the same request may succeed later, with nothing
// changed on this side: the PACS was down, busy or slow.
func IsTemporary(err error) bool { return failureIn(err).temporary }

// IsDeclined reports whether a temporary error is the answer of a working PACS
// about an instance. Such a status can also mean never, so a caller that waits
// out other temporary errors should give up on this one.
func IsDeclined(err error) bool { return failureIn(err).declined }

// IsUnauthorized reports whether the PACS wants other credentials (HTTP 401).
func IsUnauthorized(err error) bool { return failureIn(err).unauthorized }

// RetryAfter returns the pause that the PACS asked for, up to an hour, or 0.
func RetryAfter(err error) time.Duration { return failureIn(err).retryAfter }

// failure is in our own words. A peer's text could echo a credential or a
// patient's name, so it is kept apart, for Result.Comment.
type failure struct {
	text         string
	comment      string
	temporary    bool
	declined     bool
	unauthorized bool
	retryAfter   time.Duration
}

// failureIn returns the zero value for an error of another kind.
func failureIn(err error) failure {
	if known, ok := errors.AsType[*failure](err); ok {
		return *known
	}
	return failure{}
}

func (f *failure) Error() string { return f.text }

func temporaryf(format string, args ...any) error {
	return &failure{text: fmt.Sprintf(format, args...), temporary: true}
}

func declinedf(format string, args ...any) error {
	return &failure{text: fmt.Sprintf(format, args...), temporary: true, declined: true}
}

func permanentf(format string, args ...any) error {
	return &failure{text: fmt.Sprintf(format, args...)}
}

func malformed(what string) error {
	return permanentf("the PACS sent a malformed reply (%s)", what)
}

// explainNetwork turns an error from a connection to host into a failure.
func explainNetwork(err error, host string, timeout time.Duration) error {
	var (
		known       *failure
		certificate *tls.CertificateVerificationError
		notTLS      tls.RecordHeaderError
		lookup      *net.DNSError
		operation   *net.OpError
	)
	isOperation := errors.As(err, &operation)
	switch {
	case errors.As(err, &known):
		return known
	case errors.As(err, &certificate):
		return permanentf("the certificate of %s is not trusted (%s); check the host name, and which certificates are trusted",
			host, printable(certificate.Err.Error()))
	case errors.As(err, &notTLS), errors.Is(err, http.ErrSchemeMismatch):
		return permanentf("%s does not speak TLS on this port; check the port and the scheme", host)
	case isOperation && operation.Op == "remote error":
		return permanentf("%s refused the TLS connection (%v); check the client certificate", host, operation.Err)
	case errors.As(err, &lookup):
		return temporaryf("cannot look up %s: %s", lookup.Name, lookup.Err)
	case errors.Is(err, os.ErrDeadlineExceeded), errors.Is(err, context.DeadlineExceeded):
		return temporaryf("%s did not answer within %v", host, timeout)
	case isOperation && (operation.Op == "dial" || operation.Op == "proxyconnect"):
		return temporaryf("cannot connect to %s (%v); check that the PACS is running there", host, operation.Err)
	case isOperation, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return temporaryf("%s closed the connection without an answer", host)
	}
	return temporaryf("the exchange with %s broke off or was not understood; check the port and the scheme", host)
}
