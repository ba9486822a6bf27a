package deidentify

import (
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/imask-dicom/imask-dicom/internal/base/secret"
)

const (
	minKeyCharacters         = 32
	minDistinctKeyCharacters = 8
	keyRemedy                = "make a key with: openssl rand -hex 32 > site.key"
)

// Key maps identifiers to pseudonyms. Whoever holds it can test a guess of an
// identifier, so it is as secret as the identifiers themselves.
type Key struct {
	secret []byte
}

// LoadKey reads a key file: one line of at least 32 ASCII characters.
func LoadKey(path string) (*Key, error) {
	if path == "" {
		return nil, errors.New("--deidentify needs --deidentify-key FILE; " + keyRemedy)
	}
	text, err := secret.Read(path)
	if err != nil {
		return nil, fmt.Errorf("de-identification key: %w; %s", err, keyRemedy)
	}
	if err := checkStrength(text); err != nil {
		return nil, fmt.Errorf("de-identification key: %s %w; %s", path, err, keyRemedy)
	}
	// A hexadecimal key is the same number in either letter case.
	if strings.Trim(text, "0123456789abcdefABCDEF") == "" {
		text = strings.ToLower(text)
	}
	return &Key{secret: []byte(text)}, nil
}

func checkStrength(text string) error {
	distinct := map[rune]bool{}
	for _, r := range text {
		if r > unicode.MaxASCII {
			return errors.New("holds characters outside ASCII, which editors save in different ways")
		}
		distinct[r] = true
	}
	if len(text) < minKeyCharacters {
		return fmt.Errorf("holds %d characters, and at least %d are needed", len(text), minKeyCharacters)
	}
	if len(distinct) < minDistinctKeyCharacters {
		return fmt.Errorf("repeats fewer than %d different characters and is easy to guess", minDistinctKeyCharacters)
	}
	return nil
}

// hash keeps the pseudonyms of different kinds of value apart. Changing it, or
// a kind's name, would split every patient from their earlier scans.
func (k *Key) hash(kind, value string) [sha256.Size]byte {
	mac := hmac.New(sha256.New, k.secret)
	mac.Write([]byte(kind + "\x00" + value))
	return [sha256.Size]byte(mac.Sum(nil))
}

// ID tells keys apart without giving them away.
func (k *Key) ID() string { return fmt.Sprintf("%.8x", k.hash("key-id", "")) }
