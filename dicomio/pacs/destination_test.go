package pacs

import (
	"crypto/tls"
	"strings"
	"testing"
)

func TestDestinationsAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"dicom://PACS@localhost:104":           "PACS localhost:104",
		" DICOM://My PACS@127.0.0.1:11112/ ":   "My PACS 127.0.0.1:11112",
		"dicoms://A%3AB@[::1]:2762":            "A:B [::1]:2762",
		"https://localhost/dicom-web/":         "https://localhost/dicom-web/studies",
		"HTTP://localhost:8042/rs/studies":     "http://localhost:8042/rs/studies",
		"https://localhost/aets/A%40B/rs":      "https://localhost/aets/A%40B/rs/studies",
		"https://localhost":                    "https://localhost/studies",
		"dicom://SIXTEEN_LETTERS!@localhost:1": "SIXTEEN_LETTERS! localhost:1",
	} {
		var got string
		switch parsed := newTestClient(t, text, Options{}).protocol.(type) {
		case *dimse:
			got = parsed.calledAE + " " + parsed.address
		case *web:
			got = parsed.studiesURL
		}
		if got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func TestBadDestinationsAreRefusedUnquoted(t *testing.T) {
	for _, test := range []struct {
		text    string
		options Options
		want    string
	}{
		{"https://user:SECRET@localhost/rs", Options{}, "must not hold credentials"},
		{"https://user:12/SECRET@localhost/rs", Options{}, "must not hold credentials"},
		{"https://SECRET@localhost/rs", Options{}, "must not hold credentials"},
		{"https://localhost/rs?token=SECRET", Options{}, "must not hold credentials"},
		{"dicom://AE:SECRET@localhost:104", Options{}, "must not hold credentials"},
		{"user:SECRET@localhost", Options{}, "looks like"},
		{"https://localhost:SECRET/rs", Options{}, "looks like"},
		{"https:///rs", Options{}, "looks like"},
		{"dicom://localhost:104", Options{}, "AE title is missing"},
		{"dicom://AE@localhost", Options{}, "port"},
		{"dicom://AE@localhost:65536", Options{}, "port"},
		{"dicom://SEVENTEEN_LETTERS@localhost:104", Options{}, "1 to 16"},
		{"dicom://AE@localhost:104", Options{CallingAE: `A\B`}, "calling AE title"},
		{"dicom://AE@localhost:104", Options{TLS: &tls.Config{}}, "dicoms://"},
		{"dicom://AE@localhost:104", Options{Password: "SECRET"}, "for STOW-RS"},
		{"http://localhost", Options{TLS: &tls.Config{}}, "https://"},
		{"http://localhost", Options{Password: "SECRET"}, "together"},
		{"http://localhost", Options{Username: "a", Password: "SECRET", Token: "SECRET"}, "not both"},
		{"http://localhost", Options{Token: "SECRET\r\nX: y"}, "one word"},
		{"http://localhost", Options{Attempts: -1}, "negative"},
	} {
		_, err := NewClient(test.text, test.options)
		if err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%q gave %v, want %q", test.text, err, test.want)
		}
	}
}
