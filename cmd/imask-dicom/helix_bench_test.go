package main

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/dev/yardstick"
	"github.com/imask-dicom/imask-dicom/internal/input/helixscan"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// BenchmarkConvertHelix converts a noisy scan of real size, with a flying focal
// spot at pitch 0.6. IMASK_HELIX_VIEWS sets its length: an abdomen has 48000
// views, which take 4.8 GB of the temporary folder.
func BenchmarkConvertHelix(b *testing.B) {
	const threads = 2
	if runtime.GOMAXPROCS(0) != threads {
		b.Skip("the target is for two cores; run it under taskset -c 0,1")
	}
	dir := filepath.Join(b.TempDir(), "helix")
	runProgram(b, exitDone, "simulate", "-o", dir, "--format", "ctpd", "--binning", "1", "--flying-spot", "--photons", "2e4",
		"--views", cmp.Or(os.Getenv("IMASK_HELIX_VIEWS"), strconv.Itoa(2*2304)))
	unit := yardstick.U(b)
	var whole, reading time.Duration
	var megabytes float64
	sliceCount := 0
	for b.Loop() {
		started := time.Now()
		megabytes = max(megabytes, peakMB(b, dir))
		whole += time.Since(started)

		started = time.Now()
		sliceCount += readHelix(b, dir, threads)
		reading += time.Since(started)
	}
	perSlice := whole.Seconds() / float64(sliceCount)
	b.ReportMetric(float64(sliceCount/b.N), "slices")
	b.ReportMetric(perSlice*1000, "ms/slice")
	b.ReportMetric(perSlice/unit.Seconds(), "U/slice")
	b.ReportMetric(reading.Seconds()*1000/float64(sliceCount), "reading-ms/slice")
	b.ReportMetric(reading.Seconds()/whole.Seconds(), "reading-share")
	b.ReportMetric(megabytes, "peak-MB")
}

// readHelix does all that convert does with the input files, and returns the number of slices.
func readHelix(b *testing.B, dir string, threads int) int {
	var files []scan.File
	for _, entry := range orFatal(os.ReadDir(dir))(b) {
		files = append(files, scan.File{Path: filepath.Join(dir, entry.Name()), Name: entry.Name()})
	}
	found := orFatal(helixscan.Find(b.Context(), files))(b)
	opened := orFatal(found.Candidates[0].Open(b.Context(), scan.Options{Threads: threads, WantPhotons: true}))(b)
	orFatal(opened.Digest(b.Context()))(b)
	count := len(opened.Layout().Planes)
	return orFatal(count, parallel.Each(b.Context(), threads, count, func(index int) error {
		_, err := opened.Read(b.Context(), index)
		return err
	}))(b)
}
