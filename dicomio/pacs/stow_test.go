package pacs

import (
	"bytes"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

const testToken = "test-token-9f2b"

func startWeb(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL + "/dicom-web"
}

func confirmation(uids ...string) string {
	items := make([]string, len(uids))
	for i, uid := range uids {
		items[i] = fmt.Sprintf(`{"00081155":{"vr":"UI","Value":[%q]}}`, uid)
	}
	return `{"00081199":{"vr":"SQ","Value":[` + strings.Join(items, ",") + `]}}`
}

func refusal(uid, reason string) string {
	return fmt.Sprintf(`{"00081198":{"Value":[{"00081155":{"Value":[%q]},"00081197":{"Value":[%s]}}]}}`, uid, reason)
}

// uploadedUIDs relies on the instance UID being a file's first under 2.25.
func uploadedUIDs(t *testing.T, r *http.Request) (uids []string) {
	kind, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if kind != "multipart/related" || parameters["type"] != "application/dicom" || r.ContentLength <= 0 {
		t.Errorf("got %s of length %d", r.Header.Get("Content-Type"), r.ContentLength)
	}
	parts := multipart.NewReader(r.Body, parameters["boundary"])
	for part, err := parts.NextPart(); err == nil; part, err = parts.NextPart() {
		content, _ := io.ReadAll(part)
		uids = append(uids, string(regexp.MustCompile(`2\.25\.\d+`).Find(content)))
	}
	return uids
}

func TestWebReplies(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 8)
	uid, _ := readImage(t, paths[0])
	for name, test := range map[string]struct {
		status int
		body   string
		want   outcome
	}{
		"confirmed":        {200, confirmation(uid), outcome{}},
		"in an array":      {202, "\ufeff[" + confirmation(uid) + "]", outcome{}},
		"duplicate":        {409, refusal(uid, "45070"), outcome{}},
		"200 and nothing":  {200, "", temporary("did not confirm")},
		"200 and another":  {200, confirmation("1.2"), temporary("did not confirm")},
		"200 and failed":   {200, refusal(uid, "49152"), permanent("status C000")},
		"both lists":       {202, strings.TrimSuffix(confirmation(uid), "}") + "," + refusal(uid, "49152")[1:], permanent("C000")},
		"reason as text":   {409, refusal(uid, `"42752"`), temporary("out of resources")},
		"no reason":        {409, refusal(uid, ""), permanent("refused the instance")},
		"login page":       {200, "<html>" + testToken, permanent("not DICOMweb")},
		"half a reply":     {200, confirmation(uid)[:40], permanent("not DICOMweb")},
		"deeply nested":    {200, strings.Repeat("[", 1<<20), permanent("not DICOMweb")},
		"oversized":        {200, strings.Repeat(" ", maxWebReplyBytes+1), permanent("oversized")},
		"bad request":      {400, testToken, permanent("HTTP 400")},
		"forbidden":        {403, testToken, permanent("HTTP 403")},
		"busy":             {503, testToken, temporary("HTTP 503")},
		"too many at once": {429, "", temporary("HTTP 429")},
	} {
		t.Run(name, func(t *testing.T) {
			destination := startWeb(t, func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path != "/dicom-web/studies" || r.Header.Get("Authorization") != "Bearer "+testToken {
					t.Errorf("got %s with %v", r.URL, r.Header)
				}
				uploadedUIDs(t, r)
				w.WriteHeader(test.status)
				fmt.Fprint(w, test.body)
			})
			results, err := newTestClient(t, destination, Options{Token: testToken}).Send(t.Context(), paths)
			test.want.check(t, err)
			if text := fmt.Sprint(results, err); strings.Contains(text, testToken) {
				t.Errorf("the token is in %s", text)
			}
		})
	}
}

func TestRedirectsAreNotFollowed(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 8)
	elsewhere := startWeb(t, func(http.ResponseWriter, *http.Request) { t.Error("the redirect was followed") })
	for _, status := range []int{301, 302, 303, 307, 308} {
		destination := startWeb(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, elsewhere, status) })
		client := newTestClient(t, destination, Options{Token: testToken})
		permanent("redirects").check(t, client.Echo(t.Context()))
		_, err := client.Send(t.Context(), paths)
		permanent("redirects").check(t, err)
	}
}

func TestAReplyThatIsNotHTTPIsNotQuoted(t *testing.T) {
	peerURL := startPeer(t, func(p *peer) {
		_, _ = p.Read(make([]byte, 1))
		p.write([]byte("HTTP/1.1 200 OK\r\n" + testToken + "\r\n\r\n"))
	})
	destination := strings.Replace(peerURL, "dicom://PEER@", "http://", 1)
	err := newTestClient(t, destination, Options{Token: testToken}).Echo(t.Context())
	if err == nil || strings.Contains(err.Error(), testToken) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyUnconfirmedInstancesAreSentAgain(t *testing.T) {
	var uploads atomic.Int64
	destination := startWeb(t, func(w http.ResponseWriter, r *http.Request) {
		uids := uploadedUIDs(t, r)
		uploads.Add(int64(len(uids)))
		fmt.Fprint(w, confirmation(uids[0]))
	})
	mustSend(t, newTestClient(t, destination, Options{}), testpacs.WriteSeries(t, t.TempDir(), 3, 8))
	if got := uploads.Load(); got != 3+2+1 {
		t.Errorf("%d files were uploaded, want 6", got)
	}
}

func TestARefusedBatchIsSentFileByFile(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 3, 8)
	bad, _ := readImage(t, paths[1])
	destination := startWeb(t, func(w http.ResponseWriter, r *http.Request) {
		switch uids := uploadedUIDs(t, r); {
		case len(uids) > 1:
			w.WriteHeader(http.StatusRequestEntityTooLarge)
		case uids[0] == bad:
			w.WriteHeader(http.StatusBadRequest)
		default:
			fmt.Fprint(w, confirmation(uids...))
		}
	})
	results, _ := newTestClient(t, destination, Options{}).Send(t.Context(), paths)
	for i, want := range []outcome{{}, permanent("HTTP 400"), {}} {
		want.check(t, results[i].Err)
	}
}

func TestAStallingWebServerTimesOut(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 2500)
	for name, script := range map[string]http.HandlerFunc{
		"stops reading": func(http.ResponseWriter, *http.Request) {},
		"never replies": func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) },
		"trickles": func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			for r.Context().Err() == nil {
				_, _ = w.Write(bytes.Repeat([]byte(" "), 8<<10))
				time.Sleep(stallLimit / 10)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			destination := startWeb(t, func(w http.ResponseWriter, r *http.Request) {
				script(w, r)
				<-t.Context().Done()
			})
			_, err := newTestClient(t, destination, Options{Timeout: stallLimit, Attempts: 1}).Send(t.Context(), paths)
			temporary("did not answer within 300ms").check(t, err)
		})
	}
}

func TestOneFileThatBreaksTheServerDoesNotHoldUpItsBatch(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 4, 8)
	bad, _ := readImage(t, paths[1])
	for status, want := range map[int]outcome{500: temporary("HTTP 500"), 415: permanent("HTTP 415")} {
		destination := startWeb(t, func(w http.ResponseWriter, r *http.Request) {
			uids := uploadedUIDs(t, r)
			if slices.Contains(uids, bad) {
				w.WriteHeader(status)
				return
			}
			fmt.Fprint(w, confirmation(uids...))
		})
		results, _ := newTestClient(t, destination, Options{}).Send(t.Context(), paths)
		for i, want := range []outcome{{}, want, {}, {}} {
			want.check(t, results[i].Err)
		}
	}
}
