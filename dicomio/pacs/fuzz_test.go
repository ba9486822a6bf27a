package pacs

import (
	"bufio"
	"bytes"
	"errors"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// replay is a connection whose peer has already said all that it will.
type replay struct{ net.Conn }

func (replay) Write(data []byte) (int, error) { return len(data), nil }

func (replay) SetDeadline(time.Time) error { return nil }

var (
	fuzzedOffers  = (&instance{classUID: "1.2", syntaxUID: part10.ExplicitLittleEndian}).presentations()
	fuzzedRequest = request{command: commandStore, messageID: 1, classUID: "1.2", instanceUID: "1.2.3"}
)

// converse negotiates and stores one instance, with a peer that says transcript.
func converse(transcript []byte) (status uint16, comment string, err error) {
	a := &association{conn: replay{}, reader: bufio.NewReader(bytes.NewReader(transcript))}
	if err := a.negotiate("CALLED", "CALLING", fuzzedOffers); err != nil {
		return 0, "", err
	}
	contextID, ok := a.accepted(fuzzedOffers[0])
	if !ok {
		return 0, "", a.refusal(fuzzedOffers[0])
	}
	if a.fragmentBytes < 2 || a.fragmentBytes > maxFragmentBytes || a.fragmentBytes%2 != 0 {
		panic("an unusable fragment size was agreed")
	}
	return a.exchange(contextID, fuzzedRequest, make([]byte, 64))
}

func goodAcceptance() []byte {
	return acceptance(16384, answeredContext(1, 0, part10.ExplicitLittleEndian), answeredContext(3, 4, ""))
}

func FuzzDIMSEReplies(f *testing.F) {
	f.Add(slices.Concat(goodAcceptance(), successPDU(fuzzedRequest)))
	f.Add(slices.Concat(goodAcceptance(), commandPDU(appendElement(replyCommand(fuzzedRequest, 0xA700), elementErrorComment, []byte("full")))))
	f.Add(slices.Concat(goodAcceptance(), abortPDU()))
	f.Add(encodePDU(pduAssociateReject, []byte{0, 1, 1, 7}))
	f.Fuzz(func(t *testing.T, transcript []byte) {
		status, comment, err := converse(transcript)
		if err == nil {
			err = judgeStatus(status).err
		}
		if err != nil {
			comment += explainNetwork(err, "host", time.Second).Error()
		}
		if !isPrintableASCII(comment) {
			t.Errorf("%q could act on a terminal", comment)
		}
	})
}

func FuzzWebReplies(f *testing.F) {
	f.Add(200, []byte(confirmation("1.2.3", "1.2.4")))
	f.Add(409, []byte(refusal("1.2.3", "272")))
	f.Add(409, []byte(xmlRefusal("1.2.3", 272, "it differs")))
	f.Add(200, []byte(xmlConfirmation("1.2.3")))
	f.Add(202, []byte(`[{"00081199":{"Value":[{"00081155":{"Value":["1.2"]},"00081196":{"Value":["45056"]}},null]}}]`))
	f.Fuzz(func(t *testing.T, status int, body []byte) {
		verdicts, err := parseStoreReply(webReply{status: status, body: body})
		if _, known := errors.AsType[*failure](err); err != nil && (!known || len(verdicts) > 0) {
			t.Errorf("got %v with %v", err, verdicts)
		}
		isLiteral := !bytes.Contains(body, []byte(`\`))
		for uid, v := range verdicts {
			if !isPrintableASCII(v.comment) || len(v.comment) > maxQuoteBytes+len("...") {
				t.Errorf("the comment is %q", v.comment)
			}
			if uid == "" && v.err == nil || isLiteral && plausibleUID.MatchString(uid) && !bytes.Contains(body, []byte(uid)) {
				t.Errorf("a verdict on %q, which the reply does not name", uid)
			}
		}
	})
}

func FuzzDestination(f *testing.F) {
	f.Add("dicom://AE@localhost:104")
	f.Add("https://user:word@[::1]:8042/dicom-web/studies?a=b")
	f.Fuzz(func(t *testing.T, text string) {
		client, err := NewClient(text, Options{})
		if err != nil {
			return
		}
		if parsed, ok := client.protocol.(*web); ok && strings.ContainsAny(parsed.studiesURL, "@?#") {
			t.Errorf("%q became %q", text, parsed.studiesURL)
		}
	})
}

func TestAReplyMeansTheSameHoweverItIsFragmented(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.Uint16().Draw(t, "status")
		command, transcript := replyCommand(fuzzedRequest, want), goodAcceptance()
		for _, size := range rapid.SliceOfN(rapid.IntRange(0, 8), 0, 5).Draw(t, "sizes") {
			transcript, command = appendFragment(transcript, 1, flagCommand, command[:size]), command[size:]
		}
		transcript = append(transcript, commandPDU(command)...)
		if got, _, err := converse(transcript); got != want || err != nil {
			t.Fatalf("got %04X and %v", got, err)
		}
		if _, _, err := converse(transcript[:rapid.IntRange(0, len(transcript)-1).Draw(t, "cut")]); err == nil {
			t.Fatal("a reply that was cut short counted")
		}
	})
}
