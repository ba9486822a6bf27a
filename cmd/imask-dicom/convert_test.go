package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

// quickly keeps a test that is not about the image from waiting for the solver.
var quickly = []string{"--solver", "fbp", "--slices", ":2"}

func skipConversionIfShort(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("whole conversions are too slow for -short")
	}
}

func convertArgs(input, outputDir string, flags ...string) []string {
	return append(append([]string{"convert", input, "-o", outputDir}, quickly...), flags...)
}

func TestTheSampleConvertsWithoutAWarning(t *testing.T) {
	skipConversionIfShort(t)
	outputDir := filepath.Join(t.TempDir(), "new", "out")
	args := []string{"convert", sampleScan, "-o", outputDir}
	first := runProgram(t, exitDone, args...)
	if first.stderr != "" {
		t.Errorf("standard error holds:\n%s", first.stderr)
	}
	dir, _, _ := strings.Cut(first.stdout, ": ")
	wantText(t, runProgram(t, exitDone, args...).stdout, dir, "already there")
	testenv.ValidateDICOM(t, seriesFolder(dir).files(t)...)
}

func TestThreadsAndFoldersChangeNoByte(t *testing.T) {
	skipConversionIfShort(t)
	copied := filepath.Join(t.TempDir(), "renamed scan")
	if err := os.CopyFS(copied, os.DirFS(sampleScan)); err != nil {
		t.Fatal(err)
	}
	one, three := convertOne(t, sampleScan, "--slices", ":2", "--threads", "1"), convertOne(t, copied, "--slices", ":2", "--threads", "3")
	for _, path := range one.files(t) {
		twin := filepath.Join(string(three), filepath.Base(path))
		if !bytes.Equal(orFatal(os.ReadFile(path))(t), orFatal(os.ReadFile(twin))(t)) {
			t.Errorf("%s differs from %s", twin, path)
		}
	}
}

func TestOneBadScanAmongGoodOnesExitsWith3(t *testing.T) {
	skipConversionIfShort(t)
	input := t.TempDir()
	for _, name := range []string{"bad", "good"} {
		if err := os.CopyFS(filepath.Join(input, name), os.DirFS(sampleScan)); err != nil {
			t.Fatal(err)
		}
	}
	putFile(t, []byte("pixel_mm: wide\n"), input, "bad", "scan.yaml")
	// The output lies inside the input, and a second run must not take it for a scan.
	for range 2 {
		output := runProgram(t, exitPartial, convertArgs(input, filepath.Join(input, "out"), "--json")...)
		scans := parseJSON[convertSummary](t, output.stdout).Scans
		if len(scans) != 2 || scans[0].Dir != "" || scans[1].Slices != 2 {
			t.Fatalf("got %+v", scans)
		}
		wantText(t, scans[0].Error, "scan.yaml", "pixel_mm")
		wantText(t, output.stderr, "failed: bad", "1 of 2 scans failed")
	}
	wantText(t, runProgram(t, exitPartial, "inspect", input).stdout, "cannot be converted", "raw-projections")
}

func TestFaultsThatNeedNoScanExitWith2AndWriteNothing(t *testing.T) {
	dir := t.TempDir()
	outputDir := filepath.Join(dir, "out")
	settings := putFile(t, []byte("strenght: 2\n"), dir, "site.yaml")
	for want, args := range map[string][]string{
		`"output" not set`:   {"convert", sampleScan},
		"does not exist":     convertArgs(filepath.Join(dir, "typo"), outputDir),
		"no scan found":      convertArgs(t.TempDir(), outputDir),
		"is a file":          convertArgs(sampleScan, settings),
		`did you mean "stre`: convertArgs(sampleScan, outputDir, "--config", settings),
		"--views":            convertArgs(sampleScan, outputDir, "--views", "many"),
		"past the end":       convertArgs(sampleScan, outputDir, "--slices", "90:"),
		"--deidentify-key":   convertArgs(sampleScan, outputDir, "--deidentify"),
		"nowhere":            convertArgs(sampleScan, outputDir, "--to", "nowhere"),
	} {
		wantText(t, runProgram(t, exitRefused, args...).stderr, want)
	}
	wrongKernels := program(t, convertArgs(sampleScan, outputDir)...)
	wrongKernels.Env = append(wrongKernels.Env, "IMASK_KERNELS=sse")
	wantText(t, runToEnd(t, exitRefused, wrongKernels).stderr, "IMASK_KERNELS")
	if _, err := os.Stat(outputDir); err == nil {
		t.Error("the output folder was made")
	}
}

func TestConvertSendsWhatItWrote(t *testing.T) {
	server := testpacs.StartStoreSCP(t)
	key := putFile(t, []byte(strings.Repeat("0123456789abcdef", 4)), t.TempDir(), "site.key")
	runProgram(t, exitDone, convertArgs(sampleScan, t.TempDir(), "--to", server.URL, "--deidentify", "--deidentify-key", key)...)
	received, _ := seriesFolder(server.Dir).read(t)
	if len(received.Slices) != 2 || !strings.HasPrefix(received.Identity.PatientID, "ANON-") {
		t.Errorf("the PACS has %d slices of %q", len(received.Slices), received.Identity.PatientID)
	}
}

func TestASeriesThatWasNotSentIsKeptAndExitsWith3(t *testing.T) {
	skipConversionIfShort(t)
	server := testpacs.StartStoreSCP(t, "--refuse")
	output := runProgram(t, exitPartial, convertArgs(sampleScan, t.TempDir(), "--to", server.URL, "--json")...)
	converted := parseJSON[convertSummary](t, output.stdout).Scans[0]
	if converted.Export.Error == "" || converted.Export.Stored != 0 || len(seriesFolder(converted.Dir).files(t)) != 2 {
		t.Errorf("got %+v with %+v", converted, converted.Export)
	}
	wantText(t, output.stderr, "imask-dicom send "+converted.Dir)
}

func TestRaysCountByTheirPhotonsWhereTheScanTellsThem(t *testing.T) {
	skipConversionIfShort(t)
	for _, test := range []struct{ input, setting, want string }{
		{sampleScan, "auto", "photons"}, {sampleScan, "none", "none"}, {analyticScan(t), "auto", "none"},
	} {
		written := convertOne(t, test.input, "--weights", test.setting, "--slices", ":1", "--size", "64", "--iterations", "1")
		if got := written.report(t).Solver.Weights; got != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
}

func TestInspectTellsTheGeometryThatConvertUses(t *testing.T) {
	skipConversionIfShort(t)
	found := parseJSON[inspection](t, runProgram(t, exitDone, "inspect", sampleScan, "--size", "50", "--json").stdout)
	used := convertOne(t, sampleScan, append(quickly, "--size", "50")...).report(t).Input.Geometry
	if told := found.Scans[0].Geometry; told != used || told.Columns != 50 {
		t.Errorf("inspect tells %+v, and convert used %+v", told, used)
	}
}

func TestFileNamesCannotSteerTheTerminal(t *testing.T) {
	if got, want := printable("a\x1b[2J\nb\u202e é"), `a\x1b[2J\nb\u202e é`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
