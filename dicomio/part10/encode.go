package part10

import (
	"encoding/binary"
	"math"
	"slices"
)

// ImplementationUID identifies this codec in the files it writes and to a PACS.
const ImplementationUID = "2.25.293109252952718805876552908611363023650"

const (
	preambleBytes = 128
	magic         = "DICM"
)

// EncodeFile returns a whole file in [ExplicitLittleEndian] or
// [ImplicitLittleEndian]. The file meta information follows from the data set.
func EncodeFile(dataset Dataset, syntax string) ([]byte, error) {
	file, err := encodeMeta(dataset, syntax)
	if err != nil {
		return nil, err
	}
	return AppendDataset(file, dataset, syntax)
}

// encodeMeta returns the start of a file, with room for the data set.
func encodeMeta(dataset Dataset, syntax string) ([]byte, error) {
	var meta Dataset
	meta.SetBytes(metaVersion, "OB", []byte{0, 1})
	meta.SetText(MediaStorageSOPClassUID, "UI", dataset.Text(SOPClassUID))
	meta.SetText(MediaStorageSOPInstanceUID, "UI", dataset.Text(SOPInstanceUID))
	meta.SetText(TransferSyntaxUID, "UI", syntax)
	meta.SetText(ImplementationClassUID, "UI", ImplementationUID)
	meta.SetBytes(metaGroupLength, "UL", make([]byte, 4))

	const usualHeaderBytes = 4096
	file := make([]byte, preambleBytes, usualHeaderBytes+len(dataset.Bytes(PixelData)))
	file, err := AppendDataset(append(file, magic...), meta, ExplicitLittleEndian)
	if err != nil {
		return nil, err
	}
	const groupLengthEnd = preambleBytes + len(magic) + 12
	patchLength(file, groupLengthEnd)
	return file, nil
}

// AppendDataset appends a bare data set in [ExplicitLittleEndian] or
// [ImplicitLittleEndian], in rising order of tags. Group lengths are written
// as they are given.
func AppendDataset(buffer []byte, dataset Dataset, syntax string) ([]byte, error) {
	layout, err := writableEncoding(syntax)
	if err != nil {
		return nil, err
	}
	return layout.appendDataset(buffer, dataset)
}

func (e encoding) appendDataset(buffer []byte, dataset Dataset) ([]byte, error) {
	elements := dataset.Elements
	if !slices.IsSortedFunc(elements, byTag) {
		elements = slices.SortedStableFunc(slices.Values(elements), byTag)
	}
	var err error
	for _, element := range elements {
		if element.VR == "SQ" {
			buffer, err = e.appendSequence(buffer, element)
		} else {
			buffer, err = e.appendValue(buffer, element)
		}
		if err != nil {
			return nil, err
		}
	}
	return buffer, nil
}

func (e encoding) appendValue(buffer []byte, element Element) ([]byte, error) {
	length := len(element.Value) + len(element.Value)%2
	switch {
	case len(element.VR) != 2 || knownVR(element.VR[0], element.VR[1]) == "":
		return nil, malformed("%v has the unknown VR %q", element.Tag, element.VR)
	case int64(length) >= undefinedLength, !e.implicit && !element.VR.hasLongLength() && length > math.MaxUint16:
		return nil, unsupported("%d bytes are too long for %v", length, element.Tag)
	}
	buffer = append(e.appendHeader(buffer, element, length), element.Value...)
	if length > len(element.Value) {
		buffer = append(buffer, element.VR.padding())
	}
	return buffer, nil
}

// appendSequence writes an undefined length, so that a reader of implicit VR
// sees a sequence without a dictionary.
func (e encoding) appendSequence(buffer []byte, element Element) ([]byte, error) {
	buffer = e.appendHeader(buffer, element, -1)
	for _, item := range element.Items {
		buffer = appendDelimiter(buffer, itemStart)
		start := len(buffer)
		var err error
		if buffer, err = e.appendDataset(buffer, item); err != nil {
			return nil, err
		}
		patchLength(buffer, start)
	}
	return appendDelimiter(buffer, sequenceEnd), nil
}

// appendHeader takes a length of -1 as undefined.
func (e encoding) appendHeader(buffer []byte, element Element, length int) []byte {
	buffer = appendTag(buffer, element.Tag)
	if !e.implicit {
		buffer = append(buffer, element.VR...)
		if !element.VR.hasLongLength() {
			return binary.LittleEndian.AppendUint16(buffer, uint16(length))
		}
		buffer = append(buffer, 0, 0)
	}
	return binary.LittleEndian.AppendUint32(buffer, uint32(length))
}

func appendTag(buffer []byte, tag Tag) []byte {
	buffer = binary.LittleEndian.AppendUint16(buffer, tag.group())
	return binary.LittleEndian.AppendUint16(buffer, uint16(tag))
}

func appendDelimiter(buffer []byte, tag Tag) []byte {
	return append(appendTag(buffer, tag), 0, 0, 0, 0)
}

// patchLength stores the length of buffer[start:] in the four bytes before it.
func patchLength(buffer []byte, start int) {
	binary.LittleEndian.PutUint32(buffer[start-4:], uint32(len(buffer)-start))
}
