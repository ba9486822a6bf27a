// Package part10 reads and writes DICOM files (PS3.10) and data sets (PS3.5).
// It holds only what this project needs, and is its only package that knows
// the encoding.
//
// There is no data dictionary: the caller chooses the getter that fits a tag,
// and gives the VR when setting one. Private and VR UN elements therefore read
// like any other.
//
// Errors about the content wrap [ErrNotDICOM], [ErrMalformed] or
// [ErrUnsupported], and name no file. Any other error comes from the system.
package part10

import (
	"errors"
	"fmt"
)

// The kinds of fault in a file's content.
var (
	ErrNotDICOM    = errors.New("not a DICOM file")
	ErrMalformed   = errors.New("damaged DICOM")
	ErrUnsupported = errors.New("unsupported DICOM")
)

// Limits on what is read. Each is well above any real scan.
const (
	maxValueBytes    = 64 << 20 // one element other than the pixel data
	maxHeaderBytes   = 128 << 20
	maxElements      = 1 << 20 // elements, items and fragments in one file
	maxNesting       = 32
	maxInflatedBytes = 1 << 30
	maxFramePixels   = 8192 * 8192
	maxFrames        = 1 << 17
)

func malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

func unsupported(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrUnsupported, fmt.Sprintf(format, args...))
}
