package queue

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/imask-dicom/imask-dicom/config"
)

// ErrSettings is wrapped by errors that only other settings can cure.
var ErrSettings = errors.New("check the nats settings")

func connect(settings config.Watch, log *slog.Logger) (*nats.Conn, error) {
	options := []nats.Option{
		nats.Name("imask-dicom"), nats.NoEcho(), logErrors(log),
		// By default the client gives up after 60 tries, and needs minutes to miss a silent server.
		nats.MaxReconnects(-1), nats.PingInterval(20 * time.Second), nats.Timeout(10 * time.Second),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("lost the NATS server", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("the NATS server is back") }),
	}
	if settings.NATSCredsFile != "" {
		options = append(options, nats.UserCredentials(settings.NATSCredsFile))
	}
	if settings.NATSCAFile != "" {
		options = append(options, nats.RootCAs(settings.NATSCAFile))
	}
	if settings.NATSCertFile != "" {
		options = append(options, nats.ClientCert(settings.NATSCertFile, settings.NATSKeyFile))
	}
	if err := check(settings, options); err != nil {
		return nil, fmt.Errorf("%v; %w", err, ErrSettings)
	}
	connection, err := nats.Connect(settings.NATS, options...)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case untrusted, errors.Is(err, nats.ErrAuthorization), errors.Is(err, nats.ErrSecureConnWanted):
		return nil, fmt.Errorf("cannot join the NATS server: %v; %w", err, ErrSettings)
	case err != nil:
		return nil, fmt.Errorf("cannot reach the NATS server: %w", err)
	}
	return connection, nil
}

// check never quotes the URL, which may hold a password.
func check(settings config.Watch, options []nats.Option) error {
	for address := range strings.SplitSeq(settings.NATS, ",") {
		if address = strings.TrimSpace(address); !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		if parsed, err := url.Parse(address); err != nil || parsed.Hostname() == "" || strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return errors.New("a NATS URL looks like nats://HOST:4222 or tls://USER:PASSWORD@HOST:4222, with special characters percent-encoded")
		}
	}
	if settings.NATSCredsFile != "" {
		if _, err := os.Stat(settings.NATSCredsFile); err != nil {
			return err
		}
	}
	trial := nats.GetDefaultOptions()
	for _, option := range options {
		if err := option(&trial); err != nil {
			return err
		}
	}
	return nil
}

// logErrors replaces the client's habit of printing to standard error.
func logErrors(log *slog.Logger) nats.Option {
	return nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS", "error", err) })
}
