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
func IsTemporary(err error) bool {
	var known *failure
	return errors.As(err, &known) && known.temporary
}

// failure is in our own words. A peer's text could echo a credential or a
// patient's name, so none of it is quoted.
type failure struct {
	text      string
	temporary bool
}

func (f *failure) Error() string { return f.text }

func temporaryf(format string, args ...any) error {
	return &failure{text: fmt.Sprintf(format, args...), temporary: true}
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
