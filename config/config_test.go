package config

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"
)

func writeSettings(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func loadReconstruction(t testing.TB, args ...string) (Reconstruction, Run, error) {
	t.Helper()
	var settings Reconstruction
	var run Run
	flags := pflag.NewFlagSet("test", pflag.ContinueOnError)
	AddFlags(flags, &settings)
	AddFlags(flags, &run)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	err := Load(flags, &settings, &run)
	return settings, run, err
}

func wantSettingsError(t *testing.T, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a settings error holding %q", err, want)
	}
}

func TestEveryKeyIsDeclaredOnceAndAcceptsItsDefault(t *testing.T) {
	seen := map[string]bool{configFlag: true, versionKey: true}
	for _, key := range knownKeys().list {
		if seen[key.name] || key.name != canonicalName(key.name) || key.help == "" {
			t.Errorf("%s is repeated, oddly spelled or has no help", key.name)
		}
		seen[key.name] = true
		if !key.isTable() {
			if err := key.set(key.defaultText); err != nil {
				t.Errorf("%s refuses its default: %v", key.name, err)
			}
		}
	}
}

func TestDefaultSettings(t *testing.T) {
	got, run, err := loadReconstruction(t)
	want := Reconstruction{Strength: 1, Weights: "auto", Solver: "auto", Photons: 1e5}
	if diff := cmp.Diff(want, got); err != nil || diff != "" || run.Threads < 1 {
		t.Errorf("error %v, %d threads\n%s", err, run.Threads, diff)
	}
}

func TestVersion1SettingsFile(t *testing.T) {
	got, run, err := loadReconstruction(t, "--config", "testdata/settings-v1.yaml")
	if err != nil {
		t.Fatal(err)
	}
	likeDir, _ := filepath.Abs("testdata/reference")
	want := Reconstruction{
		Prior: "l2", Strength: 2.5, Weights: "none", Solver: "imask-seq", Levels: 2, Probabilities: []float64{0.25, 0.75},
		Seed: 7, Iterations: 300, Tolerance: new(0.0), Views: 180, Photons: 2e4, Size: 256, PixelMM: 0.75,
		Slices: SliceRange{10, 20}, LikeDir: likeDir, ThicknessMM: 1.5, SpacingMM: 1, PatientPosition: "HFS",
		TableHeightMM: new(0.0), CentralChannel: 369.625, SkipCorrections: []string{"rings", "spots"},
	}
	if diff := cmp.Diff(want, got) + cmp.Diff(Run{Threads: 3, JSON: true, Force: true}, run); diff != "" {
		t.Error(diff)
	}
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	t.Setenv("IMASK_CONFIG", writeSettings(t, "site.yaml", "views: 1\nsize: 1\nseed: 1\nforce: true\nlevels: 3\n"))
	t.Setenv("IMASK_VIEWS", "2")
	t.Setenv("IMASK_SIZE", "2")
	t.Setenv("IMASK_SEED", "")
	got, run, err := loadReconstruction(t, "--views=3", "--force=false", "--levels=auto")
	if err != nil || got.Views != 3 || got.Size != 2 || got.Seed != 1 || got.Levels != 0 || run.Force {
		t.Errorf("got %+v, %+v, %v", got, run, err)
	}
}

func TestTheStrongerSourceChoosesBetweenLambdaAndStrength(t *testing.T) {
	got, _, err := loadReconstruction(t, "--config", writeSettings(t, "site.yaml", "strength: 2"), "--lambda=0.5")
	if err != nil || got.Lambda != 0.5 || got.Strength != 1 {
		t.Errorf("lambda as a flag: %+v, %v", got, err)
	}
	got, _, err = loadReconstruction(t, "--config", writeSettings(t, "site.yaml", "lambda: 2"), "--strength=1")
	if err != nil || got.Lambda != 0 || got.Strength != 1 {
		t.Errorf("strength as a flag: %+v, %v", got, err)
	}
}

func TestBadFlagsNameTheirCause(t *testing.T) {
	for args, want := range map[string]string{
		"--solver=pdgh":                      `--solver: "pdgh" is not one of auto, imask, imask-seq, pdhg, fbp; did you mean "pdhg"?`,
		"--strength=0":                       "--strength: 0 is outside",
		"--strength=NaN":                     "outside",
		"--pixel-size=0,5":                   "write decimals with a point",
		"--size=2.5":                         "not a whole number",
		"--size=9000":                        "outside 1 to 8192",
		"--seed=-1":                          "not a whole number",
		"--slices=5":                         "not a range",
		"--slices=-1:3":                      "not a range",
		"--slices=5:5":                       "slice 5 alone is 5:6",
		"--probabilities=0.5,0.6":            "sum to 1.1",
		"--probabilities=0.5,0.5 --levels=3": "2 probabilities do not fit 3 levels",
		"--lambda=1 --strength=2":            "set only one",
		"--skip-corrections=ring":            `did you mean "rings"?`,
		"--force=maybe":                      "neither true nor false",
		"--config=absent.yaml":               "absent.yaml",
		"--config=":                          "names no file",
	} {
		_, _, err := loadReconstruction(t, strings.Fields(args)...)
		wantSettingsError(t, err, want)
	}
}

func TestOnlyANearMissAmongVariablesIsAnError(t *testing.T) {
	for _, name := range []string{"IMASK_REAL_DATA", "IMASK_KERNELS", "IMASK_PACS_PASSWORD", "IMASK_TOKEN", "IMASK_VERSION"} {
		t.Setenv(name, "value")
	}
	if _, _, err := loadReconstruction(t); err != nil {
		t.Fatal(err)
	}
	t.Setenv("IMASK_VIEWS", "many")
	_, _, err := loadReconstruction(t)
	wantSettingsError(t, err, `IMASK_VIEWS: "many" is not a number`)
	t.Setenv("IMASK_STRENGHT", "2")
	_, _, err = loadReconstruction(t)
	wantSettingsError(t, err, "IMASK_STRENGHT is not a setting; did you mean IMASK_STRENGTH?")
}

func TestAVariableInTheWrongCaseIsNeverIgnored(t *testing.T) {
	t.Setenv("IMASK_views", "7")
	if settings, _, err := loadReconstruction(t); settings.Views != 7 {
		wantSettingsError(t, err, "did you mean IMASK_VIEWS?")
	}
}

func TestASwitchWithAnEmptyValueIsAnError(t *testing.T) {
	flags := pflag.NewFlagSet("test", pflag.ContinueOnError)
	AddFlags(flags, new(Export))
	if err := flags.Parse([]string{"--deidentify="}); err == nil {
		t.Error("--deidentify= was accepted")
	}
}
