// Package usertext reads small text files as people and their editors save
// them: with a byte-order mark, in UTF-16 or UTF-32, with any line ends.
package usertext

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrNotText is returned for binary content.
var ErrNotText = errors.New("the file is not text; save it as UTF-8")

// ErrTooLarge is wrapped by the error for a file past the caller's limit.
var ErrTooLarge = errors.New("the file is too large")

var tidier = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "")

// ReadFile decodes a file of at most limitBytes.
func ReadFile(path string, limitBytes int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, limitBytes+1))
	if err != nil {
		return "", err
	}
	if int64(len(data)) > limitBytes {
		return "", fmt.Errorf("%w: the limit is %d bytes", ErrTooLarge, limitBytes)
	}
	return Decode(data)
}

// Decode returns UTF-8 with "\n" line ends. A code page cannot be told from
// the bytes, so text in one comes back with U+FFFD for each letter outside
// ASCII; a caller that needs those letters refuses the file.
func Decode(data []byte) (string, error) {
	if wide := wideEncoding(data); wide != nil {
		decoded, err := wide.NewDecoder().Bytes(data)
		if err != nil {
			return "", ErrNotText
		}
		data = decoded
	}
	// Old DOS programs end a file with Ctrl-Z.
	data = bytes.TrimRight(data, "\x1a")
	if bytes.IndexByte(data, 0) >= 0 {
		return "", ErrNotText
	}
	return tidier.Replace(strings.ToValidUTF8(string(data), string(utf8.RuneError))), nil
}

// wideEncoding recognises UTF-16 and UTF-32 by their marks, and UTF-16 also by
// the zero half of a first ASCII letter.
func wideEncoding(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
		return nil
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte{0, 0, 0xFE, 0xFF}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case data[0] == 0xFF && data[1] == 0xFE, data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
