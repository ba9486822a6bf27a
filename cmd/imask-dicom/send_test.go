package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

func startWebPACS(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func wantNoText(t *testing.T, where, text string, secrets ...string) {
	t.Helper()
	for _, secret := range secrets {
		if strings.Contains(strings.ToUpper(text), strings.ToUpper(secret)) {
			t.Errorf("%q is in %s", secret, where)
		}
	}
}

func TestSendFindsTheSeriesBelowAFolder(t *testing.T) {
	server, root := testpacs.StartStoreSCP(t), t.TempDir()
	testpacs.WriteSeries(t, filepath.Join(root, "a"), 2, 8)
	last := testpacs.WriteSeries(t, filepath.Join(root, "b", "c"), 3, 8)[2]
	wantText(t, runProgram(t, exitDone, "echo", "--to", server.URL).stdout, "answers")
	for range 2 {
		wantText(t, runProgram(t, exitDone, "send", root, "--to", server.URL).stdout, "a: 2 of 2", "c: 3 of 3")
	}
	if files := server.Files(); len(files) != 5 {
		t.Errorf("the PACS holds %v", files)
	}

	// An odd length never ends between two elements.
	if err := os.Truncate(last, 501); err != nil {
		t.Fatal(err)
	}
	wantText(t, runProgram(t, exitPartial, "send", root, "--to", server.URL).stdout, "c: 2 of 3", "0002.dcm: the file cannot be read")
	sent := parseJSON[sendReport](t, runProgram(t, exitPartial, "send", root, "--to", server.URL, "--json").stdout)
	if instances := sent.Series[1].Instances; sent.Version != 1 || !instances[1].Stored || instances[2].Stored {
		t.Errorf("--json gave %+v", sent)
	}
}

func TestSendRefusesBeforeItConnects(t *testing.T) {
	url := startWebPACS(t, func(http.ResponseWriter, *http.Request) { t.Error("it connected") })
	series := t.TempDir()
	testpacs.WriteSeries(t, series, 1, 8)
	for want, args := range map[string][]string{
		"no destination is set":     {"send", series},
		"give --to":                 {"echo"},
		"neither a URL":             {"echo", "--to", "research"},
		"must not hold credentials": {"send", series, "--to", strings.Replace(url, "//", "//user:SECRET@", 1)},
		"holds no DICOM file":       {"send", t.TempDir(), "--to", url},
		"no such file":              {"send", filepath.Join(series, "missing"), "--to", url},
		"was not de-identified":     {"send", series, "--to", url, "--deidentify"},
	} {
		output := runProgram(t, exitRefused, args...)
		wantText(t, output.stderr, want)
		wantNoText(t, "the output", output.stdout+output.stderr, "SECRET")
	}
}

func TestSendWaitsForABusyPACSOnlyOnce(t *testing.T) {
	var requests atomic.Int64
	url := startWebPACS(t, func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		w.WriteHeader(http.StatusServiceUnavailable)
	})
	root := t.TempDir()
	for _, name := range []string{"a", "b", "c"} {
		testpacs.WriteSeries(t, filepath.Join(root, name), 1, 8)
	}
	settings := putFile(t, fmt.Appendf(nil, "to: lab\ndestinations: {lab: {url: %q, attempts: 2}}", url), t.TempDir(), "site.yaml")
	output := runProgram(t, exitFailure, "send", root, "--config", settings)
	wantText(t, output.stderr, "trying again in 1s", "3 of 3 series failed", "HTTP 503")
	if got := requests.Load(); got != 2+1+1 {
		t.Errorf("it made %d requests, want 4", got)
	}
}

func TestAnInterruptEndsASendThatStalls(t *testing.T) {
	arrived := make(chan struct{})
	url := startWebPACS(t, func(http.ResponseWriter, *http.Request) {
		close(arrived)
		<-t.Context().Done()
	})
	cmd := program(t, "send", testpacs.WriteSeries(t, t.TempDir(), 1, 8)[0], "--to", url)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	<-arrived
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitInterrupted {
		t.Errorf("it ended with %v", err)
	}
}
