package config

import (
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
)

func loadWatch(args ...string) (settings Watch, err error) {
	flags := pflag.NewFlagSet("test", pflag.ContinueOnError)
	AddFlags(flags, &settings)
	if err = flags.Parse(args); err == nil {
		err = Load(flags, &settings)
	}
	return settings, err
}

func TestExportQuietFollowsSettle(t *testing.T) {
	if settings, err := loadWatch("--settle=1m"); err != nil || settings.ExportQuiet != 10*time.Minute {
		t.Errorf("got %v, %v", settings.ExportQuiet, err)
	}
}

func TestWatchSettingsThatDoNotFit(t *testing.T) {
	for flag, want := range map[string]string{
		"--export-quiet=1s": "shorter than settle", "--marker=*.done": "plain file name", "--dispatch-only": "--nats URL",
		"--nats-cert-file=a": "go together", "--settle=30": "with a unit",
	} {
		if _, err := loadWatch(flag); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", flag, err, want)
		}
	}
}
