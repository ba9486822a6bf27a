package pacs

import (
	"context"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

type restartable interface {
	Start()
	Stop()
}

// interrupted calls a function once a number of instances have been judged.
type interrupted struct {
	protocol
	countdown int
	interrupt func()
}

func (p *interrupted) store(ctx context.Context, instances []*instance, record func(*instance, verdict)) error {
	return p.protocol.store(ctx, instances, func(sent *instance, v verdict) {
		record(sent, v)
		if p.countdown--; p.countdown == 0 {
			p.interrupt()
		}
	})
}

// sendAcrossRestart kills the server in mid-series, and starts it after two failed attempts.
func sendAcrossRestart(t *testing.T, server restartable, destination string, options Options) []string {
	t.Helper()
	paths := testpacs.WriteSeries(t, t.TempDir(), maxBatchInstances+8, 32)
	retries := 0
	options.Attempts = 5
	options.OnRetry = func(error, time.Duration) {
		if retries++; retries == 2 {
			server.Start()
		}
	}
	client := newTestClient(t, destination, options)
	client.protocol = &interrupted{protocol: client.protocol, countdown: len(paths) / 2, interrupt: server.Stop}
	mustSend(t, client, paths)
	if retries < 2 {
		t.Errorf("the kill caused %d retries", retries)
	}
	return paths
}

func TestEveryInstanceArrivesOnceAcrossARestart(t *testing.T) {
	skipIfShort(t)
	t.Run("storescp", func(t *testing.T) {
		// With unique names, a repeated instance would show as an extra file.
		server := testpacs.StartStoreSCP(t, "--unique-filenames")
		paths := sendAcrossRestart(t, server, server.URL, Options{})
		checkSameImages(t, paths, server.Files())
	})
	t.Run("Orthanc C-STORE", func(t *testing.T) {
		server := testpacs.StartOrthanc(t)
		paths := sendAcrossRestart(t, server, server.URL, Options{})
		checkSameImages(t, paths, fetchAll(t, server))
	})
	t.Run("Orthanc STOW-RS", func(t *testing.T) {
		server := testpacs.StartOrthanc(t)
		paths := sendAcrossRestart(t, server, server.WebURL, orthancAccount)
		checkSameImages(t, paths, fetchAll(t, server))
	})
}
