// Package secret reads a password, token or key from a one-line text file.
// Its errors never quote the content.
package secret

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxFileBytes = 64 << 10

// Read returns the one line of the file at path, without the white space
// around it. The encoding (UTF-8 or UTF-16) and the line ends do not matter.
func Read(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err != nil {
		return "", err
	}
	line, err := parse(content)
	if err != nil {
		return "", fmt.Errorf("%s %w", path, err)
	}
	return line, nil
}

func parse(content []byte) (string, error) {
	if len(content) > maxFileBytes {
		return "", fmt.Errorf("is larger than %d KiB; it must hold one line of text", maxFileBytes>>10)
	}
	decoded, _, err := transform.Bytes(textunicode.BOMOverride(transform.Nop), content)
	if err != nil || bytes.ContainsFunc(decoded, isNotText) {
		return "", errors.New("is not text; save it as UTF-8")
	}
	line := strings.TrimSpace(string(decoded))
	switch {
	case line == "":
		return "", errors.New("is empty")
	case strings.ContainsAny(line, "\r\n"):
		return "", errors.New("holds more than one line; keep only the secret itself")
	}
	return line, nil
}

func isNotText(r rune) bool {
	return r == utf8.RuneError || unicode.IsControl(r) && !unicode.IsSpace(r)
}
