package pacs

import (
	"bufio"
	"errors"
	"io"
	"net"
	"os"
	"time"
)

const (
	// PDUs are gathered into writes of this size, each with its own deadline.
	writeBytes = 256 << 10
	// partingTimeout limits an exchange whose outcome no longer matters.
	partingTimeout = 2 * time.Second
)

// association is an open DICOM connection with one request in flight at most.
type association struct {
	agreement
	conn    net.Conn
	reader  *bufio.Reader
	timeout time.Duration

	outgoing      []byte
	lastMessageID uint16
}

func (a *association) negotiate(calledAE, callingAE string, proposed []presentation) error {
	a.outgoing = encodeAssociateRequest(calledAE, callingAE, proposed)
	if err := a.flush(); err != nil {
		return err
	}
	a.allow(a.timeout)
	kind, body, err := readPDU(a.reader)
	switch {
	case err != nil:
		return err
	case kind == pduAssociateReject:
		return explainRejection(body, calledAE, callingAE)
	case kind == pduAssociateAccept:
		a.agreement, err = parseAssociateAccept(body, proposed)
	default:
		err = malformed("neither an acceptance nor a rejection")
	}
	if err != nil {
		a.part(pduAbort) // The peer takes the association for open (PS3.8 9.2, action AA-8).
	}
	return err
}

// exchange sends a request, with its data set if it has one, and reads the reply.
func (a *association) exchange(contextID byte, asked request, dataSet []byte) (status uint16, comment string, err error) {
	a.lastMessageID++
	asked.messageID = a.lastMessageID
	if err := a.queue(contextID, flagCommand, asked.encode()); err != nil {
		return 0, "", err
	}
	if err := a.queue(contextID, 0, dataSet); err != nil {
		return 0, "", err
	}
	if err := a.flush(); err != nil {
		return 0, "", err
	}
	// One deadline covers the whole reply, so a trickle cannot keep us waiting.
	a.allow(a.timeout)
	reply, err := readReply(a.reader)
	if err != nil {
		return 0, "", err
	}
	status, err = reply.statusFor(asked)
	return status, reply.comment(), err
}

func (a *association) queue(contextID, flags byte, data []byte) error {
	for len(data) > 0 {
		size := min(len(data), a.fragmentBytes)
		if size == len(data) {
			flags |= flagLast
		}
		a.outgoing = appendFragment(a.outgoing, contextID, flags, data[:size])
		data = data[size:]
		if len(a.outgoing) >= writeBytes {
			if err := a.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *association) flush() error {
	a.allow(a.timeout)
	_, err := a.conn.Write(a.outgoing)
	a.outgoing = a.outgoing[:0]
	if err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	// A peer that hung up may first have said why, in an abort or a TLS alert.
	a.allow(min(a.timeout, partingTimeout))
	if _, _, reason := readPDU(a.reader); reason != nil {
		return reason
	}
	return err
}

func (a *association) allow(limit time.Duration) {
	_ = a.conn.SetDeadline(time.Now().Add(limit)) // It fails on a closed connection, as the next call will.
}

// part sends a release request or an abort. Every verdict is in by then, so a
// failure changes nothing.
func (a *association) part(kind byte) {
	a.allow(min(a.timeout, partingTimeout))
	if _, err := a.conn.Write(encodePDU(kind, make([]byte, 4))); err == nil && kind == pduReleaseRequest {
		_, _, _ = readPDU(a.reader)
	}
}

// readReply reassembles one command set.
func readReply(r io.Reader) (commandSet, error) {
	var command []byte
	for {
		kind, body, err := readPDU(r)
		switch {
		case err != nil:
			return nil, err
		case kind == pduReleaseRequest:
			return nil, temporaryf("the PACS ended the association early")
		case kind != pduData:
			return nil, malformed("an unexpected PDU")
		}
		fragments, err := splitFragments(body)
		if err != nil {
			return nil, err
		}
		for _, f := range fragments {
			if f.flags&flagCommand == 0 {
				return nil, malformed("data where a command was due")
			}
			if command = append(command, f.data...); len(command) > maxReplyBytes {
				return nil, malformed("an oversized command")
			}
			if f.flags&flagLast != 0 {
				return parseCommandSet(command)
			}
		}
	}
}
