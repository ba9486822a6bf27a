package likeness

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

const size, count = 96, 12

// bodyHU is nearly symmetric: off the middle, with one rod, and a ball near one end.
func bodyHU(x, y, z int) float64 {
	across, down := float64(x)-50, float64(y)-45
	switch {
	case math.Hypot(across-15, down-8) < 4:
		return 500
	case math.Hypot(math.Hypot(across+12, down+6), 3*float64(z-3)) < 9:
		return -700
	case math.Hypot(across/36, down/26) < 1:
		return 40
	}
	return -1000
}

func noisy(seed uint64, hu func(x, y, z int) float64) func(int, []float32) error {
	return func(z int, values []float32) error {
		noise := rand.New(rand.NewPCG(seed, uint64(z)))
		for i := range values {
			values[i] = float32(hu(i%size, i/size, z) + 20*noise.NormFloat64())
		}
		return nil
	}
}

func TestTheMoveThatWasMadeIsFound(t *testing.T) {
	for name, c := range map[string]struct {
		theirs func(x, y, z int) float64
		want   Move
	}{
		"none":              {bodyHU, Move{}},
		"a pixel":           {func(x, y, z int) float64 { return bodyHU(x, y-1, z) }, Move{Shift: [3]int{0, 1}}},
		"far":               {func(x, y, z int) float64 { return bodyHU(x+9, y-13, z) }, Move{Shift: [3]int{-9, 13}}},
		"about the middle":  {func(x, y, z int) float64 { return bodyHU(size-1-x, y, z) }, Move{Mirror: [3]bool{true}}},
		"about the body":    {func(x, y, z int) float64 { return bodyHU(100-x, y, z) }, Move{[3]bool{true}, [3]int{5}}},
		"upside down":       {func(x, y, z int) float64 { return bodyHU(x, size-1-y, z) }, Move{Mirror: [3]bool{false, true}}},
		"along the body":    {func(x, y, z int) float64 { return bodyHU(x, y, z-2) }, Move{Shift: [3]int{2: 2}}},
		"the same all over": {func(x, y, z int) float64 { return bodyHU(x, y, z) + 30 }, Move{}},
	} {
		got, err := Compare(Pair{size, size, count, 0, count, noisy(1, bodyHU), noisy(2, c.theirs)})
		if err != nil || got.Better != c.want || got.Unlike {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestHeadToFootAndAnotherPatient(t *testing.T) {
	// The second ball leaves no shift that could stand for the mirror image.
	twoBalls := func(x, y, z int) float64 {
		if math.Hypot(math.Hypot(float64(x-50), float64(y-30)), 3*float64(z-8)) < 7 {
			return 900
		}
		return bodyHU(x, y, z)
	}
	reversed := func(x, y, z int) float64 { return twoBalls(x, y, count-1-z) }
	got, _ := Compare(Pair{size, size, count, 0, count, noisy(1, twoBalls), noisy(2, reversed)})
	if got.Better != (Move{Mirror: [3]bool{2: true}}) {
		t.Errorf("head to foot: got %+v", got)
	}
	child := func(x, y, z int) float64 { return bodyHU(2*x-50, 2*y-45, z) }
	if got, _ = Compare(Pair{size, size, count, 0, count, noisy(1, bodyHU), noisy(2, child)}); !got.Unlike {
		t.Errorf("another patient: got %+v", got)
	}
}

func TestMeanAndRMS(t *testing.T) {
	darker := func(x, y, z int) float64 { return bodyHU(x, y, z) - 10 }
	got, _ := Compare(Pair{size, size, count, 4, 9, noisy(1, bodyHU), noisy(2, darker)})
	// Two noises of 20 HU and an offset of 10 HU add up to 30 HU.
	if math.Abs(got.MeanHU-10) > 1 || math.Abs(got.RMSHU-30) > 1 {
		t.Errorf("got %+v", got)
	}
}

func TestRealDosesAgreeUnlessMirrored(t *testing.T) {
	for _, name := range []string{"slice86", "slice167"} {
		var doses [2]*dicomio.Series
		for i, dose := range []string{"quarter", "full"} {
			var err error
			if doses[i], err = dicomio.OpenDir(t.Context(), testenv.RealData(t, "mayo-dose-pairs", name, dose)); err != nil {
				t.Fatal(err)
			}
		}
		for _, mirrored := range []bool{false, true} {
			read := func(series *dicomio.Series, mirror bool) func(int, []float32) error {
				return func(_ int, hu []float32) error {
					_, err := series.Slices[0].ReadHU(t.Context(), hu)
					for row := range slices.Chunk(hu, series.Columns) {
						if mirror {
							slices.Reverse(row)
						}
					}
					return err
				}
			}
			got, err := Compare(Pair{doses[0].Columns, doses[0].Rows, 1, 0, 1, read(doses[0], false), read(doses[1], mirrored)})
			if err != nil || got.Better != (Move{Mirror: [3]bool{mirrored}}) || got.Unlike {
				t.Errorf("%s, mirrored %v: got %+v, %v", name, mirrored, got, err)
			}
		}
	}
}
