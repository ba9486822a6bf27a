package part10

import "bytes"

// sniffBytes is enough for the preamble, or for the first few elements.
const sniffBytes = 1024

func hasMagic(start []byte) bool {
	return len(start) >= preambleBytes && bytes.HasPrefix(start[preambleBytes:], []byte(magic))
}

// startsWithElements recognises a file without a preamble by three rising
// elements from the groups that every instance begins with.
func startsWithElements(start []byte) bool {
	const identifyingGroup = 0x0008
	reader := parser{source: memorySource(start)}
	if reader.skipCommand() != nil || len(reader.buffer) < 8 {
		return false
	}
	layout := guessEncoding(reader.buffer)
	var previous Tag
	for range 3 {
		head, err := reader.header(layout)
		if err != nil || head.tag <= previous || reader.skip(int64(head.length)) != nil {
			return false
		}
		if group := head.tag.group(); group != metaGroup && group != identifyingGroup {
			return false
		}
		previous = head.tag
	}
	return true
}

// skipCommand steps over the group 0000 that some receivers store with the data
// set. It has an encoding of its own, and says nothing of the image.
func (p *parser) skipCommand() error {
	for {
		start, err := p.peek(8)
		if len(start) < 8 || start[0]|start[1] != 0 || bytes.Count(start, []byte{0}) == len(start) {
			return err
		}
		head, err := p.header(guessEncoding(start))
		if err == nil {
			err = p.skip(int64(head.length))
		}
		if err != nil {
			return err
		}
	}
}

// guessEncoding judges by a data set's first eight bytes. Its first group is
// small, and its first length is too short to spell a VR.
func guessEncoding(start []byte) encoding {
	explicit := knownVR(start[4], start[5]) != ""
	return encoding{implicit: !explicit, bigEndian: explicit && start[0] == 0 && start[1] != 0}
}

// actualSyntax trusts the data over its label: some writers name explicit VR
// and write implicit, or the reverse.
func actualSyntax(declared string, start []byte) (string, encoding) {
	layout := guessEncoding(start)
	switch {
	case declared == deflated || declared != "" && !isNative(declared):
		return declared, layout
	case layout.implicit:
		return ImplicitLittleEndian, layout
	case layout.bigEndian:
		return explicitBigEndian, layout
	}
	return ExplicitLittleEndian, layout
}
