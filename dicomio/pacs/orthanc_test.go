package pacs

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

var orthancAccount = Options{Username: testpacs.Username, Password: testpacs.Password}

func fetchAll(t *testing.T, server *testpacs.Orthanc) []string {
	t.Helper()
	dir := t.TempDir()
	var paths []string
	for _, id := range server.IDs("instances") {
		paths = append(paths, filepath.Join(dir, id))
		writeFile(t, filepath.Join(dir, id), server.Get("/instances/"+id+"/file"))
	}
	return paths
}

func TestOrthancStoresByBothProtocols(t *testing.T) {
	server := testpacs.StartOrthanc(t)
	var sent []string
	for destination, options := range map[string]Options{server.URL: {}, server.WebURL: orthancAccount} {
		client := newTestClient(t, destination, options)
		outcome{}.check(t, client.Echo(t.Context()))
		paths := testpacs.WriteSeries(t, t.TempDir(), maxBatchInstances+3, 32)
		mustSend(t, client, paths)
		mustSend(t, client, paths[:3])
		sent = append(sent, paths...)
	}
	checkSameImages(t, sent, fetchAll(t, server))

	var studies []struct {
		MainDicomTags struct{ StudyInstanceUID string }
		Series        []string
	}
	if err := json.Unmarshal(server.Get("/studies?expand"), &studies); err != nil {
		t.Fatal(err)
	}
	if len(studies) != 1 || studies[0].MainDicomTags.StudyInstanceUID != testpacs.StudyUID || len(studies[0].Series) != 2 {
		t.Errorf("Orthanc shows %+v, want two series in the study %s", studies, testpacs.StudyUID)
	}
}

func TestOrthancRefusals(t *testing.T) {
	skipIfShort(t)
	server := testpacs.StartOrthanc(t)
	// These are more than the socket holds, so Orthanc answers in mid-upload.
	paths := testpacs.WriteSeries(t, t.TempDir(), 15, 512)
	for name, test := range map[string]struct {
		destination string
		options     Options
		want        outcome
	}{
		"called AE":      {strings.Replace(server.URL, "ORTHANC", "OTHER", 1), Options{}, permanent(`its AE title is not "OTHER"`)},
		"calling AE":     {server.URL, Options{CallingAE: "STRANGER"}, permanent(`calling AE title "STRANGER"`)},
		"no password":    {server.WebURL, Options{}, permanent("HTTP 401")},
		"wrong password": {server.WebURL, Options{Username: testpacs.Username, Password: "wrong"}, permanent("HTTP 401")},
		"wrong path":     {server.WebURL + "-not", orthancAccount, permanent("DICOMweb root")},
	} {
		t.Run(name, func(t *testing.T) {
			client := newTestClient(t, test.destination, test.options)
			test.want.check(t, client.Echo(t.Context()))
			_, err := client.Send(t.Context(), paths)
			test.want.check(t, err)
		})
	}
	if ids := server.IDs("instances"); len(ids) > 0 {
		t.Errorf("Orthanc stored %d instances", len(ids))
	}
}
