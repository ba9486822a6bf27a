package pacs

import "encoding/binary"

// The elements of group 0000 (PS3.7 E.1), and their values.
const (
	elementGroupLength  = 0x0000
	elementClassUID     = 0x0002
	elementCommand      = 0x0100
	elementMessageID    = 0x0110
	elementAnsweredID   = 0x0120
	elementPriority     = 0x0700
	elementDataSetType  = 0x0800
	elementStatus       = 0x0900
	elementErrorComment = 0x0902
	elementInstanceUID  = 0x1000

	commandStore = 0x0001
	commandEcho  = 0x0030
	commandReply = 0x8000

	priorityMedium = 0
	dataSetPresent = 0x0001
	dataSetAbsent  = 0x0101

	elementHeaderBytes = 8
	maxCommentBytes    = 64
)

// request is a C-STORE-RQ or a C-ECHO-RQ.
type request struct {
	command     uint16
	messageID   uint16
	classUID    string
	instanceUID string
}

// encode gives the command set, which is implicit little-endian whatever was negotiated.
func (r request) encode() []byte {
	set := appendUID(nil, elementClassUID, r.classUID)
	set = appendNumber(set, elementCommand, r.command)
	set = appendNumber(set, elementMessageID, r.messageID)
	if r.command == commandStore {
		set = appendNumber(set, elementPriority, priorityMedium)
		set = appendNumber(set, elementDataSetType, dataSetPresent)
		set = appendUID(set, elementInstanceUID, r.instanceUID)
	} else {
		set = appendNumber(set, elementDataSetType, dataSetAbsent)
	}
	length := binary.LittleEndian.AppendUint32(nil, uint32(len(set)))
	return append(appendElement(nil, elementGroupLength, length), set...)
}

func appendElement(set []byte, element uint16, value []byte) []byte {
	set = binary.LittleEndian.AppendUint16(append(set, 0, 0), element)
	set = binary.LittleEndian.AppendUint32(set, uint32(len(value)))
	return append(set, value...)
}

func appendNumber(set []byte, element, value uint16) []byte {
	return appendElement(set, element, binary.LittleEndian.AppendUint16(nil, value))
}

func appendUID(set []byte, element uint16, uid string) []byte {
	return appendElement(set, element, padToEven([]byte(uid)))
}

func padToEven(value []byte) []byte {
	if len(value)%2 == 1 {
		return append(value, 0)
	}
	return value
}

// commandSet holds the values of a reply by element number.
type commandSet map[uint16][]byte

func parseCommandSet(data []byte) (commandSet, error) {
	set := commandSet{}
	for len(data) > 0 {
		if len(data) < elementHeaderBytes {
			return nil, malformed("a command element is cut short")
		}
		group, element := binary.LittleEndian.Uint16(data), binary.LittleEndian.Uint16(data[2:])
		length := binary.LittleEndian.Uint32(data[4:])
		data = data[elementHeaderBytes:]
		if length > uint32(len(data)) {
			return nil, malformed("a command element does not fit its message")
		}
		if group == 0 {
			set[element] = data[:length]
		}
		data = data[length:]
	}
	return set, nil
}

func (s commandSet) number(element uint16) (value uint16, ok bool) {
	if len(s[element]) != 2 {
		return 0, false
	}
	return binary.LittleEndian.Uint16(s[element]), true
}

// statusFor returns the status, if the set really answers asked.
func (s commandSet) statusFor(asked request) (uint16, error) {
	if command, _ := s.number(elementCommand); command != asked.command|commandReply {
		return 0, malformed("it answers another command")
	}
	if id, ok := s.number(elementAnsweredID); !ok || id != asked.messageID {
		return 0, malformed("it answers another message")
	}
	// A reply may leave the instance UID out (PS3.7 9.1.1.1).
	if uid := trimPadding(s[elementInstanceUID]); asked.command == commandStore && uid != "" && uid != asked.instanceUID {
		return 0, malformed("it names another instance")
	}
	status, ok := s.number(elementStatus)
	if !ok {
		return 0, malformed("it has no status")
	}
	return status, nil
}

func (s commandSet) comment() string {
	text := s[elementErrorComment]
	return printable(trimPadding(text[:min(len(text), maxCommentBytes)]))
}
