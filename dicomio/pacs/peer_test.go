package pacs

import (
	"encoding/binary"
	"io"
	"net"
	"slices"
	"sync"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// peer is the PACS's end of one connection, for behaviour that no real server shows on request.
type peer struct {
	net.Conn
	// largestPDU is the longest body that has been read.
	largestPDU   int
	oddFragments int
}

// startPeer runs script for each connection, then waits for the client to hang up.
func startPeer(t *testing.T, script func(*peer)) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			script(&peer{Conn: conn})
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.Close()
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return "dicom://PEER@" + listener.Addr().String()
}

func (p *peer) read() (kind byte, body []byte) {
	header := make([]byte, pduHeaderBytes)
	if _, err := io.ReadFull(p, header); err != nil {
		return 0, nil
	}
	body = make([]byte, binary.BigEndian.Uint32(header[2:]))
	if _, err := io.ReadFull(p, body); err != nil {
		return 0, nil
	}
	return header[0], body
}

func (p *peer) write(data []byte) bool {
	_, err := p.Write(data)
	return err == nil
}

func (p *peer) accept(maxLength uint32) {
	p.read()
	p.write(acceptance(maxLength, answeredContext(1, contextAccepted, part10.ExplicitLittleEndian)))
}

// receive reads one C-STORE request with its data set.
func (p *peer) receive() (asked request, dataSet []byte, ok bool) {
	var command []byte
	for {
		kind, body := p.read()
		if kind == pduReleaseRequest {
			p.write(encodePDU(pduReleaseReply, make([]byte, 4)))
		}
		if kind != pduData {
			return request{}, nil, false
		}
		p.largestPDU = max(p.largestPDU, len(body))
		p.oddFragments += len(body) % 2
		flags, data := body[5], body[fragmentHeaderBytes:]
		if flags&flagCommand != 0 {
			command = append(command, data...)
			continue
		}
		if dataSet = append(dataSet, data...); flags&flagLast != 0 {
			set, _ := parseCommandSet(command)
			id, _ := set.number(elementMessageID)
			return request{command: commandStore, messageID: id, instanceUID: trimPadding(set[elementInstanceUID])}, dataSet, true
		}
	}
}

// serve answers each request with the bytes that respond gives.
func (p *peer) serve(respond func(request) []byte) {
	for asked, _, ok := p.receive(); ok; asked, _, ok = p.receive() {
		p.write(respond(asked))
	}
}

func answeredContext(id, result byte, syntax string) []byte {
	body := []byte{id, 0, result, 0}
	if syntax != "" {
		body = appendItem(body, itemTransferSyntax, []byte(syntax))
	}
	return appendItem(nil, itemAnsweredContext, body)
}

func acceptance(maxLength uint32, contexts ...[]byte) []byte {
	body := append(make([]byte, associateFixedBytes), slices.Concat(contexts...)...)
	user := appendItem(nil, itemMaxLength, binary.BigEndian.AppendUint32(nil, maxLength))
	return encodePDU(pduAssociateAccept, appendItem(body, itemUserInformation, user))
}

func replyCommand(asked request, status uint16) []byte {
	set := appendNumber(nil, elementCommand, asked.command|commandReply)
	set = appendNumber(set, elementAnsweredID, asked.messageID)
	set = appendNumber(set, elementStatus, status)
	return appendUID(set, elementInstanceUID, asked.instanceUID)
}

func commandPDU(command []byte) []byte { return appendFragment(nil, 1, flagCommand|flagLast, command) }

func replyPDU(asked request, status uint16) []byte { return commandPDU(replyCommand(asked, status)) }

func successPDU(asked request) []byte { return replyPDU(asked, statusSuccess) }

func abortPDU() []byte { return encodePDU(pduAbort, make([]byte, 4)) }
