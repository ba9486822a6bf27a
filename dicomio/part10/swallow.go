package part10

import "bytes"

// lastGuarded ends the attributes that identify and scale an image. Tables
// and private blocks follow, whose bytes could pass for anything.
const lastGuarded Tag = 0x0028_10FF

// hasSwallowed reports whether a value ends in elements that belong between its
// own and the next. A length that is too large derails the parser, unless it ends
// where a later element starts: then the patient or the padding may just vanish.
func (e encoding) hasSwallowed(element Element, next Tag) bool {
	const headerBytes, searchedBytes = 8, 4096
	if element.Tag > lastGuarded {
		return false
	}
	tail := element.Value
	if e.bigEndian { // back to the order in the file
		tail = bytes.Clone(tail)
		swapWords(tail, element.VR.wordBytes())
	}
	// What the items of an undeclared sequence hold is rightly there.
	for little := (encoding{}); len(tail) >= headerBytes && little.tag(tail) == itemStart; {
		tail = tail[min(headerBytes+int64(little.uint32(tail[4:])), int64(len(tail))):]
	}
	for tail = tail[max(len(tail)-searchedBytes, 0):]; len(tail) >= headerBytes; tail = tail[2:] {
		if first := e.tag(tail); first > element.Tag && first.group() <= lastGuarded.group()+1 && e.fitsBetween(tail, element.Tag, next) {
			return true
		}
	}
	return false
}

// fitsBetween reports whether data is elements that rise from previous to next.
// One must be standard, since binary values can look like private ones by chance.
func (e encoding) fitsBetween(data []byte, previous, next Tag) bool {
	hasStandard := previous.group()%2 == 0
	for reader := (parser{source: memorySource(data)}); len(reader.buffer) > 0; {
		head, err := reader.header(e)
		if err != nil || head.tag <= previous {
			return false
		}
		previous, hasStandard = head.tag, hasStandard || head.tag.group()%2 == 0 && uint16(head.tag) != 0
		if value := reader.buffer; reader.skip(int64(head.length)) != nil {
			// Only a sequence may go on past the data, or leave its length undefined.
			isSequence := len(value) >= 4 && e.tag(value) == itemStart
			return hasStandard && isSequence && (head.length != undefinedLength || head.tag < next)
		}
	}
	return hasStandard && previous < next
}
