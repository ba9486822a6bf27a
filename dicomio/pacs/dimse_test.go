package pacs

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

func TestOddAnswersToTheAssociationRequest(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 8)
	explicit := answeredContext(1, contextAccepted, part10.ExplicitLittleEndian)
	for name, test := range map[string]struct {
		answer []byte
		want   outcome
	}{
		"padded syntax":        {acceptance(0, answeredContext(1, 0, part10.ExplicitLittleEndian+"\x00")), outcome{}},
		"refusal lacks syntax": {acceptance(0, explicit, answeredContext(3, 4, "")), outcome{}},
		"no user information":  {encodePDU(pduAssociateAccept, append(make([]byte, associateFixedBytes), explicit...)), outcome{}},
		"no context":           {acceptance(0), permanent("refused the SOP class")},
		"another syntax":       {acceptance(0, answeredContext(1, 0, "1.2.840.10008.1.2.2")), permanent("transfer syntax")},
		"unknown context":      {acceptance(0, answeredContext(99, 0, "")), permanent("not proposed")},
		"no room for data":     {acceptance(7, explicit), permanent("no room")},
		"short":                {encodePDU(pduAssociateAccept, []byte{1}), permanent("cut short")},
		"oversized":            {appendPDUHeader(nil, pduAssociateAccept, math.MaxInt32), permanent("oversized")},
		"web server":           {[]byte("HTTP/1.1 400 Bad Request\r\n\r\n"), permanent("not DICOM")},
		"data too early":       {commandPDU(nil), permanent("malformed")},
		"busy":                 {encodePDU(pduAssociateReject, []byte{0, 2, 3, 1}), temporary("too busy")},
		"abort":                {abortPDU(), temporary("aborted")},
	} {
		t.Run(name, func(t *testing.T) {
			destination := startPeer(t, func(p *peer) {
				p.read()
				p.write(test.answer)
				p.serve(successPDU)
			})
			_, err := newTestClient(t, destination, Options{}).Send(t.Context(), paths)
			test.want.check(t, err)
		})
	}
}

func TestOddRepliesToAStore(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 8)
	fixed := func(reply []byte) func(request) []byte {
		return func(request) []byte { return reply }
	}
	changed := func(change func(*request)) func(request) []byte {
		return func(asked request) []byte {
			change(&asked)
			return successPDU(asked)
		}
	}
	inPieces := func(asked request) []byte {
		command := replyCommand(asked, statusSuccess)
		return append(appendFragment(nil, 1, flagCommand, command[:6]), commandPDU(command[6:])...)
	}
	for name, test := range map[string]struct {
		respond func(request) []byte
		want    outcome
	}{
		"in pieces":        {inPieces, outcome{}},
		"no instance UID":  {changed(func(r *request) { r.instanceUID = "" }), outcome{}},
		"another instance": {changed(func(r *request) { r.instanceUID = "1.2" }), permanent("another instance")},
		"another message":  {changed(func(r *request) { r.messageID++ }), permanent("another message")},
		"another command":  {changed(func(r *request) { r.command = commandEcho }), permanent("another command")},
		"no status":        {func(r request) []byte { return commandPDU(replyCommand(r, 0)[:20]) }, permanent("no status")},
		"long element":     {fixed(commandPDU([]byte{0, 0, 0, 9, 255, 255, 255, 255})), permanent("does not fit")},
		"long fragment":    {fixed(encodePDU(pduData, []byte{255, 255, 255, 255, 1, 3})), permanent("does not fit")},
		"oversized PDU":    {fixed(appendPDUHeader(nil, pduData, maxReplyBytes+1)), permanent("oversized PDU")},
		"oversized reply":  {fixed(bytes.Repeat(appendFragment(nil, 1, flagCommand, make([]byte, 1000)), 66)), permanent("oversized command")},
		"release":          {fixed(encodePDU(pduReleaseRequest, make([]byte, 4))), temporary("ended the association")},
	} {
		t.Run(name, func(t *testing.T) {
			destination := startPeer(t, func(p *peer) {
				p.accept(0)
				p.serve(test.respond)
			})
			_, err := newTestClient(t, destination, Options{}).Send(t.Context(), paths)
			test.want.check(t, err)
		})
	}
}

