package main

import (
	"os/exec"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

func noisyCone(b *testing.B, size, views int) string {
	instrument := nineDegrees(size, rawsim.EvenAngles(views, 360))
	instrument.Photons = 5e4
	return scanWith(b, instrument, phantom.Balls())
}

// BenchmarkCone256 runs from files to files, beside Plastimatch's FDK on views of the same size.
func BenchmarkCone256(b *testing.B) {
	input, dir := noisyCone(b, 256, 180), b.TempDir()
	plastimatch := func(args ...string) time.Duration {
		cmd := exec.CommandContext(b.Context(), testenv.Program(b, "plastimatch", "plastimatch"), args...)
		cmd.Dir = dir
		started := time.Now()
		runToEnd(b, 0, cmd)
		return time.Since(started)
	}
	plastimatch("synth", "--pattern", "sphere", "--dim", "16 16 16", "--output", "ball.mha")
	plastimatch("drr", "-I", "ball.mha", "-O", "views/", "-t", "pfm", "-a", "180", "-N", "2", "-r", "256 256", "-z", "510 510", "--sad", "1073", "--sid", "1610")
	var theirs, fdk, automatic, oneLevel time.Duration
	for b.Loop() {
		theirs += plastimatch("fdk", "-I", "views", "-O", "fdk.mha", "-r", "256 256 256", "-z", "340 340 340")
		fdk += timeConvert(b, input, 2, "--slices", "0:256", "--solver", "fbp")
		automatic += timeConvert(b, input, 2)
		oneLevel += timeConvert(b, input, 2, "--levels", "1")
	}
	b.ReportMetric(theirs.Seconds()/float64(b.N), "s-plastimatch")
	b.ReportMetric(theirs.Seconds()/fdk.Seconds(), "plastimatch/FDK")
	b.ReportMetric(automatic.Seconds()/theirs.Seconds(), "default/plastimatch")
	b.ReportMetric(oneLevel.Seconds()/automatic.Seconds(), "one-level/default")
}

func BenchmarkCone512Memory(b *testing.B) {
	for input := noisyCone(b, 512, 360); b.Loop(); {
		b.ReportMetric(peakMB(b, input, "--threads", "2"), "MB")
	}
}
