package deidentify

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const testKey = "00112233445566778899aabbccddeeff"

func loadKey(t *testing.T, content string) (*Key, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "site.key")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return LoadKey(path)
}

func TestAKeyIsTheSameHoweverItWasSaved(t *testing.T) {
	for _, content := range []string{testKey + "\n", "\ufeff" + testKey + "\r\n", strings.ToUpper(testKey)} {
		if key, err := loadKey(t, content); err != nil || string(key.secret) != testKey {
			t.Errorf("%q gave %v and %v", content, key, err)
		}
	}
}

func TestWeakKeysAreRefusedWithARemedy(t *testing.T) {
	for content, want := range map[string]string{
		"":                       "empty",
		testKey[:31]:             "at least 32",
		strings.Repeat("ab", 32): "easy to guess",
		testKey + "ä":            "outside ASCII",
	} {
		_, err := loadKey(t, content)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), keyRemedy) ||
			strings.Contains(err.Error(), testKey[:16]) {
			t.Errorf("%q gave %v, want %q", content, err, want)
		}
	}
	if _, err := LoadKey(""); err == nil || !strings.Contains(err.Error(), "--deidentify-key") {
		t.Errorf("no key gave %v", err)
	}
}