func TestThePeersMaximumPDUIsObeyed(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 300)
	header, _ := part10.ReadHeader(paths[0])
	want := readFile(t, paths[0])[header.DatasetOffset:]
	for _, limit := range []uint32{0, 33, 1025, 16384, math.MaxUint32} {
		t.Run(fmt.Sprint(limit), func(t *testing.T) {
			destination := startPeer(t, func(p *peer) {
				p.accept(limit)
				asked, dataSet, _ := p.receive()
				if !bytes.Equal(dataSet, want) || p.oddFragments > 0 || limit > 0 && uint32(p.largestPDU) > limit {
					t.Errorf("%d of %d bytes came, in PDUs of up to %d with %d odd", len(dataSet), len(want), p.largestPDU, p.oddFragments)
				}
				p.write(successPDU(asked))
				p.receive()
			})
			mustSend(t, newTestClient(t, destination, Options{}), paths)
		})
	}
}

func TestAStallingPeerTimesOut(t *testing.T) {
	// The image is more than the sockets hold, so writing stalls too.
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 2500)
	for name, script := range map[string]func(*peer){
		"silent":        func(*peer) {},
		"half a PDU":    func(p *peer) { p.write(acceptance(0)[:20]) },
		"stops reading": func(p *peer) { p.accept(0) },
		"never replies": func(p *peer) { p.accept(0); p.receive() },
		"trickles": func(p *peer) {
			p.accept(0)
			p.receive()
			for p.write(appendFragment(nil, 1, flagCommand, nil)) {
				time.Sleep(stallLimit / 10)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			destination := startPeer(t, func(p *peer) {
				script(p)
				<-t.Context().Done()
			})
			_, err := newTestClient(t, destination, Options{Timeout: stallLimit, Attempts: 1}).Send(t.Context(), paths)
			temporary("did not answer within 300ms").check(t, err)
		})
	}
}

func TestCancellingEndsAStalledSend(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	destination := startPeer(t, func(p *peer) {
		p.accept(0)
		p.receive()
		cancel()
	})
	client := newTestClient(t, destination, Options{Timeout: time.Hour})
	results, err := client.Send(ctx, testpacs.WriteSeries(t, t.TempDir(), 2, 8))
	if !errors.Is(err, context.Canceled) || results[0].Err == nil || results[1].Err == nil {
		t.Errorf("got %v and %+v", err, results)
	}
}

func TestStatuses(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 1, 8)
	for status, test := range map[uint16]struct {
		want    outcome
		warning string
	}{
		0xB000: {warning: "changed some values"},
		0x0107: {warning: "status 0107"},
		0x0111: {warning: "already had"},
		0xA701: {want: temporary("out of resources")},
		0x0110: {want: temporary("status 0110")},
		0xA900: {want: permanent("does not match its class")},
		0xC001: {want: permanent("cannot understand")},
		0x0124: {want: permanent("not authorised")},
		0xFF00: {want: permanent("status FF00")},
	} {
		destination := startPeer(t, func(p *peer) {
			p.accept(0)
			p.serve(func(asked request) []byte {
				return commandPDU(appendElement(replyCommand(asked, status), elementErrorComment, []byte("TEST^NAME\x1b[2J ")))
			})
		})
		results, err := newTestClient(t, destination, Options{}).Send(t.Context(), paths)
		test.want.check(t, err)
		got := results[0]
		if !strings.Contains(got.Warning, test.warning) || got.Comment != "TEST^NAME?[2J" || strings.Contains(fmt.Sprint(err), "NAME") {
			t.Errorf("status %04X gave %+v and %v", status, got, err)
		}
	}
}

func TestManyClassesAreSpreadOverAssociations(t *testing.T) {
	var instances []*instance
	for i := range 100 {
		instances = append(instances, &instance{classUID: fmt.Sprint("1.2.", i), syntaxUID: part10.ExplicitLittleEndian})
	}
	if proposed, covered := propose(instances); len(proposed) != maxContexts || covered != maxContexts/2 {
		t.Errorf("%d contexts cover %d instances", len(proposed), covered)
	}
	if proposed, covered := propose(slices.Repeat(instances[:1], 500)); len(proposed) != 2 || covered != 500 {
		t.Errorf("%d contexts cover %d instances of one class", len(proposed), covered)
	}
}
