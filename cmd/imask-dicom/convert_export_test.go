package main

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

func TestAFailedExportIsFinishedLaterInTheSourcesStudy(t *testing.T) {
	server, input, outputDir := testpacs.StartOrthanc(t), plantedPerson.imageSeries(t), t.TempDir()
	runProgram(t, exitDone, "send", input, "--to", server.URL)
	sources := server.IDs("instances")
	const wrongPassword = "wrong-password-77e1"
	var printedText string
	run := func(wantCode int, password string, args ...string) printed {
		cmd := program(t, append(args, "--to", server.WebURL)...)
		cmd.Env = append(cmd.Env, "IMASK_PACS_USERNAME="+testpacs.Username, "IMASK_PACS_PASSWORD="+password)
		output := runToEnd(t, wantCode, cmd)
		printedText += output.stdout + output.stderr
		return output
	}

	output := run(exitPartial, wrongPassword, convertArgs(input, outputDir, "--json")...)
	wantText(t, output.stderr, "HTTP 401", "the series is kept")
	written := seriesFolder(parseJSON[convertSummary](t, output.stdout).Scans[0].Dir)
	before := everyByte(t, outputDir)
	wantText(t, run(exitDone, testpacs.Password, convertArgs(input, outputDir)...).stdout, "already there")
	run(exitDone, testpacs.Password, "send", outputDir, "--json")
	if everyByte(t, outputDir) != before {
		t.Error("sending changed the series")
	}

	fetched := t.TempDir()
	for _, id := range server.IDs("instances") {
		if !slices.Contains(sources, id) {
			putFile(t, server.Get("/instances/"+id+"/file"), fetched, id+".dcm")
		}
	}
	_, want := written.read(t)
	if _, got := seriesFolder(fetched).read(t); !slices.EqualFunc(got, want, slices.Equal) {
		t.Error("what was fetched back has other pixels")
	}
	if studies, series := server.IDs("studies"), server.IDs("series"); len(studies) != 1 || len(series) != 2 {
		t.Errorf("Orthanc shows %d series in %d studies, want the source and ours in one", len(series), len(studies))
	}
	for _, password := range []string{wrongPassword, testpacs.Password} {
		encoded := base64.RawStdEncoding.EncodeToString([]byte(testpacs.Username + ":" + password))
		wantNoText(t, "what was printed or written", printedText+before, password, encoded)
	}
}

func TestATokenThatThePACSEchoesIsNotRepeated(t *testing.T) {
	const token = "test-token-41c9"
	url := startWebPACS(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer "+token {
			t.Error("the token was not sent")
		}
		http.Error(w, r.Header.Get("Authorization"), http.StatusBadGateway)
	})
	tokenFile := putFile(t, []byte(token), t.TempDir(), "token")
	settings := putFile(t, fmt.Appendf(nil, "destinations: {lab: {url: %q, token-file: %q, attempts: 1}}", url, tokenFile), t.TempDir(), "site.yaml")
	outputDir := t.TempDir()
	output := runProgram(t, exitPartial, convertArgs(plantedPerson.imageSeries(t), outputDir, "--config", settings, "--to", "lab", "--json")...)
	wantText(t, output.stderr, "HTTP 502")
	wantNoText(t, "what was printed or written", output.stdout+output.stderr+everyByte(t, outputDir), token)
}
