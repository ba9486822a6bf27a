package pacs

import (
	"bytes"
	"errors"
	"io"
	"os"
	"regexp"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/base/fault"
)

// maxFileBytes bounds memory, since a file is held whole while it is sent.
const maxFileBytes = 1 << 30

var plausibleUID = regexp.MustCompile(`^[0-9.]{1,64}$`)

// instance is a file that is fit to send.
type instance struct {
	result        *Result
	classUID      string
	syntaxUID     string
	sizeBytes     int64
	dataSetOffset int64
}

// describe checks the file at result.Path, and fills in result.InstanceUID.
func describe(result *Result) (*instance, error) {
	info, err := os.Stat(result.Path)
	switch {
	case err != nil:
		return nil, unreadable(err)
	case !info.Mode().IsRegular():
		return nil, permanentf("the file is not a regular file")
	case info.Size() > maxFileBytes:
		return nil, permanentf("the file is larger than the limit of %d GiB", maxFileBytes>>30)
	}
	header, err := part10.ReadHeader(result.Path)
	if err != nil {
		return nil, unreadable(err)
	}
	instanceUID := header.Text(part10.SOPInstanceUID)
	for _, uid := range []string{instanceUID, header.ClassUID(), header.Syntax} {
		if !plausibleUID.MatchString(uid) {
			return nil, permanentf("the file lacks a valid instance, class or transfer syntax UID")
		}
	}
	if isCutBeforePixels(header) {
		return nil, permanentf("the file is an image without pixel data; it may have been cut short")
	}
	result.InstanceUID = instanceUID
	return &instance{
		result: result, classUID: header.ClassUID(), syntaxUID: header.Syntax,
		sizeBytes: info.Size(), dataSetOffset: header.DatasetOffset,
	}, nil
}

// isCutBeforePixels catches a file that ends exactly between two elements, and so parses.
func isCutBeforePixels(header *part10.File) bool {
	const ctImageClass = "1.2.840.10008.5.1.4.1.1.2"
	return header.ClassUID() == ctImageClass && errors.Is(header.Pixels.Check(), part10.ErrMalformed)
}

// presentations lists the encodings that the instance can be sent in, best first.
func (i *instance) presentations() []presentation {
	own := presentation{i.classUID, i.syntaxUID}
	if i.syntaxUID == part10.ExplicitLittleEndian {
		return []presentation{own, {i.classUID, part10.ImplicitLittleEndian}}
	}
	return []presentation{own}
}

// dataSet returns the file without its preamble and meta information, in one
// of its presentations. The result may point into buffer.
func (i *instance) dataSet(syntaxUID string, buffer *bytes.Buffer) ([]byte, error) {
	buffer.Reset()
	if err := i.appendFile(buffer); err != nil {
		return nil, err
	}
	data := buffer.Bytes()[i.dataSetOffset:]
	if syntaxUID == i.syntaxUID {
		// Only a deflated data set is rightly odd, and it is padded like this (PS3.5 A.5).
		return padToEven(data), nil
	}
	decoded, err := part10.DecodeDataset(data, i.syntaxUID)
	if err == nil {
		buffer.Grow(len(data))
		data, err = part10.AppendDataset(buffer.AvailableBuffer(), withoutGroupLengths(decoded), syntaxUID)
	}
	if err != nil {
		return nil, unreadable(err)
	}
	return data, nil
}

// withoutGroupLengths drops the retired lengths, which another encoding makes wrong.
func withoutGroupLengths(source part10.Dataset) part10.Dataset {
	var kept part10.Dataset
	for _, element := range source.Elements {
		for i, nested := range element.Items {
			element.Items[i] = withoutGroupLengths(nested)
		}
		if element.Tag&0xFFFF != 0 {
			kept.Elements = append(kept.Elements, element)
		}
	}
	return kept
}

func (i *instance) appendFile(buffer *bytes.Buffer) error {
	file, err := os.Open(i.result.Path)
	if err != nil {
		return unreadable(err)
	}
	defer file.Close()
	buffer.Grow(int(i.sizeBytes) + bytes.MinRead)
	count, err := buffer.ReadFrom(io.LimitReader(file, i.sizeBytes+1))
	if err != nil {
		return unreadable(err)
	}
	if count != i.sizeBytes {
		return permanentf("the file changed while it was being sent")
	}
	return nil
}

// unreadable leaves out the path, which may name a patient.
func unreadable(err error) error {
	return permanentf("the file cannot be read: %v", fault.WithoutPath(err))
}
