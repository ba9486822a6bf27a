package part10

import (
	"encoding/binary"
	"slices"
)

// untilDelimiter stands for the end of something of undefined length.
const untilDelimiter = -1

// parser reads elements, and counts them against the limits.
type parser struct {
	source
	elements   int
	valueBytes int64
}

// header is what precedes a value.
type header struct {
	tag    Tag
	vr     VR
	length uint32
}

// DecodeDataset reads a bare data set in [ExplicitLittleEndian] or
// [ImplicitLittleEndian], pixel data included. Its values point into data.
func DecodeDataset(data []byte, syntax string) (Dataset, error) {
	layout, err := writableEncoding(syntax)
	if err != nil {
		return Dataset{}, err
	}
	reader := parser{source: memorySource(data)}
	return reader.dataset(layout, int64(len(data)), 0)
}

func (e encoding) uint16(data []byte) uint16 {
	if e.bigEndian {
		return binary.BigEndian.Uint16(data)
	}
	return binary.LittleEndian.Uint16(data)
}

func (e encoding) uint32(data []byte) uint32 {
	if e.bigEndian {
		return binary.BigEndian.Uint32(data)
	}
	return binary.LittleEndian.Uint32(data)
}

func (e encoding) tag(data []byte) Tag { return Tag(e.uint16(data))<<16 | Tag(e.uint16(data[2:])) }

func (p *parser) header(layout encoding) (header, error) {
	if p.elements++; p.elements > maxElements {
		return header{}, unsupported("there are more than the limit of %d elements", maxElements)
	}
	data, err := p.take(8)
	if err != nil {
		return header{}, err
	}
	tag := layout.tag(data)
	if tag == 0 && layout.uint32(data[4:]) == 0 && p.elements > 1 {
		return header{}, malformed("there are zeros in place of an element at offset %d", p.offset-8)
	}
	if layout.implicit || tag.group() == delimiterGroup {
		return header{tag, "UN", layout.uint32(data[4:])}, nil
	}
	vr := knownVR(data[4], data[5])
	if vr == "" {
		return header{}, malformed("%v at offset %d has no valid VR", tag, p.offset-8)
	}
	if !vr.hasLongLength() {
		return header{tag, vr, uint32(layout.uint16(data[6:]))}, nil
	}
	if data, err = p.take(4); err != nil {
		return header{}, err
	}
	return header{tag, vr, layout.uint32(data)}, nil
}

// end returns the offset at which the value that starts here ends.
func (p *parser) end(head header) int64 {
	if head.length == undefinedLength {
		return untilDelimiter
	}
	return p.offset + int64(head.length)
}

func (p *parser) element(layout encoding, head header, depth int) (Element, error) {
	element := Element{Tag: head.tag, VR: head.vr}
	var err error
	switch {
	case head.tag.group() == delimiterGroup:
		err = malformed("%v is out of place at offset %d", head.tag, p.offset)
	case head.vr == "SQ":
		element.Items, err = p.items(layout, p.end(head), depth+1)
	case head.length != undefinedLength:
		element.Value, err = p.value(layout, head)
	case head.tag == PixelData && depth > 0:
		_, err = p.fragments() // a compressed icon, which nothing here uses
	case head.vr == "UN":
		element.VR = "SQ"
		element.Items, err = p.items(encoding{implicit: true}, untilDelimiter, depth+1)
	default:
		err = malformed("%v has an undefined length but is no sequence", head.tag)
	}
	return element, err
}

func (p *parser) value(layout encoding, head header) ([]byte, error) {
	if err := p.require(int64(head.length)); err != nil {
		return nil, err
	}
	// Values in memory cost nothing more, so only those still to be read are limited.
	if p.file != nil || p.stream != nil {
		p.valueBytes += int64(head.length)
		if head.length > maxValueBytes {
			return nil, unsupported("%v is longer than the limit of %d bytes", head.tag, maxValueBytes)
		}
		if p.valueBytes > maxHeaderBytes {
			return nil, unsupported("the header is longer than the limit of %d bytes", maxHeaderBytes)
		}
	}
	value, err := p.take(int(head.length))
	if layout.bigEndian {
		swapWords(value, head.vr.wordBytes())
	}
	return value, err
}

func swapWords(data []byte, wordBytes int) {
	for ; wordBytes > 1 && len(data) >= wordBytes; data = data[wordBytes:] {
		slices.Reverse(data[:wordBytes])
	}
}

func (p *parser) dataset(layout encoding, end int64, depth int) (Dataset, error) {
	var dataset Dataset
	for end == untilDelimiter || p.offset < end {
		head, err := p.header(layout)
		if err != nil {
			return Dataset{}, err
		}
		if head.tag == itemEnd && end == untilDelimiter {
			return dataset, nil
		}
		element, err := p.element(layout, head, depth)
		if err != nil {
			return Dataset{}, err
		}
		dataset.Elements = append(dataset.Elements, element)
	}
	return dataset, p.checkEnd(end)
}

func (p *parser) items(layout encoding, end int64, depth int) ([]Dataset, error) {
	if depth > maxNesting {
		return nil, unsupported("sequences nest deeper than the limit of %d", maxNesting)
	}
	var items []Dataset
	for end == untilDelimiter || p.offset < end {
		head, err := p.header(layout)
		if err != nil {
			return nil, err
		}
		if head.tag == sequenceEnd && (end == untilDelimiter || end == p.offset) {
			return items, nil
		}
		if head.tag != itemStart {
			return nil, malformed("%v stands in place of an item at offset %d", head.tag, p.offset)
		}
		item, err := p.dataset(layout, p.end(head), depth)
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, p.checkEnd(end)
}

func (p *parser) checkEnd(end int64) error {
	if p.offset != end {
		return malformed("a sequence or item runs past its end at offset %d", end)
	}
	return nil
}

// span is a range of bytes in a file.
type span struct{ offset, length int64 }

// fragments steps over encapsulated pixel data (PS3.5 A.4), and returns where
// its items are, without the offset table.
func (p *parser) fragments() ([]span, error) {
	var spans []span
	for {
		head, err := p.header(encoding{implicit: true})
		switch {
		case err != nil:
			return nil, err
		case head.tag == sequenceEnd && len(spans) > 1:
			return spans[1:], nil
		case head.tag != itemStart:
			return nil, malformed("%v stands in place of compressed pixels at offset %d", head.tag, p.offset)
		}
		spans = append(spans, span{p.offset, int64(head.length)})
		if err := p.skip(int64(head.length)); err != nil {
			return nil, err
		}
	}
}
