package secret

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func read(t *testing.T, content string) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func TestASecretIsTheSameHoweverItWasSaved(t *testing.T) {
	for _, content := range []string{
		"ä b", "ä b\n", "\r\n ä b \r\n\r\n", "\ufeffä b\r", "\xff\xfe\xe4\x00 \x00b\x00\r\x00\n\x00",
	} {
		if got, err := read(t, content); got != "ä b" || err != nil {
			t.Errorf("%q gave %q and %v", content, got, err)
		}
	}
}

func TestBadFilesAreRefusedUnquoted(t *testing.T) {
	for content, want := range map[string]string{
		" \n":                                    "empty",
		"user\nHUSH":                             "more than one line",
		"HUSH\xe4":                               "UTF-8",
		"HUSH\x01\x02":                           "not text",
		strings.Repeat("HUSH", maxFileBytes/4+1): "too large",
	} {
		if _, err := read(t, content); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "HUSH") {
			t.Errorf("%.20q gave %v, want %q", content, err, want)
		}
	}
}
