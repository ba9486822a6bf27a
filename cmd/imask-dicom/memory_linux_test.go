package main

import (
	"math"
	"regexp"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

func TestAGridThatCannotFitIsRefusedWithItsNeed(t *testing.T) {
	skipConversionIfShort(t)
	cmd := program(t, "convert", sampleScan, "-o", t.TempDir(), "--size", "8000")
	cmd.Path = testenv.Program(t, "prlimit", "util-linux")
	cmd.Args = append([]string{"prlimit", "--as=3000000000"}, cmd.Args...)
	wantText(t, runToEnd(t, exitRefused, cmd).stderr, "GB of memory", "--size")
}

func TestAConeIsCutToItsMemoryOrRefusedWithASizeThatFits(t *testing.T) {
	skipConversionIfShort(t)
	input := scanWith(t, nineDegrees(64, rawsim.EvenAngles(48, 360)), phantom.Balls())
	within := func(limit string, wantCode int, flags ...string) printed {
		cmd := program(t, append([]string{"convert", input, "-o", t.TempDir(), "--json"}, flags...)...)
		cmd.Env = append(cmd.Env, "GOMEMLIMIT="+limit, "GOGC=400")
		return runToEnd(t, wantCode, cmd)
	}
	settled := []string{"--iterations", "40", "--tolerance", "0"}
	_, whole := convertOne(t, input, settled...).read(t)
	_, cut := seriesFolder(parseJSON[convertSummary](t, within("14MiB", exitDone, settled...).stdout).Scans[0].Dir).read(t)
	var worstHU float64
	for index := range whole {
		worstHU = math.Max(worstHU, windowedErrorHU(cut[index], whole[index]))
	}
	if t.Logf("the worst slice differs by %.2f HU", worstHU); worstHU == 0 || !(worstHU <= 2) {
		t.Error("slabs should change a slice, but by 2 HU at most")
	}
	refusal := within("5MiB", exitRefused).stderr
	size := regexp.MustCompile(`--size (\d+) would fit`).FindStringSubmatch(refusal)
	if size == nil {
		t.Fatalf("no size is named in: %s", refusal)
	}
	within("5MiB", exitDone, "--size", size[1])
}
