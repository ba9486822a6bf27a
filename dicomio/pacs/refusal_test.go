package pacs

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

func xmlReply(sequence, uid, more string) string {
	if uid != "" {
		more += `<DicomAttribute tag="00081155" vr="UI"><Value number="1">` + uid + `</Value></DicomAttribute>`
	}
	return `<?xml version="1.0" encoding="ISO-8859-1"?>
<NativeDicomModel xmlns="http://dicom.nema.org/PS3.19/models/NativeDICOM"><DicomAttribute tag="` + sequence + `" vr="SQ">
<Item number="1">` + more + `</Item></DicomAttribute></NativeDicomModel>`
}

func xmlConfirmation(uid string) string { return xmlReply("00081199", uid, "") }

func xmlRefusal(uid string, reason int, detail string) string {
	return xmlReply("00081198", uid, fmt.Sprintf(`<DicomAttribute tag="00081197" vr="US"><Value number="1">%d</Value></DicomAttribute>`+
		`<DicomAttribute tag="00090097" vr="LT" privateCreator="GOOGLE"><Value number="1">%s</Value></DicomAttribute>`, reason, detail))
}

func TestALastingRefusalIsNotTriedAgain(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 8)
	for status, meaning := range map[uint16]string{0xA771: "rejected there earlier", 0xA778: "another patient ID", 0xA779: "other details", 0xA775: "A775"} {
		var requests atomic.Int64
		destination := startPeer(t, func(p *peer) {
			p.accept(0)
			p.serve(func(asked request) []byte {
				requests.Add(1)
				return commandPDU(appendElement(replyCommand(asked, status), elementErrorComment, []byte("not TEST^PATIENT")))
			})
		})
		results, err := newTestClient(t, destination, Options{Attempts: 5}).Send(t.Context(), paths)
		permanent(meaning).check(t, err)
		if requests.Load() != 1 || results[0].Comment != "not TEST^PATIENT" || strings.Contains(err.Error(), "PATIENT") || strings.Contains(err.Error(), "resources") {
			t.Errorf("%04X: %d requests gave %+v and %v", status, requests.Load(), results, err)
		}
	}
}

func TestTheServersOwnWordsAreKept(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 8)
	uid, _ := readImage(t, paths[0])
	withDetail := func(detail string) string {
		return strings.Replace(refusal(uid, "272"), `"00081197"`, detail+`,"00081197"`, 1)
	}
	for name, test := range map[string]struct {
		status        int
		warning, body string
		want          outcome
		comment       string
	}{
		"XML confirms":       {200, "", xmlConfirmation(uid), outcome{}, ""},
		"XML of another":     {200, "", xmlConfirmation("1.2"), temporary("did not confirm"), ""},
		"XML cut short":      {200, "", strings.TrimSuffix(xmlConfirmation(uid), "</NativeDicomModel>"), permanent("not DICOMweb"), ""},
		"XML refuses":        {409, "", xmlRefusal(uid, 272, "it &amp; its\n twin differ"), temporary("status 0110"), "it & its twin differ"},
		"no UID":             {409, "", xmlRefusal("", 0xC000, "unreadable"), permanent("C000"), "unreadable"},
		"duplicate, no UID":  {409, "", xmlRefusal("", 0x0111, ""), permanent("HTTP 409"), ""},
		"private detail":     {409, "", withDetail(`"00090097":{"Value":["it differs"]}`), temporary("status 0110"), "it differs"},
		"failed attributes":  {409, "", withDetail(`"00741048":{"Value":[{"00000902":{"Value":["bad date"]}}]}`), temporary("0110"), "bad date"},
		"warning header":     {409, "Conflicting patient", refusal(uid, "42872"), permanent("status A778"), "Conflicting patient"},
		"JSON error":         {403, "", `[ {"error":{"code":403,"message":"no such role"}}]`, permanent("HTTP 403"), "no such role"},
		"text with a secret": {400, "", "bad\x1b " + testToken, permanent("HTTP 400"), "bad? ***"},
		"a page":             {502, "", "<html>Bad Gateway", temporary("HTTP 502"), ""},
	} {
		t.Run(name, func(t *testing.T) {
			destination := startWeb(t, func(w http.ResponseWriter, r *http.Request) {
				uploadedUIDs(t, r)
				w.Header().Set("Warning", test.warning)
				w.WriteHeader(test.status)
				fmt.Fprint(w, test.body)
			})
			results, err := newTestClient(t, destination, Options{Token: testToken}).Send(t.Context(), paths)
			test.want.check(t, err)
			if results[0].Comment != test.comment || IsDeclined(err) != (test.want.temporary && test.status < 500) {
				t.Errorf("got %+v, declined: %t", results[0], IsDeclined(err))
			}
		})
	}
}

func TestRetryAfterIsHonoured(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 2, 8)
	for text, want := range map[string]time.Duration{
		"7": 7 * time.Second, "Mon, 02 Jan 2006 15:06:05 GMT": 2 * time.Minute, "99999999999999999999": time.Hour,
		"0": time.Millisecond, "-3": time.Millisecond, "soon": time.Millisecond, "Mon, 02 Jan 2006 15:00:00 GMT": time.Millisecond,
	} {
		destination := startWeb(t, func(w http.ResponseWriter, r *http.Request) {
			uploadedUIDs(t, r)
			w.Header().Set("Date", "Mon, 02 Jan 2006 15:04:05 GMT")
			w.Header().Set("Retry-After", text)
			w.WriteHeader(http.StatusTooManyRequests)
		})
		ctx, cancel := context.WithCancel(t.Context())
		var got time.Duration
		_, _ = newTestClient(t, destination, Options{OnRetry: func(_ error, pause time.Duration) { got = pause; cancel() }}).Send(ctx, paths)
		if cancel(); got != want {
			t.Errorf("Retry-After: %s gave a pause of %v, want %v", text, got, want)
		}
	}
}
