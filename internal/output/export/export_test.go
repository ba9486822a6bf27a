package export

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

func settingsFor(destination config.Destination) config.Export {
	return config.Export{To: "test", Destinations: map[string]config.Destination{"test": destination}}
}

func writeFile(t *testing.T, path, content string) string {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o750), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func writeSeries(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	testpacs.WriteSeries(t, dir, 2, 8)
	return dir
}

func wantRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if _, refused := errors.AsType[*scan.Refusal](err); !refused || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a refusal holding %q", err, want)
	}
}

// startRecorder answers every request with status, and keeps its Authorization header.
func startRecorder(t *testing.T, status int) (url string, authorizations chan string) {
	t.Helper()
	authorizations = make(chan string, 100)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		authorizations <- r.Header.Get("Authorization")
		w.WriteHeader(status)
	}))
	t.Cleanup(server.Close)
	return server.URL, authorizations
}

func TestADestinationsOwnCredentialsBeatTheEnvironment(t *testing.T) {
	url, authorizations := startRecorder(t, http.StatusNoContent)
	file := writeFile(t, filepath.Join(t.TempDir(), "secret"), "filed\r\n")
	for _, test := range []struct {
		destination               config.Destination
		username, password, token string
		want                      string
	}{
		{want: ""},
		{username: "u", password: "p", want: "Basic dTpw"},
		{token: "t\n", want: "Bearer t"},
		{destination: config.Destination{Username: "u"}, username: "other", password: "p", token: "t", want: "Basic dTpw"},
		{destination: config.Destination{Username: "u", PasswordFile: file}, password: "p", want: "Basic dTpmaWxlZA=="},
		{destination: config.Destination{TokenFile: file}, username: "u", password: "p", token: "t", want: "Bearer filed"},
	} {
		t.Setenv(usernameVariable, test.username)
		t.Setenv(passwordVariable, test.password)
		t.Setenv(tokenVariable, test.token)
		test.destination.URL = url
		if err := Echo(t.Context(), settingsFor(test.destination)); err != nil {
			t.Fatalf("%+v: %v", test, err)
		}
		if got := <-authorizations; got != test.want {
			t.Errorf("%+v sent %q", test, got)
		}
	}
}

func TestCheckFindsFaultsWithoutConnecting(t *testing.T) {
	url, requests := startRecorder(t, http.StatusOK)
	secure := strings.Replace(url, "http", "https", 1)
	missing := filepath.Join(t.TempDir(), "missing")
	junk := writeFile(t, filepath.Join(t.TempDir(), "junk"), "0\x82\x00\x01")
	for want, destination := range map[string]config.Destination{
		"password-file":        {URL: url, Username: "u", PasswordFile: missing},
		passwordVariable:       {URL: url, Username: "u"},
		"token-file":           {URL: url, TokenFile: junk},
		"ca-file " + missing:   {URL: secure, CAFile: missing},
		"convert a DER file":   {URL: secure, ServerCertFile: junk},
		"without a passphrase": {URL: secure, ClientCertFile: junk, ClientKeyFile: junk},
		"does not use TLS":     {URL: url, CAFile: testpacs.NewCertificate(t).CertFile},
		"add --deidentify":     {URL: url, DeidentifiedOnly: true},
	} {
		wantRefusal(t, Check(settingsFor(destination)), want)
	}
	if err := Check(config.Export{To: url}); err != nil || len(requests) > 0 {
		t.Errorf("got %v after %d requests", err, len(requests))
	}
}

func TestASeriesWithAnIdentityNeverLeavesWhenItMustNot(t *testing.T) {
	url, requests := startRecorder(t, http.StatusOK)
	claimed := t.TempDir()
	testpacs.WriteSeriesOf(t, dicomio.Identity{PatientID: "ANON-1", PatientName: "ANON-1", DeidentificationMethod: "trust me"}, claimed, 1, 8)
	damaged := filepath.Dir(writeFile(t, filepath.Join(t.TempDir(), "a.dcm"), "cut"))
	for _, series := range []string{writeSeries(t), claimed, damaged} {
		for _, settings := range []config.Export{
			{To: url, Deidentify: true},
			settingsFor(config.Destination{URL: url, DeidentifiedOnly: true}),
		} {
			_, err := Send(t.Context(), settings, series)
			wantRefusal(t, err, "was sent")
		}
	}
	if len(requests) > 0 {
		t.Errorf("%d requests were made", len(requests))
	}
}

func TestOnceLeavesTheBackoffToTheCaller(t *testing.T) {
	url, requests := startRecorder(t, http.StatusServiceUnavailable)
	result, err := Send(t.Context(), config.Export{To: url}, writeSeries(t), Once())
	if !IsTemporary(err) || result.Stored != 0 || result.Total != 2 || len(requests) != 1 {
		t.Errorf("got %+v and %v after %d requests", result, err, len(requests))
	}
}

func TestErrorsNameNoFileOfTheSeries(t *testing.T) {
	url, _ := startRecorder(t, http.StatusOK)
	series := filepath.Join(t.TempDir(), "PLANTED")
	_, missing := Send(t.Context(), config.Export{To: url}, series)
	writeFile(t, filepath.Join(series, "PLANTED.txt"), "notes")
	_, empty := Send(t.Context(), config.Export{To: url}, series)
	writeFile(t, filepath.Join(series, "PLANTED.dcm"), "cut")
	_, damaged := Send(t.Context(), config.Export{To: url}, series)
	for _, err := range []error{missing, empty, damaged} {
		if err == nil || IsTemporary(err) || strings.Contains(err.Error(), "PLANTED") {
			t.Errorf("got %v", err)
		}
	}
}
