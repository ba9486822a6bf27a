package export

import (
	"crypto/tls"
	"io"
	"log"
	"net"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

var loopback = net.IPv4(127, 0, 0, 1)

// checkTLS tries a server that shows the certificate server, and demands the certificate client.
func checkTLS(t *testing.T, address string, server, client testpacs.Certificate, stored func() int) {
	t.Helper()
	stranger := testpacs.NewCertificate(t, loopback)
	send := func(destination config.Destination, own testpacs.Certificate) error {
		destination.URL, destination.ClientCertFile, destination.ClientKeyFile = address, own.CertFile, own.KeyFile
		_, err := Send(t.Context(), settingsFor(destination), writeSeries(t), Once())
		return err
	}
	trusting := config.Destination{CAFile: server.CertFile}
	for name, refused := range map[string]struct {
		err  error
		want string
	}{
		"system's authorities":  {send(config.Destination{}, client), "is not trusted"},
		"another authority":     {send(config.Destination{CAFile: stranger.CertFile}, client), "is not trusted"},
		"another pinned":        {send(config.Destination{ServerCertFile: stranger.CertFile}, client), "not the one in server-cert-file"},
		"no client certificate": {send(trusting, testpacs.Certificate{}), "check the client certificate"},
		"unknown client":        {send(trusting, stranger), "check the client certificate"},
	} {
		if refused.err == nil || IsTemporary(refused.err) || !strings.Contains(refused.err.Error(), refused.want) {
			t.Errorf("%s: got %v, want %q", name, refused.err, refused.want)
		}
	}
	if stored() != 0 {
		t.Errorf("%d instances were stored without trust", stored())
	}
	for _, destination := range []config.Destination{trusting, {ServerCertFile: server.CertFile}} {
		if err := send(destination, client); err != nil {
			t.Error(err)
		}
	}
	if stored() != 4 {
		t.Errorf("%d instances were stored, want 4", stored())
	}
}

func startSecureStoreSCP(t *testing.T, own testpacs.Certificate, options ...string) *testpacs.StoreSCP {
	t.Helper()
	server := testpacs.StartStoreSCP(t, append([]string{"--enable-tls", own.KeyFile, own.CertFile}, options...)...)
	server.URL = strings.Replace(server.URL, "dicom:", "dicoms:", 1)
	return server
}

func TestStoreSCPOverTLS(t *testing.T) {
	own, client := testpacs.NewCertificate(t, loopback), testpacs.NewCertificate(t)
	server := startSecureStoreSCP(t, own, "--add-cert-file", client.CertFile)
	checkTLS(t, server.URL, own, client, func() int { return len(server.Files()) })
}

func TestOrthancBehindATLSProxy(t *testing.T) {
	own, client := testpacs.NewCertificate(t, loopback), testpacs.NewCertificate(t)
	server := testpacs.StartOrthanc(t)
	target, err := url.Parse(server.WebURL)
	if err != nil {
		t.Fatal(err)
	}
	files, err := loadTLS(config.Destination{CAFile: client.CertFile, ClientCertFile: own.CertFile, ClientKeyFile: own.KeyFile})
	if err != nil {
		t.Fatal(err)
	}
	proxy := httptest.NewUnstartedServer(httputil.NewSingleHostReverseProxy(target))
	proxy.TLS = &tls.Config{Certificates: files.Certificates, ClientCAs: files.RootCAs, ClientAuth: tls.RequireAndVerifyClientCert}
	proxy.Config.ErrorLog = log.New(io.Discard, "", 0)
	proxy.StartTLS()
	defer proxy.Close()
	t.Setenv(usernameVariable, testpacs.Username)
	t.Setenv(passwordVariable, testpacs.Password)
	checkTLS(t, proxy.URL, own, client, func() int { return len(server.IDs("instances")) })
}

func TestACertificateThatNamesNoHostMustBePinned(t *testing.T) {
	own := testpacs.NewCertificate(t)
	server := startSecureStoreSCP(t, own, "--ignore-peer-cert")
	err := Echo(t.Context(), settingsFor(config.Destination{URL: server.URL, CAFile: own.CertFile}))
	if err == nil || !strings.Contains(err.Error(), "check the host name") {
		t.Errorf("as an authority, it gave %v", err)
	}
	if err := Echo(t.Context(), settingsFor(config.Destination{URL: server.URL, ServerCertFile: own.CertFile})); err != nil {
		t.Error(err)
	}
}
