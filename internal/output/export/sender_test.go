package export

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/config"
)

// startArchive passes each upload's UIDs to answer.
func startArchive(t *testing.T, answer func(w http.ResponseWriter, r *http.Request, uids []string)) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		var uids []string
		for _, file := range strings.Split(string(body), "DICM")[1:] {
			uids = append(uids, regexp.MustCompile(`2\.25\.\d+`).FindString(file))
		}
		answer(w, r, uids)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func listUnder(w io.Writer, sequence, more string, uids []string) {
	items := make([]string, len(uids))
	for i, uid := range uids {
		items[i] = fmt.Sprintf(`{%s"00081155":{"Value":[%q]}}`, more, uid)
	}
	fmt.Fprintf(w, `{%q:{"Value":[%s]}}`, sequence, strings.Join(items, ","))
}

func TestOnlyAPACSThatKeepsRefusingIsGivenUpOn(t *testing.T) {
	var first atomic.Value
	for name, test := range map[string]struct {
		answer func(http.ResponseWriter, []string)
		// finalAt counts the attempts, and is 0 for never.
		finalAt int
		remark  string
		pause   time.Duration
	}{
		"processing failure": {func(w http.ResponseWriter, uids []string) {
			w.WriteHeader(http.StatusConflict)
			listUnder(w, "00081198", `"00081197":{"Value":[272]},"00090097":{"Value":["checksum mismatch"]},`, uids)
		}, 3, "checksum mismatch", 0},
		"patient conflict": {func(w http.ResponseWriter, uids []string) {
			w.WriteHeader(http.StatusConflict)
			listUnder(w, "00081198", `"00081197":{"Value":[42872]},`, uids)
		}, 1, "", 0},
		"one file breaks it": {func(w http.ResponseWriter, uids []string) {
			if first.CompareAndSwap(nil, uids[0]); slices.Contains(uids, first.Load().(string)) {
				http.Error(w, "null pointer", http.StatusInternalServerError)
				return
			}
			listUnder(w, "00081199", "", uids)
		}, 5, "null pointer", 0},
		"away": {func(w http.ResponseWriter, _ []string) {
			w.Header().Set("Retry-After", "90")
			w.WriteHeader(http.StatusServiceUnavailable)
		}, 0, "", 90 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := startArchive(t, func(w http.ResponseWriter, _ *http.Request, uids []string) { test.answer(w, uids) })
			sender, series := NewSender(settingsFor(config.Destination{URL: url, Attempts: 3})), writeSeries(t)
			for attempt := 1; attempt <= 8; attempt++ {
				failure := sender.Send(t.Context(), series)
				if failure == nil || failure.Final != (attempt == test.finalAt) || !strings.Contains(failure.Remark, test.remark) || failure.Pause != test.pause {
					t.Fatalf("attempt %d gives %+v", attempt, failure)
				}
				if failure.Final {
					return
				}
			}
		})
	}
}

func TestARefusedTokenIsTriedAgainOnceItHasChanged(t *testing.T) {
	tokenFile, series := writeFile(t, filepath.Join(t.TempDir(), "token"), "expired"), writeSeries(t)
	var requests atomic.Int64
	url := startArchive(t, func(w http.ResponseWriter, r *http.Request, uids []string) {
		requests.Add(1)
		switch r.Header.Get("Authorization") {
		case "Bearer fresh":
			listUnder(w, "00081199", "", uids)
			return
		case "Bearer expiring":
			writeFile(t, tokenFile, "fresh")
		}
		w.WriteHeader(http.StatusUnauthorized)
	})
	settings := settingsFor(config.Destination{URL: url, TokenFile: tokenFile})
	sender := NewSender(settings)
	for _, token := range []string{"expired", "expired", ""} {
		writeFile(t, tokenFile, token)
		if failure := sender.Send(t.Context(), series); failure == nil || failure.Final || requests.Load() != 1 {
			t.Fatalf("%d requests gave %+v", requests.Load(), failure)
		}
	}
	writeFile(t, tokenFile, "fresh")
	if failure := sender.Send(t.Context(), series); failure != nil {
		t.Errorf("the new token gives %+v", failure)
	}

	writeFile(t, tokenFile, "expiring")
	if result, err := Send(t.Context(), settings, series); err != nil || result.Stored != 2 {
		t.Errorf("a token that is renewed meanwhile gives %+v and %v", result, err)
	}
}

func TestABatchKeepsThePauseBetweenSeries(t *testing.T) {
	var requests atomic.Int64
	url := startArchive(t, func(w http.ResponseWriter, _ *http.Request, _ []string) {
		requests.Add(1)
		w.Header().Set("Retry-After", "600")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	var batch Batch
	for range 2 {
		result, err := batch.Send(t.Context(), settingsFor(config.Destination{URL: url, Attempts: 1}), writeSeries(t))
		if !IsTemporary(err) || result.Total != 2 || requests.Load() != 1 {
			t.Errorf("%d requests gave %+v and %v", requests.Load(), result, err)
		}
	}
}
