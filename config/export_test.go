package config

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"
)

func loadExport(t *testing.T, args ...string) (Export, error) {
	t.Helper()
	var settings Export
	flags := pflag.NewFlagSet("test", pflag.ContinueOnError)
	AddFlags(flags, &settings)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	err := Load(flags, &settings)
	return settings, err
}

func TestANamedDestinationAsPeopleWriteIt(t *testing.T) {
	for _, keys := range []string{
		"{url: 'dicoms://PACS@localhost:2762', calling-ae: Site_CT, ca-file: ca.pem, timeout: 90s, attempts: 3, deidentified-only: true}",
		"{URL: 'dicoms://PACS@localhost:2762', Calling_AE: Site_CT, CA file: ca.pem, Timeout: 90 S, attempts: '3', deidentified_only: 'True'}",
	} {
		path := writeSettings(t, "site.yaml", "destinations:\n  Research PACS: "+keys)
		settings, err := loadExport(t, "--config", path, "--to", "research pacs")
		if err != nil {
			t.Fatal(err)
		}
		got, err := settings.Destination()
		want := Destination{
			URL: "dicoms://PACS@localhost:2762", CallingAE: "Site_CT", CAFile: filepath.Join(filepath.Dir(path), "ca.pem"),
			Timeout: 90 * time.Second, Attempts: 3, DeidentifiedOnly: true,
		}
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", keys, err, diff)
		}
	}
}

func TestNoDestinationIsBuiltIn(t *testing.T) {
	settings, err := loadExport(t)
	if _, unset := settings.Destination(); err != nil || unset == nil {
		t.Errorf("got %+v, %v and %v", settings, err, unset)
	}
}

func TestBadDestinationsAreRefusedWithoutTheirSecrets(t *testing.T) {
	for content, want := range map[string]string{
		"to: other\ndestinations: {lab: {url: u}}": "the settings file names lab",
		"to: other":                                                      "no destinations are named",
		"destinations: {lab: {}}":                                        "url is missing",
		"destinations: \n  lab:":                                         "url is missing",
		"destinations: {lab: {url: u}, LAB: {url: u}}":                   "a name of its own",
		"destinations: {'https://a:SECRET@b': {url: u}}":                 "a name of its own",
		"destinations: {lab: 'a:SECRET@b'}":                              "url:",
		"destinations: 'a:SECRET@b'":                                     "url:",
		"destinations: {lab: {url: u, password: SECRET}}":                "password-file",
		"destinations: {lab: {url: u, token: SECRET}}":                   "token-file",
		"destinations: {lab: {url: u, caling-ae: A}}":                    "caling-ae",
		"destinations: {lab: {url: u, URL: v}}":                          "already defined",
		"destinations: {lab: {url: u, client-cert-file: c}}":             "go together",
		"destinations: {lab: {url: u, ca-file: a, server-cert-file: b}}": "not both",
		"destinations: {lab: {url: u, timeout: 30}}":                     "such as 30s",
		"destinations: {lab: {url: u, timeout: 5ms}}":                    "1s or more",
		"destinations: {lab: {url: u, attempts: -1}}":                    "from 1 to 1000",
	} {
		_, err := loadExport(t, "--config", writeSettings(t, "site.yaml", content))
		wantSettingsError(t, err, want)
		if err != nil && strings.Contains(err.Error(), "SECRET") {
			t.Errorf("the secret is in: %v", err)
		}
	}
}

func TestAKeyWithoutTheSwitchIsNotIgnored(t *testing.T) {
	_, err := loadExport(t, "--deidentify-key", "site.key")
	wantSettingsError(t, err, "deidentify is not")
	path := writeSettings(t, "site.yaml", "deidentify-key: site.key")
	_, err = loadExport(t, "--config", path)
	wantSettingsError(t, err, "deidentify is not")
	for _, flag := range []string{"--deidentify", "--deidentify=false"} {
		if settings, err := loadExport(t, "--config", path, flag); err != nil || settings.Deidentify != (flag == "--deidentify") {
			t.Errorf("%s gave %+v and %v", flag, settings, err)
		}
	}
}
