package pacs

import (
	"bytes"
	"cmp"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// stallLimit is the time-out of tests in which running out of time is the only way to end.
const stallLimit = 300 * time.Millisecond

// newTestClient pauses for a millisecond and gives up after two attempts, unless options say otherwise.
func newTestClient(t testing.TB, destination string, options Options) *Client {
	t.Helper()
	options.FirstPause = cmp.Or(options.FirstPause, time.Millisecond)
	options.Attempts = cmp.Or(options.Attempts, 2)
	client, err := NewClient(destination, options)
	if err != nil {
		t.Fatal(err)
	}
	return client
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it spends seconds in outside programs")
	}
}

func mustSend(t testing.TB, client *Client, paths []string) []Result {
	t.Helper()
	results, err := client.Send(t.Context(), paths)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

// outcome is an expected error, or success when it is the zero value.
type outcome struct {
	text      string
	temporary bool
}

func permanent(text string) outcome { return outcome{text: text} }

func temporary(text string) outcome { return outcome{text: text, temporary: true} }

func (want outcome) check(t *testing.T, err error) {
	t.Helper()
	switch {
	case err == nil && want.text == "":
	case err == nil || want.text == "" || !strings.Contains(err.Error(), want.text):
		t.Errorf("got the error %v, want %q", err, want.text)
	case IsTemporary(err) != want.temporary:
		t.Errorf("IsTemporary(%v) = %t", err, !want.temporary)
	}
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func writeFile(t testing.TB, path string, content []byte) {
	t.Helper()
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
}

// checkSameImages wants each sent instance among the received exactly once, with its pixels.
func checkSameImages(t *testing.T, sent, received []string) {
	t.Helper()
	if len(received) != len(sent) {
		t.Fatalf("the server holds %d instances, want %d", len(received), len(sent))
	}
	pixels := map[string][]byte{}
	for _, path := range received {
		uid, values := readImage(t, path)
		pixels[uid] = values
	}
	for _, path := range sent {
		if uid, values := readImage(t, path); !bytes.Equal(pixels[uid], values) {
			t.Errorf("%s is missing or has other pixels", path)
		}
	}
}

func readImage(t *testing.T, path string) (uid string, pixels []byte) {
	t.Helper()
	header, err := part10.ReadHeader(path)
	if err != nil {
		t.Fatal(err)
	}
	offset, ok := header.Pixels.Offset()
	if !ok {
		t.Fatalf("%s has no plain pixels", path)
	}
	return header.Text(part10.SOPInstanceUID), readFile(t, path)[offset:]
}
