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

func TestKeepSentTakesDays(t *testing.T) {
	for text, want := range map[string]time.Duration{"7d": 168 * time.Hour, "1.5 Days": 36 * time.Hour, "1 day": 24 * time.Hour, "90m": 90 * time.Minute} {
		if settings, err := loadWatch("--keep-sent", text); err != nil || settings.KeepSent != want {
			t.Errorf("%s gives %v, %v", text, settings.KeepSent, err)
		}
	}
}

func TestWatchSettingsThatDoNotFit(t *testing.T) {
	for flag, want := range map[string]string{
		"--export-quiet=1s": "shorter than settle", "--marker=*.done": "plain file name", "--dispatch-only": "--nats URL",
		"--nats-cert-file=a": "go together", "--settle=30": "with a unit",
		"--keep-sent=0": "shorter than", "--keep-sent=1e9d": "with a unit", "--keep-sent=NaNd": "with a unit", "--keep-sent=7dx": "with a unit",
	} {
		if _, err := loadWatch(flag); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", flag, err, want)
		}
	}
}
