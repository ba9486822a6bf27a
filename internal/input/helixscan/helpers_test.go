package helixscan_test

import (
	"cmp"
	"io/fs"
	"iter"
	"math"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/helixscan"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/pipeline"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/recon"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// long marks a test that traces millions of rays.
func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("too slow for a short run")
	}
}

func simulate(t testing.TB, s helixsim.Scan) string {
	t.Helper()
	dir := t.TempDir()
	check(t, s.Write(t.Context(), dir, 2))
	return dir
}

func filesIn(t testing.TB, dir string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*.dcm"))
	check(t, err)
	return paths
}

func editAll(t testing.TB, dir string, change func(*part10.Dataset)) {
	t.Helper()
	check(t, helixsim.Edit(change, filesIn(t, dir)...))
}

func find(t testing.TB, dir string) scan.Findings {
	t.Helper()
	var files []scan.File
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, scan.File{Path: path, Name: filepath.ToSlash(path[len(dir)+1:])})
		}
		return err
	}))
	findings, err := helixscan.Find(t.Context(), files)
	check(t, err)
	return findings
}

func open(t testing.TB, dir string, options scan.Options) (scan.Scan, error) {
	t.Helper()
	candidates := find(t, dir).Candidates
	if len(candidates) != 1 {
		t.Fatalf("found %d scans, want 1", len(candidates))
	}
	options.Threads = max(options.Threads, 1)
	return candidates[0].Open(t.Context(), options)
}

func mustOpen(t testing.TB, dir string, options scan.Options) scan.Scan {
	t.Helper()
	opened, err := open(t, dir, options)
	check(t, err)
	return opened
}

func read(t testing.TB, opened scan.Scan, index int) scan.Slice {
	t.Helper()
	slice, err := opened.Read(t.Context(), index)
	check(t, err)
	return slice
}

// point is in patient coordinates: left, posterior, head.
type point [3]float64

// volume is a series of images as a viewer would place them.
type volume struct {
	dir     string
	columns int
	pixelMM float64
	planes  []dicomio.Plane
	hu      [][]float32
}

// convert goes from files to files, and reads the written series back.
func convert(t testing.TB, dir string, settings config.Reconstruction) volume {
	t.Helper()
	settings.Solver, settings.Prior, settings.Weights = cmp.Or(settings.Solver, "auto"), "tv", cmp.Or(settings.Weights, "auto")
	settings.Strength = 1
	request := pipeline.Request{Input: pipeline.Input{Path: dir}, Settings: settings, Threads: 2, OutputDir: t.TempDir()}
	result, err := pipeline.Convert(t.Context(), request)
	check(t, err)
	check(t, result.Outcomes[0].Err)
	series, err := dicomio.OpenDir(t.Context(), result.Outcomes[0].Dir)
	check(t, err)
	images := volume{dir: result.Outcomes[0].Dir, columns: series.Columns, pixelMM: series.PixelWidthMM}
	for _, slice := range series.Slices {
		hu := make([]float32, series.Columns*series.Rows)
		_, err := slice.ReadHU(t.Context(), hu)
		check(t, err)
		images.planes, images.hu = append(images.planes, slice.Plane), append(images.hu, hu)
	}
	return images
}

// within yields the voxels of an upright cylinder.
func (v volume) within(middle point, radiusMM, halfHeightMM float64) iter.Seq2[point, float64] {
	return func(yield func(point, float64) bool) {
		for index, plane := range v.planes {
			if math.Abs(plane.PositionMM[2]-middle[2]) > halfHeightMM {
				continue
			}
			for i, hu := range v.hu[index] {
				at := plane.Shifted(float64(i%v.columns)*v.pixelMM, float64(i/v.columns)*v.pixelMM).PositionMM
				x, y := at[0]-middle[0], at[1]-middle[1]
				if x*x+y*y <= radiusMM*radiusMM && !yield(at, float64(hu)) {
					return
				}
			}
		}
	}
}

func (v volume) mean(middle point, radiusMM, halfHeightMM float64) float64 {
	var sum, count float64
	for _, hu := range v.within(middle, radiusMM, halfHeightMM) {
		sum, count = sum+hu, count+1
	}
	return sum / count
}

// centroid finds a bright object in water.
func (v volume) centroid(near point, reachMM float64) point {
	var sum point
	total := 0.0
	for at, hu := range v.within(near, reachMM, reachMM) {
		for axis := range sum {
			sum[axis] += hu * at[axis]
		}
		total += hu
	}
	return point{sum[0] / total, sum[1] / total, sum[2] / total}
}

// backProject returns the whole grid in HU.
func backProject(t testing.TB, layout scan.Layout, sinogram []float32) []float32 {
	t.Helper()
	data := recon.Data{Sinogram: sinogram}
	plan, err := recon.NewPlan(layout.Grid, layout.Beam, []recon.Data{data}, recon.Options{Solver: recon.FBP})
	check(t, err)
	image := make([]float32, layout.Grid.Pixels())
	_, err = plan.NewWorker(1).Solve(t.Context(), data, image)
	check(t, err)
	for i, perMM := range image {
		image[i] = 1000 * (perMM/float32(layout.WaterPerMM) - 1)
	}
	return image
}
