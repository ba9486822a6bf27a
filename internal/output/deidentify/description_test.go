package deidentify

import (
	"regexp"
	"testing"
)

func TestDescriptionsKeepOnlyHarmlessPhrases(t *testing.T) {
	key, seen := new(Key), map[string]bool{}
	for source, want := range map[string]string{
		"":                              "",
		"FULL_DOSE Projections":         "Full dose projections",
		"Low dose images part 2":        "Low dose images part 2",
		"Anna Low 19370412 low dose":    "Low dose [0-9A-F]{4}",
		"Quxley series 20110923":        "Source [0-9A-F]{4}",
		"Abdomen 3.0 B30f":              "Source [0-9A-F]{4}",
		"Abdomen 3.0 B70f":              "Source [0-9A-F]{4}",
		"Dr Half, portal-venous phase ": "Portal venous phase [0-9A-F]{4}",
	} {
		got := key.description(source)
		if !regexp.MustCompile("^"+want+"$").MatchString(got) || seen[got] {
			t.Errorf("%q became %q", source, got)
		}
		seen[got] = true
	}
}
