package rawscan_test

import (
	"os"
	"path/filepath"
	"runtime"
	"runtime/metrics"
	"slices"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/rawscan"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
)

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func listFolder(b *testing.B, dir string) (files []scan.File) {
	entries, err := os.ReadDir(dir)
	check(b, err)
	for _, entry := range entries {
		files = append(files, scan.File{Path: filepath.Join(dir, entry.Name()), Name: entry.Name()})
	}
	return files
}

// readFolder does all that convert does with a folder short of solving, on one thread.
func readFolder(b *testing.B, dir string) time.Duration {
	start := time.Now()
	findings, err := rawscan.Find(b.Context(), listFolder(b, dir))
	check(b, err)
	source, err := findings.Candidates[0].Open(b.Context(), scan.Options{Threads: 1, WantPhotons: true})
	check(b, err)
	_, err = source.Digest(b.Context())
	check(b, err)
	for index := range source.Layout().Planes {
		_, err = source.Read(b.Context(), index)
		check(b, err)
	}
	return time.Since(start)
}

// convertFolder converts with the default settings, and samples the memory that Go holds.
func convertFolder(b *testing.B, dir string, threads int) (took time.Duration, peakMB float64) {
	request := pipeline.Request{Input: pipeline.Input{Path: dir}, OutputDir: b.TempDir(), Threads: threads}
	check(b, config.Load(pflag.NewFlagSet("", pflag.ContinueOnError), &request.Settings))
	request.OnProgress = func(pipeline.Progress) {
		// What has been mapped never shrinks, so the last sample is the peak.
		sample := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
		metrics.Read(sample)
		peakMB = float64(sample[0].Value.Uint64()) / 1e6
	}
	start := time.Now()
	result, err := pipeline.Convert(b.Context(), request)
	check(b, err)
	check(b, result.Outcomes[0].Err)
	return time.Since(start), peakMB
}

// heightened repeats the rows of every image in a folder.
func heightened(b *testing.B, dir string, times int) string {
	target := b.TempDir()
	for _, file := range listFolder(b, dir) {
		image, err := arrayfile.OpenTIFF(file.Path)
		check(b, err)
		array := arrayfile.Array{Shape: image.Shape(), Counts: true}
		rows := make([]int, array.Rows)
		for row := range rows {
			rows[row] = row
		}
		array.Values = make([]float32, array.Rows*array.Columns)
		check(b, image.Read(b.Context(), []int{0}, rows, array.Values))
		array.Rows, array.Values = times*array.Rows, slices.Repeat(array.Values, times)
		check(b, os.WriteFile(filepath.Join(target, file.Name), array.TIFF(), 0o600))
	}
	return target
}

func BenchmarkReadNeutronFolder(b *testing.B) {
	dir := testenv.RealData(b, "neutron-tiff-folder/scan")
	for b.Loop() {
		readFolder(b, dir)
	}
}

// Reading and correcting should take under a quarter of a run.
func BenchmarkShareOfReading(b *testing.B) {
	dir := testenv.RealData(b, "neutron-tiff-folder/scan")
	for b.Loop() {
		whole, _ := convertFolder(b, dir, 1)
		b.ReportMetric(readFolder(b, dir).Seconds()/whole.Seconds(), "share")
	}
}

// Ten times the rows should take at most 12 times as long, in under 1 GB.
func BenchmarkTenTimesTheRows(b *testing.B) {
	dir := testenv.RealData(b, "neutron-tiff-folder/scan")
	tall := heightened(b, dir, 10)
	for b.Loop() {
		once, _ := convertFolder(b, dir, runtime.GOMAXPROCS(0))
		tenfold, peakMB := convertFolder(b, tall, runtime.GOMAXPROCS(0))
		b.ReportMetric(tenfold.Seconds()/once.Seconds(), "times")
		b.ReportMetric(peakMB, "peak-MB")
	}
}
