package export

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
)

const maxPEMBytes = 4 << 20

// loadTLS returns nil for a destination that names no certificate.
func loadTLS(destination config.Destination) (*tls.Config, error) {
	if destination.CAFile+destination.ServerCertFile+destination.ClientCertFile == "" {
		return nil, nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	if destination.CAFile != "" {
		authorities, err := readCertificates(destination.CAFile)
		if err != nil {
			return nil, fmt.Errorf("ca-file %s: %w", destination.CAFile, err)
		}
		settings.RootCAs = x509.NewCertPool()
		for _, authority := range authorities {
			settings.RootCAs.AddCert(authority)
		}
	}
	if destination.ServerCertFile != "" {
		pinned, err := readCertificates(destination.ServerCertFile)
		if err != nil {
			return nil, fmt.Errorf("server-cert-file %s: %w", destination.ServerCertFile, err)
		}
		trustOnly(settings, pinned)
	}
	if destination.ClientCertFile != "" {
		pair, err := readKeyPair(destination.ClientCertFile, destination.ClientKeyFile)
		if err != nil {
			return nil, fmt.Errorf("client-cert-file %s and client-key-file %s must be PEM, without a passphrase: %w",
				destination.ClientCertFile, destination.ClientKeyFile, err)
		}
		settings.Certificates = []tls.Certificate{pair}
	}
	return settings, nil
}

// trustOnly serves the many PACS whose self-signed certificate names no host,
// without giving up on knowing who answers.
func trustOnly(settings *tls.Config, pinned []*x509.Certificate) {
	settings.InsecureSkipVerify = true //nolint:gosec // VerifyConnection takes over.
	settings.VerifyConnection = func(state tls.ConnectionState) error {
		if slices.ContainsFunc(pinned, state.PeerCertificates[0].Equal) {
			return nil
		}
		return &tls.CertificateVerificationError{Err: errors.New("it is not the one in server-cert-file")}
	}
}

func readCertificates(path string) ([]*x509.Certificate, error) {
	const remedy = "convert a DER file with: openssl x509 -inform der -in FILE -out FILE.pem"
	text, err := usertext.ReadFile(path, maxPEMBytes)
	if err != nil && !errors.Is(err, usertext.ErrNotText) {
		return nil, fault.WithoutPath(err)
	}
	var certificates []*x509.Certificate
	for block, rest := pem.Decode([]byte(text)); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "CERTIFICATE" {
			continue
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, err
		}
		certificates = append(certificates, certificate)
	}
	if len(certificates) == 0 {
		return nil, errors.New("it holds no PEM certificate; " + remedy)
	}
	return certificates, nil
}

func readKeyPair(certificatePath, keyPath string) (tls.Certificate, error) {
	certificate, certificateErr := usertext.ReadFile(certificatePath, maxPEMBytes)
	key, keyErr := usertext.ReadFile(keyPath, maxPEMBytes)
	if err := errors.Join(certificateErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair([]byte(certificate), []byte(key))
}
