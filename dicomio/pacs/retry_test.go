package pacs

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

func TestPausesDoubleUntilTheAttemptsAreSpent(t *testing.T) {
	var pauses []time.Duration
	options := Options{Attempts: 4, OnRetry: func(_ error, pause time.Duration) { pauses = append(pauses, pause) }}
	destination := startPeer(t, func(p *peer) { p.write(abortPDU()) })
	_, err := newTestClient(t, destination, options).Send(t.Context(), testpacs.WriteSeries(t, t.TempDir(), 2, 8))
	temporary("2 of 2 instances were not stored").check(t, err)
	if want := []time.Duration{time.Millisecond, 2 * time.Millisecond, 4 * time.Millisecond}; !slices.Equal(pauses, want) {
		t.Errorf("paused %v, want %v", pauses, want)
	}
}

func TestProgressRenewsTheAttempts(t *testing.T) {
	destination := startPeer(t, func(p *peer) {
		p.accept(0)
		asked, _, _ := p.receive()
		p.write(append(successPDU(asked), abortPDU()...))
	})
	mustSend(t, newTestClient(t, destination, Options{Attempts: 1}), testpacs.WriteSeries(t, t.TempDir(), 6, 8))
}

func TestOneBadInstanceDoesNotHoldUpTheRest(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 4, 8)
	refused, _ := readImage(t, paths[1])
	aborting, _ := readImage(t, paths[0])
	destination := startPeer(t, func(p *peer) {
		p.accept(0)
		p.serve(func(asked request) []byte {
			switch asked.instanceUID {
			case aborting:
				return abortPDU()
			case refused:
				return replyPDU(asked, 0xC000)
			}
			return successPDU(asked)
		})
	})
	results, err := newTestClient(t, destination, Options{}).Send(t.Context(), paths)
	temporary("2 of 4").check(t, err)
	for i, want := range []outcome{temporary("aborted"), permanent("C000"), {}, {}} {
		want.check(t, results[i].Err)
	}
}

func TestAFileCutShortIsNeverSent(t *testing.T) {
	path := testpacs.WriteSeries(t, t.TempDir(), 1, 4)[0]
	for size := len(readFile(t, path)) - 1; size >= 0; size-- {
		if err := os.Truncate(path, int64(size)); err != nil {
			t.Fatal(err)
		}
		if _, err := describe(&Result{Path: path}); err == nil || IsTemporary(err) {
			t.Fatalf("cut to %d bytes, it gave %v", size, err)
		}
	}
}

func TestAMissingFileFailsAloneAndIsNotNamed(t *testing.T) {
	paths := append(testpacs.WriteSeries(t, t.TempDir(), 1, 8), "TEST-NAME.dcm")
	destination := startPeer(t, func(p *peer) {
		p.accept(0)
		p.serve(successPDU)
	})
	results, err := newTestClient(t, destination, Options{}).Send(t.Context(), paths)
	permanent("1 of 2 instances were not stored: the file cannot be read").check(t, err)
	if results[0].Err != nil || strings.Contains(err.Error(), "TEST-NAME") {
		t.Errorf("got %+v and %v", results, err)
	}
}

func TestTwoFilesWithOneUIDAreReported(t *testing.T) {
	destination := startPeer(t, func(p *peer) {
		p.accept(0)
		p.serve(successPDU)
	})
	paths := testpacs.WriteSeries(t, t.TempDir(), 2, 8)
	results := mustSend(t, newTestClient(t, destination, Options{}), append(paths, paths[0]))
	if results[0].Warning+results[1].Warning != "" || !strings.Contains(results[2].Warning, "same instance UID") {
		t.Errorf("got %+v", results)
	}
}
