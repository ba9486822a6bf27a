package pipeline

import (
	"context"
	"crypto/sha256"
	"image"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// fakeScan is a small scan of the phantom, whose reads can be watched and spoiled.
type fakeScan struct {
	content string
	layout  scan.Layout
	// isAir, unless nil, leaves the phantom out of some slices.
	isAir func(index int) bool
	// onRead, unless nil, may fail a read.
	onRead func(index int) error

	mutex sync.Mutex
	reads []int
}

func newFakeScan(sliceCount int) *fakeScan {
	grid := geometry.Grid{Size: 40, PixelMM: 9}
	layout := scan.Layout{
		Kind:       scan.RawFolder,
		Grid:       grid,
		Beam:       geometry.Covering(grid, 30),
		Crop:       image.Rect(0, 0, grid.Size, grid.Size),
		Identity:   dicomio.Identity{PatientName: "Secret^Name", PatientID: "SECRET-ID", PatientPosition: "HFS"},
		WaterPerMM: phantom.WaterPerMM,
	}
	for index := range sliceCount {
		layout.Planes = append(layout.Planes, dicomio.Plane{
			PositionMM:  [3]float64{0, 0, 2 * float64(index)},
			Orientation: [6]float64{1, 0, 0, 0, 1, 0},
		})
	}
	return &fakeScan{content: "phantom", layout: layout}
}

func (f *fakeScan) Layout() scan.Layout { return f.layout }

func (f *fakeScan) Close() error { return nil }

func (f *fakeScan) Digest(context.Context) ([sha256.Size]byte, error) {
	return sha256.Sum256([]byte(f.content)), nil
}

// Read gives each slice noise of another strength, so that a weight taken from other slices would show.
func (f *fakeScan) Read(_ context.Context, index int) (scan.Slice, error) {
	f.mutex.Lock()
	f.reads = append(f.reads, index)
	f.mutex.Unlock()
	if f.onRead != nil {
		if err := f.onRead(index); err != nil {
			return scan.Slice{}, err
		}
	}
	sinogram := phantom.Body().Section(f.layout.Planes[index].PositionMM[2]).Sinogram(f.layout.Beam)
	if f.isAir != nil && f.isAir(index) {
		clear(sinogram)
	}
	noise := rand.New(rand.NewPCG(1, uint64(index)))
	for i := range sinogram {
		sinogram[i] += float32(noise.NormFloat64() * 0.02 * float64(1+index))
	}
	return scan.Slice{Sinogram: sinogram}, nil
}

func (f *fakeScan) takeReads() []int {
	reads := slices.Sorted(slices.Values(f.reads))
	f.reads = nil
	return reads
}

func newRequest(t *testing.T) Request {
	request := Request{OutputDir: filepath.Join(t.TempDir(), "out"), Threads: 1}
	config.SetDefaults(&request.Settings)
	return request
}

func findingsOf(sources ...*fakeScan) findings {
	var found findings
	for _, source := range sources {
		found.candidates = append(found.candidates, scan.Candidate{
			Name:  "secret-folder",
			Files: []scan.File{{Name: "secret-folder/scan"}},
			Open:  func(context.Context, scan.Options) (scan.Scan, error) { return source, nil },
		})
	}
	return found
}

func convertOne(t *testing.T, request Request, source *fakeScan) Outcome {
	t.Helper()
	result, err := convertAll(t.Context(), request, findingsOf(source))
	if err != nil {
		t.Fatal(err)
	}
	return result.Outcomes[0]
}

func mustConvert(t *testing.T, request Request, source *fakeScan) Outcome {
	t.Helper()
	outcome := convertOne(t, request, source)
	must(t, outcome.Err)
	return outcome
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// filesIn maps the names of the files that match pattern to their content.
func filesIn(t *testing.T, dir, pattern string) map[string][]byte {
	t.Helper()
	names, err := fs.Glob(os.DirFS(dir), pattern)
	must(t, err)
	contents := map[string][]byte{}
	for _, name := range names {
		contents[name], err = os.ReadFile(filepath.Join(dir, name))
		must(t, err)
	}
	return contents
}

// namesIn lists hidden names too, and none for a missing folder.
func namesIn(dir string) []string {
	names, _ := fs.Glob(os.DirFS(dir), "*")
	return names
}
