package config

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
)

func TestSettingsFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "prior: l2\npixel-size: 0.5\nslices: 10:20\nseed: 10\nforce: true\n"
	want, wantRun, err := loadReconstruction(t, "--config", writeSettings(t, "clean.yaml", clean))
	if err != nil || want.Slices != (SliceRange{10, 20}) {
		t.Fatal(want, err)
	}
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	bigEndian, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)
	for name, content := range map[string]string{
		"byte-order mark":     "\ufeff" + clean,
		"UTF-16":              utf16,
		"UTF-16 without mark": bigEndian,
		"CRLF":                strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR and Ctrl-Z":       strings.ReplaceAll(clean, "\n", "\r") + "\x1a",
		"upper case":          strings.ToUpper(clean),
		"underscores":         strings.ReplaceAll(clean, "-", "_"),
		"no-break spaces":     strings.ReplaceAll(clean, " ", "\u00a0"),
		"tabs":                "\t" + strings.NewReplacer(" ", "\t", "\n", "\n\t").Replace(clean),
		"Latin-1 comment":     "# r\xe9glages\n" + clean,
		"code fence":          "```yaml\n" + clean + "```\n",
		"document markers":    "---\n" + clean + "---\n",
		"empty value":         clean + "lambda:\nstrength: ''\n",
		"leading zero, yes":   strings.NewReplacer("seed: 10", "seed: 010", "true", "Yes").Replace(clean),
		"JSON":                `{"prior": "l2", "pixel-size": 0.5, "slices": "10:20", "seed": 10, "force": true}`,
	} {
		got, run, err := loadReconstruction(t, "--config", writeSettings(t, "saved.txt", content))
		if diff := cmp.Diff(want, got) + cmp.Diff(wantRun, run); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestBadSettingsFilesNameTheLineAndTheCause(t *testing.T) {
	for content, want := range map[string]string{
		"prior: tv\nstrenght: 2":  `site.yaml, line 2: unknown key "strenght"; did you mean "strength"?`,
		"views: 1\nViews: 2":      "line 2: views is already set on line 1",
		"\nviews: many":           `line 2: views: "many" is not a number`,
		"views: [1, 2]":           "views takes a single value",
		"skip-corrections: [[a]]": "a list of single values",
		"views:100":               "with a space after the colon",
		"views: 1\n  size: 2":     "the file is YAML",
		"destinations:\n  a:\n\turl: x\n    calling-ae: y": "not tabs",
		"PK\x03\x04\x00\x00":         "not text",
		"novelty: 1\nversion: 2":     "newer than this program",
		"version: one":               "not a settings version",
		"like: caf\xe9":              "save the file as UTF-8",
		strings.Repeat("#\n", 1<<20): "over 1 MiB",
	} {
		_, _, err := loadReconstruction(t, "--config", writeSettings(t, "site.yaml", content))
		wantSettingsError(t, err, want)
	}
}

func TestANumberIsTheSameFromEverySource(t *testing.T) {
	rapid.Check(t, func(property *rapid.T) {
		want := rapid.Float64Range(1e-6, 1e6).Draw(property, "strength")
		text := fmt.Sprint(want)
		fromFlag, _, flagErr := loadReconstruction(t, "--strength", text)
		fromFile, _, fileErr := loadReconstruction(t, "--config", writeSettings(t, "site.yaml", "strength: "+text))
		if flagErr != nil || fileErr != nil || fromFlag.Strength != want || fromFile.Strength != want {
			property.Fatalf("flag %v (%v), file %v (%v)", fromFlag.Strength, flagErr, fromFile.Strength, fileErr)
		}
	})
}

func FuzzSettingsFile(f *testing.F) {
	fixture, err := os.ReadFile("testdata/settings-v1.yaml")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(fixture)
	f.Add([]byte("views: &n 3\nsize: *n\ndestinations: &d\n  a: {url: x, b: *d}\n"))
	f.Add([]byte("\xff\xfev\x00:\x00"))
	f.Fuzz(func(t *testing.T, content []byte) {
		known := knownKeys()
		text, _ := usertext.Decode(content) // what is not text is an empty file here
		file, err := parseFile("fuzz.yaml", text, known)
		if err != nil {
			return
		}
		for name, entry := range file.entries {
			key := known.find(name)
			key.origin = fromFile
			if err := assign(key, entry.text, file, "."); err != nil && !strings.Contains(err.Error(), name) {
				t.Errorf("the error does not name %s: %v", name, err)
			}
		}
	})
}
