package part10

import "bytes"

// A length that is too large usually derails the parser. One that happens to
// end where a later element starts does not: the elements between vanish into
// the value, and with them perhaps the patient or the padding value.

// lastGuarded ends the attributes that identify and scale an image. Tables
// and private blocks follow, whose bytes could pass for anything.
const lastGuarded Tag = 0x0028_10FF

var implicitItem = appendTag(nil, itemStart)

// hasSwallowed reports whether the value ends in elements that belong between
// its own and the next.
func (e encoding) hasSwallowed(element Element, next Tag) bool {
	const headerBytes, searchedBytes = 8, 4096
	value := element.Value
	if element.Tag > lastGuarded || len(value) < headerBytes {
		return false
	}
	if wordBytes := element.VR.wordBytes(); e.bigEndian && wordBytes > 1 {
		value = bytes.Clone(value)
		swapWords(value, wordBytes)
	}
	// What the items of an undeclared sequence hold is rightly there.
	for len(value) >= headerBytes && bytes.HasPrefix(value, implicitItem) {
		value = value[min(headerBytes+int64(encoding{}.uint32(value[4:])), int64(len(value))):]
	}
	for value = value[max(len(value)-searchedBytes, 0):]; len(value) >= headerBytes; value = value[2:] {
		if first := e.tag(value); first > element.Tag && first.group() <= lastGuarded.group()+1 && e.isRunOfElements(value, element.Tag, next) {
			return true
		}
	}
	return false
}

// isRunOfElements asks for a standard element, since private binary values
// can look like private elements by chance.
func (e encoding) isRunOfElements(data []byte, previous, next Tag) bool {
	reader := parser{source: memorySource(data)}
	hasStandard := previous.group()%2 == 0
	for reader.offset < reader.size {
		head, err := reader.header(e)
		if err != nil || head.tag <= previous {
			return false
		}
		previous = head.tag
		hasStandard = hasStandard || head.tag.group()%2 == 0 && uint16(head.tag) != 0
		opensItem := len(reader.buffer) >= 4 && e.tag(reader.buffer) == itemStart
		if reader.skip(int64(head.length)) != nil {
			// The value ends within a sequence, or holds one of undefined length.
			return hasStandard && opensItem && (head.length != undefinedLength || head.tag < next)
		}
	}
	return hasStandard && previous < next
}
