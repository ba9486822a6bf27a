package report

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// The stored files are never rewritten: sites keep such reports for years.
func TestVersion1ReportsKeepOpening(t *testing.T) {
	checkNothingIsLost(t, "testdata/v1/raw")
	checkNothingIsLost(t, "testdata/v1/images")
}

func checkNothingIsLost(t *testing.T, dir string) {
	opened, err := Read(dir)
	if err != nil {
		t.Fatal(err)
	}
	stored, err := os.ReadFile(filepath.Join(dir, FileName))
	if err != nil {
		t.Fatal(err)
	}
	written, err := opened.Encode()
	if err != nil {
		t.Fatal(err)
	}
	// Lines may be added, but each stored one must come back, in its order.
	rest := string(written)
	for line := range strings.Lines(string(stored)) {
		var isKept bool
		if _, rest, isKept = strings.Cut(rest, strings.TrimRight(line, ",\r\n")); !isKept {
			t.Fatalf("%s lost %s", dir, line)
		}
	}
}

func TestOtherFilesAreNotTakenForReports(t *testing.T) {
	for content, isNewer := range map[string]bool{
		``:                                 false,
		`{"version": 1}`:                   false,
		`{"format": "imask-dicom-report",`: false,
		`{"format": "imask-dicom-report", "version": 1, "slices": 3}`: false,
		`{"format": "imask-dicom-report", "version": 2, "slices": 3}`: true,
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, FileName), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Read(dir); err == nil || errors.Is(err, ErrNewer) != isNewer {
			t.Errorf("%s: got %v", content, err)
		}
	}
}

func TestTheManualNamesEveryField(t *testing.T) {
	page, err := os.ReadFile("../../../docs/report.md")
	if err != nil {
		t.Fatal(err)
	}
	for pending := []reflect.Type{reflect.TypeFor[Report]()}; len(pending) > 0; pending = pending[1:] {
		switch kind := pending[0]; kind.Kind() {
		case reflect.Slice:
			pending = append(pending, kind.Elem())
		case reflect.Struct:
			for field := range kind.Fields() {
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				if !strings.Contains(string(page), "`"+name+"`") {
					t.Errorf("docs/report.md lacks %s of %s", name, kind.Name())
				}
				if name != "settings" { // they have a page of their own
					pending = append(pending, field.Type)
				}
			}
		}
	}
}
