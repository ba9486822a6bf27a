// Package secret reads a password, token or key from a one-line text file.
// Its errors never quote the content.
package secret

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/imask-dicom/imask-dicom/internal/base/fault"
	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
)

const maxFileBytes = 64 << 10

// Read returns the one line of the file at path, without the white space
// around it. The encoding and the line ends do not matter.
func Read(path string) (string, error) {
	text, err := usertext.ReadFile(path, maxFileBytes)
	err = fault.WithoutPath(err)
	line := strings.TrimSpace(text)
	switch {
	case err != nil:
	case strings.ContainsFunc(line, isNotText):
		err = usertext.ErrNotText
	case line == "":
		err = errors.New("the file is empty")
	case strings.Contains(line, "\n"):
		err = errors.New("the file holds more than one line; keep only the secret itself")
	default:
		return line, nil
	}
	return "", fmt.Errorf("%s: %w", path, err)
}

func isNotText(r rune) bool {
	return r == utf8.RuneError || unicode.IsControl(r) && !unicode.IsSpace(r)
}
