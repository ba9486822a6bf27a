package geometry

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

// The accuracy of the rebinner is tested in internal/input/helixscan, against a ray tracer.

func toyHelix(turns int) Helix {
	h := Helix{
		Channels: 46, Rows: 8, ChannelMM: 20, RowMM: 2, CentralChannel: 22.75, CentralRow: 3.5,
		SourceToAxisMM: 595, SourceToDetectorMM: 1085, ViewsPerTurn: 96, FeedMM: 6,
	}
	h.placeViews(turns * h.ViewsPerTurn)
	return h
}

func (h *Helix) placeViews(count int) {
	h.Views = make([]HelixView, count)
	for i := range h.Views {
		turns := float64(i) / float64(h.ViewsPerTurn)
		h.Views[i] = HelixView{AngleRad: -2 * math.Pi * turns, ZMM: h.FeedMM * turns}
	}
}

func toySlicing() HelixSlicing {
	return HelixSlicing{Grid: Grid{Size: 32, PixelMM: 16}, ThicknessMM: 3, Photons: true, Threads: 2}
}

func readNoise(_ context.Context, view int, into *HelixReadings) error {
	random := rand.New(rand.NewPCG(uint64(view), 0))
	into.Slope, into.Intercept = 1e-4, 0
	for i := range into.Stored {
		into.Stored[i] = uint16(random.Uint32())
	}
	for i := range into.Photons {
		into.Photons[i] = 1e4
	}
	return nil
}

func toyRebinner(t *testing.T, helix Helix, read func(context.Context, int, *HelixReadings) error) *HelixRebinner {
	t.Helper()
	rebinner, err := NewHelixRebinner(helix, toySlicing(), read)
	if err != nil {
		t.Fatal(err)
	}
	return rebinner
}

func TestHelixStreamsThroughABoundedWindow(t *testing.T) {
	var held []int
	for _, turns := range []int{6, 18} {
		for _, feedMM := range []float64{6, -6} {
			helix := toyHelix(1)
			helix.FeedMM = feedMM
			helix.placeViews(turns * helix.ViewsPerTurn)
			reads := make([]atomic.Int32, len(helix.Views))
			rebinner := toyRebinner(t, helix, func(ctx context.Context, view int, into *HelixReadings) error {
				if reads[view].Add(1) > 1 {
					return fmt.Errorf("view %d was read again", view)
				}
				return readNoise(ctx, view, into)
			})
			for covered := rebinner.CoveredMM()[0]; covered[0] <= covered[1]; covered[0] += 2 {
				if _, _, err := rebinner.Sinogram(t.Context(), covered[0]); err != nil {
					t.Fatal(err)
				}
			}
			held = append(held, len(rebinner.window.blocks))
		}
	}
	if slices.Max(held) != slices.Min(held) {
		t.Errorf("the window's size follows the scan: %v", held)
	}
}

func TestHelixSlicesAreTheSameInAnyOrder(t *testing.T) {
	inOrder, crowded := toyRebinner(t, toyHelix(8), readNoise), toyRebinner(t, toyHelix(8), readNoise)
	crowded.window.capacity = 2
	var group sync.WaitGroup
	for zMM := 6.0; zMM < 42; zMM += 3 {
		want, wantPhotons, wantErr := inOrder.Sinogram(t.Context(), zMM)
		group.Go(func() {
			got, photons, err := crowded.Sinogram(t.Context(), zMM)
			if err := errors.Join(wantErr, err); err != nil || !slices.Equal(got, want) || !slices.Equal(photons, wantPhotons) {
				t.Errorf("the slice at %g differs: %v", zMM, err)
			}
		})
	}
	group.Wait()
}

