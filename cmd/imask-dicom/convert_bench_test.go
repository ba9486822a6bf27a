package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/dev/yardstick"
)

// longSeries stacks the slices of mayo-ldct again and again. Each gets noise of its own when it is converted.
func longSeries(b *testing.B, sliceCount int) string {
	source, images := seriesFolder(testenv.RealData(b, "mayo-ldct")).read(b)
	return stackOf(b, source, 2, slices.Repeat(images, sliceCount/len(images)+1)[:sliceCount])
}

// timeConvert times the whole process, from its start until the series is on disk.
func timeConvert(b *testing.B, input string, threads int, flags ...string) time.Duration {
	outputDir := b.TempDir()
	defer os.RemoveAll(outputDir)
	started := time.Now()
	runProgram(b, exitDone, append([]string{"convert", input, "-o", outputDir, "--threads", strconv.Itoa(threads)}, flags...)...)
	return time.Since(started)
}

func benchmarkAgainstU(b *testing.B, input string, sliceCount int, flags ...string) {
	unit := yardstick.U(b)
	var total time.Duration
	for b.Loop() {
		total += timeConvert(b, input, 2, flags...)
	}
	perSlice := total.Seconds() / float64(b.N*sliceCount)
	b.ReportMetric(perSlice*1000, "ms/slice")
	b.ReportMetric(perSlice/unit.Seconds(), "U/slice")
}

func BenchmarkConvertMayo(b *testing.B) { benchmarkAgainstU(b, testenv.RealData(b, "mayo-ldct"), 12) }

func BenchmarkConvert96Slices(b *testing.B) { benchmarkAgainstU(b, longSeries(b, 96), 96) }

func BenchmarkConvert96Restored(b *testing.B) {
	benchmarkAgainstU(b, longSeries(b, 96), 96, "--restore")
}

func BenchmarkConvertTwoThreads(b *testing.B) {
	for _, sliceCount := range []int{1, 96} {
		b.Run(fmt.Sprintf("slices=%d", sliceCount), func(b *testing.B) {
			input := longSeries(b, sliceCount)
			var one, two time.Duration
			for b.Loop() {
				one += timeConvert(b, input, 1)
				two += timeConvert(b, input, 2)
			}
			b.ReportMetric(one.Seconds()/two.Seconds(), "speedup")
		})
	}
}

func BenchmarkConvertPeakMemory(b *testing.B) {
	short, long := longSeries(b, 12), longSeries(b, 120)
	var shortMB, longMB float64
	for b.Loop() {
		shortMB, longMB = max(shortMB, peakMB(b, short)), max(longMB, peakMB(b, long))
	}
	b.ReportMetric(shortMB, "MB-12-slices")
	b.ReportMetric(longMB, "MB-120-slices")
}

// peakMB watches the kernel's high-water mark, since a child's rusage starts from its parent's.
func peakMB(b *testing.B, input string, flags ...string) float64 {
	cmd := program(b, append([]string{"convert", input, "-o", b.TempDir()}, flags...)...)
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	peakKiB := 0
	for ; ; time.Sleep(5 * time.Millisecond) {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
		// The line is gone once the process has ended.
		_, value, _ := strings.Cut(string(status), "VmHWM:")
		if _, err := fmt.Sscan(value, &peakKiB); err != nil {
			break
		}
	}
	if err := cmd.Wait(); err != nil {
		b.Fatal(err)
	}
	if peakKiB == 0 {
		b.Skip("this system has no /proc")
	}
	return float64(peakKiB) * 1024 / 1e6
}
