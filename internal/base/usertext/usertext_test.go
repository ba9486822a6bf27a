package usertext

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestDecode(t *testing.T) {
	for name, data := range map[string]string{
		"UTF-8":              "a\né\n",
		"mark and CRLF":      "\xef\xbb\xbfa\r\né\r\n",
		"CR and Ctrl-Z":      "a\ré\r\x1a",
		"UTF-16 LE":          "\xff\xfea\x00\r\x00\n\x00\xe9\x00\n\x00",
		"UTF-16 BE":          "\xfe\xff\x00a\x00\n\x00\xe9\x00\n",
		"UTF-16 LE, no mark": "a\x00\n\x00\xe9\x00\n\x00",
		"UTF-32 LE":          "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00",
	} {
		if got, err := Decode([]byte(data)); err != nil || got != "a\né\n" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestCodePageLettersAreMarkedNotGuessed(t *testing.T) {
	if got, err := Decode([]byte("caf\xe9")); err != nil || got != "caf\ufffd" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestBinaryAndLargeFilesAreRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte("abc\x00\x00"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadFile(path, 4); !errors.Is(err, ErrTooLarge) {
		t.Errorf("past the limit: %v", err)
	}
	if _, err := ReadFile(path, 5); !errors.Is(err, ErrNotText) {
		t.Errorf("binary: %v", err)
	}
}
