package rawscan

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
	"github.com/imask-dicom/imask-dicom/recon"
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// smallInstrument takes a scan that is quick to save in many forms.
func smallInstrument() rawsim.Instrument {
	return rawsim.Instrument{AnglesDeg: rawsim.EvenAngles(40, 180), Rows: 3, Columns: 64, PitchMM: 6, AxisColumn: 30.3, Photons: 5e4}
}

// fineInstrument takes a scan whose HU can be judged.
func fineInstrument() rawsim.Instrument {
	return rawsim.Instrument{AnglesDeg: rawsim.EvenAngles(180, 180), Rows: 1, Columns: 150, PitchMM: 2.4, AxisColumn: 76.3}
}

func measure(t testing.TB, in rawsim.Instrument) rawsim.Measurement {
	return must(in.Measure(t.Context(), phantom.Body()))(t)
}

// folder is an input under construction.
type folder struct {
	t   testing.TB
	dir string
}

func newFolder(t testing.TB) folder { return folder{t, t.TempDir()} }

func saved(t testing.TB, m rawsim.Measurement, format rawsim.Format) folder {
	f := newFolder(t)
	check(t, m.Write(f.dir, format))
	return f
}

func (f folder) path(name string) string { return filepath.Join(f.dir, filepath.FromSlash(name)) }

func (f folder) put(name string, content []byte) folder {
	check(f.t, errors.Join(os.MkdirAll(filepath.Dir(f.path(name)), 0o700), os.WriteFile(f.path(name), content, 0o600)))
	return f
}

func (f folder) get(name string) []byte { return must(os.ReadFile(f.path(name)))(f.t) }

func (f folder) text(name, text string) folder { return f.put(name, []byte(text)) }

// describe adds lines to scan.yaml.
func (f folder) describe(lines ...string) folder {
	old, _ := os.ReadFile(f.path(descriptionName))
	return f.text(descriptionName, string(old)+strings.Join(lines, "\n")+"\n")
}

// pages saves each page as a TIFF, with its number from 1 in the name.
func (f folder) pages(nameFormat string, array arrayfile.Array) folder {
	for page := range array.Pages {
		f.put(fmt.Sprintf(nameFormat, page+1), rawsim.Page(array, page).TIFF())
	}
	return f
}

func (f folder) remove(patterns ...string) folder {
	for _, pattern := range patterns {
		for _, path := range must(filepath.Glob(f.path(pattern)))(f.t) {
			check(f.t, os.Remove(path))
		}
	}
	return f
}

// copyOf copies the files of a real scan's folder, so that others can be put beside them.
func copyOf(t testing.TB, dir string) folder {
	f := newFolder(t)
	check(t, os.CopyFS(f.dir, os.DirFS(dir)))
	return f
}

func (f folder) find() scan.Findings {
	var files []scan.File
	check(f.t, fs.WalkDir(os.DirFS(f.dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, scan.File{Path: f.path(name), Name: name})
		}
		return err
	}))
	return must(Find(f.t.Context(), files))(f.t)
}

func (f folder) tryOpen(options scan.Options) (scan.Scan, error) {
	f.t.Helper()
	findings := f.find()
	if len(findings.Candidates) != 1 {
		f.t.Fatalf("%d scans were found, and these skipped: %v", len(findings.Candidates), findings.Skipped)
	}
	options.Threads, options.Scratch = 2, sync.OnceValues(func() (string, error) { return f.t.TempDir(), nil })
	return findings.Candidates[0].Open(f.t.Context(), options)
}

func (f folder) open(options scan.Options) scan.Scan {
	f.t.Helper()
	return must(f.tryOpen(options))(f.t)
}

// wantRefusal checks that opening or reading the scan is refused with all the given words.
func (f folder) wantRefusal(words ...string) {
	f.t.Helper()
	source, err := f.tryOpen(scan.Options{})
	for index := 0; err == nil && index < len(source.Layout().Planes); index++ {
		_, err = source.Read(f.t.Context(), index)
	}
	if _, isRefusal := errors.AsType[*scan.Refusal](err); !isRefusal {
		f.t.Fatalf("got %v, want a refusal about %q", err, words)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			f.t.Errorf("%q is missing from: %v", word, err)
		}
	}
}

func sinogramOf(t testing.TB, source scan.Scan, index int) []float32 {
	t.Helper()
	return must(source.Read(t.Context(), index))(t).Sinogram
}

// reconstruct returns a slice on the layout's whole grid.
func reconstruct(t testing.TB, source scan.Scan, index int, solver recon.Solver) []float32 {
	t.Helper()
	layout, data := source.Layout(), recon.Data{Sinogram: sinogramOf(t, source, index)}
	plan := must(recon.NewPlan(layout.Grid, layout.Beam, []recon.Data{data}, recon.Options{Solver: solver}))(t)
	image := make([]float32, layout.Grid.Pixels())
	must(plan.NewWorker(1).Solve(t.Context(), data, image))(t)
	return image
}

func factOf(source scan.Scan, key string) string {
	for _, fact := range source.Layout().Facts {
		if fact.Key == key {
			return fact.Value
		}
	}
	return ""
}

func axisOf(source scan.Scan) float64 { return source.(*rawScan).corrector.axisColumn }

func assumes(source scan.Scan, words string) bool {
	return slices.ContainsFunc(source.Layout().Assumptions, func(a scan.Assumption) bool { return strings.Contains(a.Text, words) })
}

func rmsDifference(a, b []float32) float64 {
	if len(a) != len(b) {
		return math.Inf(1)
	}
	var sum float64
	for i := range a {
		sum += float64(a[i]-b[i]) * float64(a[i]-b[i])
	}
	return math.Sqrt(sum / float64(len(a)))
}

func toHU(perMM float64) float64 { return 1000 * (perMM/phantom.WaterPerMM - 1) }

// worstRegionHU returns the largest error in the body's uniform regions.
func worstRegionHU(t testing.TB, source scan.Scan, solver recon.Solver) (worst float64) {
	t.Helper()
	image := reconstruct(t, source, len(source.Layout().Planes)/2, solver)
	for _, region := range phantom.BodyRegions() {
		worst = max(worst, math.Abs(toHU(region.Mean(image, source.Layout().Grid))-region.HU))
	}
	return worst
}

// mapped returns the projections as floats, each a function of its transmission.
func mapped(m rawsim.Measurement, of func(transmitted float64) float64) arrayfile.Array {
	array := arrayfile.Array{Shape: m.Projections.Shape}
	pixels := m.Rows * m.Columns
	flat := sinogram{m.Flats.Values, m.Flats.Pages, pixels}.combined()
	for i, count := range m.Projections.Values {
		dark := m.Darks.Values[i%pixels]
		array.Values = append(array.Values, float32(of(float64((count-dark)/(flat[i%pixels]-dark)))))
	}
	return array
}

func integralsOf(m rawsim.Measurement) arrayfile.Array {
	return mapped(m, func(transmitted float64) float64 { return -math.Log(transmitted) })
}
