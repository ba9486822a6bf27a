package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/convert"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

// jitteredScan writes a scan as instruments make them: its angles are off by 3 % of
// a step, and its axis lies on no column. IMASK_SCANS names a folder that keeps them.
func jitteredScan(b *testing.B, columns, views, rows int) string {
	const fieldMM, jitterSteps = 340, 0.03
	dir := filepath.Join(cmp.Or(os.Getenv("IMASK_SCANS"), b.TempDir()), fmt.Sprintf("%dx%dx%d", columns, views, rows))
	if _, err := os.Stat(filepath.Join(dir, "scan.yaml")); err == nil {
		return dir
	}
	instrument := rawsim.Instrument{
		AnglesDeg: rawsim.EvenAngles(views, 180), Rows: rows, Columns: columns,
		PitchMM: fieldMM / float64(columns), AxisColumn: 0.503*float64(columns) + 0.2, Photons: 5e4,
	}
	random := rand.New(rand.NewPCG(1, 2))
	for view := range instrument.AnglesDeg {
		instrument.AnglesDeg[view] += jitterSteps * random.NormFloat64() * 180 / float64(views)
	}
	measured := orFatal(instrument.Measure(b.Context(), phantom.Body()))(b)
	if err := cmp.Or(os.MkdirAll(dir, 0o777), measured.Write(dir, rawsim.TIFF)); err != nil {
		b.Fatal(err)
	}
	return dir
}

func BenchmarkInstrument512(b *testing.B) { benchmarkAgainstU(b, jitteredScan(b, 512, 401, 48), 48) }

func BenchmarkInstrument2048(b *testing.B) { benchmarkAgainstU(b, jitteredScan(b, 2048, 1500, 24), 24) }

func BenchmarkInstrument2048FBP(b *testing.B) {
	benchmarkAgainstU(b, jitteredScan(b, 2048, 1500, 24), 24, "--solver", "fbp")
}

func BenchmarkInstrumentLevels(b *testing.B) {
	input := jitteredScan(b, 2048, 1500, 7)
	var one, automatic time.Duration
	for b.Loop() {
		one += timeConvert(b, input, 2, "--levels", "1")
		automatic += timeConvert(b, input, 2)
	}
	b.ReportMetric(one.Seconds()/automatic.Seconds(), "speedup")
}

func BenchmarkInstrumentTwoThreads(b *testing.B) {
	input := jitteredScan(b, 2048, 1500, 1)
	var one, two time.Duration
	for b.Loop() {
		one += timeConvert(b, input, 1)
		two += timeConvert(b, input, 2)
	}
	b.ReportMetric(one.Seconds()/two.Seconds(), "speedup")
}

func BenchmarkInstrumentMemory(b *testing.B) {
	for _, rows := range []int{7, 24} {
		b.Run(fmt.Sprintf("rows=%d", rows), func(b *testing.B) {
			for input := jitteredScan(b, 2048, 1500, rows); b.Loop(); {
				b.ReportMetric(peakMB(b, input, "--threads", "2"), "MB")
			}
		})
	}
}

// BenchmarkInstrumentGrowth solves a lone slice, from files to files.
func BenchmarkInstrumentGrowth(b *testing.B) {
	for _, columns := range []int{512, 1024, 2048, 4096} {
		b.Run(fmt.Sprint(columns), func(b *testing.B) { benchmarkAgainstU(b, jitteredScan(b, columns, 1500*columns/2048, 1), 1) })
	}
}

// BenchmarkInstrumentTimeLeft compares the first forecast with the time that then passes.
func BenchmarkInstrumentTimeLeft(b *testing.B) {
	input := jitteredScan(b, 2048, 1500, 24)
	for b.Loop() {
		var foretold time.Duration
		var toldAt time.Time
		options := convert.Options{Threads: 2, OnProgress: func(progress convert.Progress) {
			if foretold == 0 {
				foretold, toldAt = progress.Left, time.Now()
			}
		}}
		orFatal(convert.Run(b.Context(), input, b.TempDir(), options))(b)
		b.ReportMetric(100*math.Abs(foretold.Seconds()/time.Since(toldAt).Seconds()-1), "%-off")
	}
}
