package config

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"
)

var update = flag.Bool("update", false, "rewrite the generated settings file and the tables of the settings page")

const (
	settingsPage     = "../docs/settings.md"
	commentedFile    = "../packaging/settings.yaml"
	generatedMark    = "<!-- The rest of this page is written by: go test ./config -update -->\n"
	commentedHeading = `# Settings of imask-dicom. Use with --config FILE or IMASK_CONFIG=FILE.
# Remove the # before a key to set it. A key without a value keeps its default.
# A relative path starts from this file's folder. See docs/settings.md.

version: 1
`
)

var tableExamples = map[string]string{
	"destinations": "\n#  research:\n#    url: dicom://RESEARCH@pacs.example:104\n#    calling-ae: IMASK",
}

// manualSections returns each section's keys under its type's name, the image's settings first.
func manualSections() (titles []string, byTitle map[string][]*key) {
	byTitle = map[string][]*key{}
	for _, newSection := range allSections {
		section := newSection()
		byTitle[reflect.TypeOf(section).Elem().Name()] = declareAll(section).list
	}
	titles = []string{"Reconstruction", "Run"}
	for _, title := range slices.Sorted(maps.Keys(byTitle)) {
		if !slices.Contains(titles, title) {
			titles = append(titles, title)
		}
	}
	return titles, byTitle
}

var defaultInHelp = regexp.MustCompile(` \(default ([^()]*)\)$`)

func tableRow(k *key) string {
	valueName, meaning := pflag.UnquoteUsage(&pflag.Flag{Usage: k.help, Value: &flagText{key: k}})
	usage, byDefault := strings.TrimSpace("--"+k.name+" "+valueName), k.defaultText
	if match := defaultInHelp.FindStringSubmatch(meaning); match != nil {
		meaning, byDefault = strings.TrimSuffix(meaning, match[0]), match[1]
	}
	switch {
	case k.isBool:
		byDefault = "off"
	case k.isTable():
		usage, meaning = k.name, meaning+" (only in the file)"
	}
	return fmt.Sprintf("| `%s` | %s | %s |\n", usage, byDefault, strings.ReplaceAll(meaning, "|", `\|`))
}

func checkGenerated(t *testing.T, path, want string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(readText(t, path), want); diff != "" {
		t.Errorf("%s is out of step with the keys; run: go test ./config -update\n%s", path, diff)
	}
}

func readText(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(content), "\r\n", "\n")
}

func TestSettingsPageListsEveryKey(t *testing.T) {
	page, _, _ := strings.Cut(readText(t, settingsPage), generatedMark)
	page += generatedMark
	titles, byTitle := manualSections()
	for _, title := range titles {
		page += "\n### " + title + "\n\n| Setting | Default | Meaning |\n|---|---|---|\n"
		for _, key := range byTitle[title] {
			page += tableRow(key)
		}
	}
	checkGenerated(t, settingsPage, page)
}

func TestCommentedFileListsEveryKey(t *testing.T) {
	text := commentedHeading
	titles, byTitle := manualSections()
	for _, title := range titles {
		text += "\n# ---- " + title + " ----\n"
		for _, key := range byTitle[title] {
			value := key.defaultText
			if key.isBool {
				value = "false"
			}
			line := strings.TrimSpace(key.name + ": " + value)
			text += fmt.Sprintf("\n# %s\n#%s%s\n", strings.ReplaceAll(key.help, "`", ""), line, tableExamples[key.name])
		}
	}
	checkGenerated(t, commentedFile, text)
}

func TestUncommentingEveryKeyKeepsTheDefaults(t *testing.T) {
	uncommented := regexp.MustCompile(`(?m)^#([a-z]|  )`).ReplaceAllString(readText(t, commentedFile), "$1")
	path := writeSettings(t, "settings.yaml", uncommented)
	want, _, _ := loadReconstruction(t)
	got, _, err := loadReconstruction(t, "--config", path)
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
	t.Setenv("IMASK_CONFIG", path)
	var export Export
	if err := Load(pflag.NewFlagSet("test", pflag.ContinueOnError), &export); err != nil || len(export.Destinations) != 1 {
		t.Errorf("the example destination gives %v, %v", export.Destinations, err)
	}
}
