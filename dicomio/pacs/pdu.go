package pacs

import (
	"encoding/binary"
	"io"
	"strings"
)

// The protocol data units of PS3.8 9.3.
const (
	pduAssociateRequest = 1
	pduAssociateAccept  = 2
	pduAssociateReject  = 3
	pduData             = 4
	pduReleaseRequest   = 5
	pduReleaseReply     = 6
	pduAbort            = 7

	pduHeaderBytes = 6
	// A fragment follows its length, its context and its flags.
	fragmentHeaderBytes = 6
	flagCommand         = 1
	flagLast            = 2

	// maxReplyBytes limits each PDU that we read, and each reassembled reply.
	maxReplyBytes = 64 << 10
)

func appendPDUHeader(buffer []byte, kind byte, bodyBytes int) []byte {
	return binary.BigEndian.AppendUint32(append(buffer, kind, 0), uint32(bodyBytes))
}

func encodePDU(kind byte, body []byte) []byte {
	return append(appendPDUHeader(nil, kind, len(body)), body...)
}

// appendFragment appends a data PDU that holds one fragment.
func appendFragment(buffer []byte, contextID, flags byte, fragment []byte) []byte {
	buffer = appendPDUHeader(buffer, pduData, fragmentHeaderBytes+len(fragment))
	buffer = binary.BigEndian.AppendUint32(buffer, uint32(2+len(fragment)))
	return append(append(buffer, contextID, flags), fragment...)
}

// readPDU returns an abort as an error, since one may come at any time.
func readPDU(r io.Reader) (kind byte, body []byte, err error) {
	var header [pduHeaderBytes]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return 0, nil, err
	}
	kind, length := header[0], binary.BigEndian.Uint32(header[2:])
	switch {
	case kind < pduAssociateRequest || kind > pduAbort:
		return 0, nil, permanentf("the reply is not DICOM; check the port, and whether it needs dicoms:// or https://")
	case kind == pduAbort:
		return 0, nil, temporaryf("the PACS aborted the association")
	case length > maxReplyBytes:
		return 0, nil, malformed("an oversized PDU")
	}
	body = make([]byte, length)
	_, err = io.ReadFull(r, body)
	return kind, body, err
}

type fragment struct {
	flags byte
	data  []byte
}

func splitFragments(body []byte) ([]fragment, error) {
	var fragments []fragment
	for len(body) > 0 {
		if len(body) < fragmentHeaderBytes {
			return nil, malformed("a fragment is cut short")
		}
		length := binary.BigEndian.Uint32(body)
		if length < 2 || length > uint32(len(body)-4) {
			return nil, malformed("a fragment does not fit its PDU")
		}
		fragments = append(fragments, fragment{flags: body[5], data: body[fragmentHeaderBytes : 4+length]})
		body = body[4+length:]
	}
	return fragments, nil
}

// item is a part of an association request or its answer.
type item struct {
	kind byte
	body []byte
}

const itemHeaderBytes = 4

func appendItem(buffer []byte, kind byte, body []byte) []byte {
	buffer = binary.BigEndian.AppendUint16(append(buffer, kind, 0), uint16(len(body)))
	return append(buffer, body...)
}

func splitItems(data []byte) ([]item, error) {
	var items []item
	for len(data) > 0 {
		if len(data) < itemHeaderBytes {
			return nil, malformed("an item is cut short")
		}
		end := itemHeaderBytes + int(binary.BigEndian.Uint16(data[2:]))
		if end > len(data) {
			return nil, malformed("an item does not fit its PDU")
		}
		items = append(items, item{kind: data[0], body: data[itemHeaderBytes:end]})
		data = data[end:]
	}
	return items, nil
}

func trimPadding(value []byte) string {
	return strings.Trim(string(value), "\x00 ")
}