func TestHelixTriesAFailedViewAgain(t *testing.T) {
	var failed atomic.Bool
	errDisk := errors.New("disk")
	rebinner := toyRebinner(t, toyHelix(2), func(ctx context.Context, view int, into *HelixReadings) error {
		if view == 96 && !failed.Swap(true) {
			return errDisk
		}
		return readNoise(ctx, view, into)
	})
	for _, want := range []error{errDisk, nil} {
		if _, _, err := rebinner.Sinogram(t.Context(), 6); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	if _, _, err := rebinner.Sinogram(t.Context(), 1); !strings.Contains(fmt.Sprint(err), "does not cover") {
		t.Errorf("a slice at the very end gave %v", err)
	}
}

func TestHelixLimits(t *testing.T) {
	for want, change := range map[string]func(*Helix){
		"4097 channels":       func(h *Helix) { h.Channels = maxHelixChannels + 1 },
		"513 rows":            func(h *Helix) { h.Rows = maxHelixRows + 1 },
		"views a turn":        func(h *Helix) { h.ViewsPerTurn = 2*MaxViews + 1 },
		"wider fan":           func(h *Helix) { h.ChannelMM = 50 },
		"central row":         func(h *Helix) { h.CentralRow = math.NaN() },
		"not a finite number": func(h *Helix) { h.Views[3].ZMM = math.Inf(1) },
		"shift of 595 mm":     func(h *Helix) { h.Views[3].Shift.AngleRad = 1 },
		"more than 16 positions": func(h *Helix) {
			for i := range h.Views {
				h.Views[i].Shift.RadiusMM = float64(i) / 10
			}
		},
	} {
		helix := toyHelix(2)
		change(&helix)
		if _, err := NewHelixRebinner(helix, toySlicing(), readNoise); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzHelix wants any numbers either refused or rebinned to finite values, at both ends of what is covered.
func FuzzHelix(f *testing.F) {
	random := rand.New(rand.NewPCG(8, 0))
	around := func(usual float64) float64 { return usual * math.Exp(0.4*random.NormFloat64()) }
	seeds := 100
	if testing.Short() {
		seeds = 15
	}
	for range seeds {
		f.Add(uint8(around(46)), uint8(around(8)), uint8(around(64)), uint8(random.IntN(20)), around(15), around(2), random.NormFloat64(),
			around(500), around(1200), around(5)*float64(random.IntN(3)-1), around(1e-3), around(0.6), around(5), around(4), around(16))
	}
	f.Fuzz(func(t *testing.T, channels, rows, perTurn, views uint8,
		channelMM, rowMM, offset, toAxisMM, toDetectorMM, feedMM, shiftRad, shiftZMM, shiftOutMM, thicknessMM, pixelMM float64,
	) {
		helix := Helix{
			Channels: int(channels), Rows: int(rows % 32), ChannelMM: channelMM, RowMM: rowMM,
			CentralChannel: float64(channels)/2 + offset, CentralRow: float64(rows%32)/2 - 0.5,
			SourceToAxisMM: toAxisMM, SourceToDetectorMM: toDetectorMM, ViewsPerTurn: int(perTurn), FeedMM: feedMM,
		}
		helix.placeViews(3 * int(perTurn))
		for i := 1; i < len(helix.Views); i += 2 {
			helix.Views[i].Shift = FocalShift{shiftRad, shiftZMM, shiftOutMM}
		}
		slicing := toySlicing()
		slicing.ThicknessMM, slicing.Grid.PixelMM, slicing.Views = thicknessMM, pixelMM, int(views)
		slicing.FlipX, slicing.MiddleMM = channels%2 == 0, [2]float64{offset, 0}
		rebinner, err := NewHelixRebinner(helix, slicing, readNoise)
		if err != nil {
			return
		}
		for _, zMM := range rebinner.CoveredMM()[0] {
			sinogram, photons, err := rebinner.Sinogram(t.Context(), zMM)
			if err != nil {
				t.Fatal(err)
			}
			if slices.ContainsFunc(append(sinogram, photons...), func(v float32) bool { return v-v != 0 }) {
				t.Fatal("a value is not finite")
			}
		}
	})
}

func TestColumnFourierMatchesGonum(t *testing.T) {
	const columns = 11
	random := rand.New(rand.NewPCG(2, 0))
	for _, rows := range []int{2, 26, 984, 1152} {
		ours, column := newColumnFourier(rows, columns), make([]complex128, rows)
		for i := range ours.re {
			ours.re[i], ours.im[i] = random.Float32()-0.5, random.Float32()-0.5
		}
		last := func(row int) complex128 {
			return complex128(complex(ours.re[(row+1)*columns-1], ours.im[(row+1)*columns-1]))
		}
		for row := range column {
			column[row] = last(row)
		}
		ours.transform()
		for k, want := range fourier.NewCmplxFFT(rows).Coefficients(nil, column) {
			if cmplx.Abs(last(k)-want) > 1e-4 {
				t.Fatalf("%d rows: harmonic %d is %v, want %v", rows, k, last(k), want)
			}
		}
	}
}
