package rawscan

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

// checkOddScan opens a scan of any small shape with wild values. It must be refused, or be finite throughout.
func checkOddScan(t *testing.T, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	shape := arrayfile.Shape{Pages: 1 + random.IntN(24), Rows: 1 + random.IntN(3), Columns: 6 + random.IntN(24)}
	wild := []float32{0, -1, 1e-30, 1e30, math.MaxFloat32, -math.MaxFloat32, notMeasured, opaque, -opaque}
	wildShare, level := math.Pow(random.Float64(), 6), float32(math.Pow(10, float64(random.IntN(5))))
	array := func(pages int, spread float32) []byte {
		filled := arrayfile.Array{Shape: shape}
		filled.Pages = pages
		for range pages * shape.Rows * shape.Columns {
			value := level * (1 - spread*random.Float32())
			if random.Float64() < wildShare {
				value = wild[random.IntN(len(wild))]
			}
			filled.Values = append(filled.Values, value)
		}
		return filled.NumPy()
	}
	f := newFolder(t).put("projections.npy", array(shape.Pages, 0.9)).put(pick("flats.npy", "recon.npy"), array(2, 0.1)).describe(
		"pixel_mm: 1", pick("", "values: counts", "values: transmission", "values: line-integrals"),
		pick("", "angle_step: 7.5", "angle_step: -15", "angle_step: 90", "angle_step: 180"),
		pick("", "center: 0", "center: 3.7", fmt.Sprint("center: ", shape.Columns-1)),
		pick("", "", "source_to_axis_mm: 20\nsource_to_detector_mm: 30"))
	source, err := f.tryOpen(scan.Options{WantPhotons: true, Size: random.IntN(2) * random.IntN(40), Views: random.IntN(2) * random.IntN(9)})
	var slice scan.Slice
	if err == nil {
		slice, err = source.Read(t.Context(), len(source.Layout().Planes)/2)
	}
	if _, isRefusal := errors.AsType[*scan.Refusal](err); err != nil && !isRefusal {
		t.Errorf("seed %d: %v", seed, err)
	}
	if slices.ContainsFunc(slices.Concat(slice.Sinogram, slice.Photons), func(value float32) bool { return !isFinite(value) }) {
		t.Errorf("seed %d gave a value that is not finite", seed)
	}
}

func TestOddScansAreRefusedOrFinite(t *testing.T) {
	for seed := range uint64(150) {
		checkOddScan(t, seed)
	}
}

func FuzzOddScan(f *testing.F) {
	f.Add(uint64(0))
	f.Fuzz(checkOddScan)
}

// rowCounter notes the rows that are read of a file.
type rowCounter struct {
	arrayfile.File
	mutex sync.Mutex
	rows  int
}

func (c *rowCounter) Read(ctx context.Context, pages, rows []int, dst []float32) error {
	c.mutex.Lock()
	c.rows += len(pages) * len(rows)
	c.mutex.Unlock()
	return c.File.Read(ctx, pages, rows, dst)
}

func TestOnlyTheRowsNearASliceAreRead(t *testing.T) {
	in := smallInstrument()
	in.Rows = 40
	source := saved(t, measure(t, in), rawsim.NumPy).open(scan.Options{})
	part := &source.(*rawScan).detector.views.parts[0]
	counter := &rowCounter{File: part.File}
	part.File = counter
	if sinogramOf(t, source, 20); counter.rows != 16*len(in.AnglesDeg) {
		t.Errorf("one slice read %d rows of each view", counter.rows/len(in.AnglesDeg))
	}
	var readers sync.WaitGroup
	for row := range 32 {
		readers.Go(func() {
			if _, err := source.Read(t.Context(), row); err != nil {
				t.Error(err)
			}
		})
	}
	if readers.Wait(); counter.rows != 32*len(in.AnglesDeg) {
		t.Errorf("32 slices read %d rows of each view", counter.rows/len(in.AnglesDeg))
	}
}

func TestAScanPastTheLimitsIsRefusedBeforeItIsRead(t *testing.T) {
	array := arrayfile.Array{Shape: arrayfile.Shape{Pages: 40000, Rows: 1, Columns: 8}, Values: make([]float32, 320000), Counts: true}
	newFolder(t).put("projections.npy", array.NumPy()).wantRefusal("projections.npy", "40000 views are outside 1 to 32768")
}
