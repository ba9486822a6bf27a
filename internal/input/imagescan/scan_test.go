package imagescan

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

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

func findIn(t testing.TB, root string) scan.Findings {
	t.Helper()
	var files []scan.File
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, scan.File{Path: path, Name: filepath.ToSlash(strings.TrimPrefix(path, root+string(filepath.Separator)))})
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	findings, err := Find(t.Context(), files)
	if err != nil {
		t.Fatal(err)
	}
	return findings
}

func tryOpen(t testing.TB, root string, options scan.Options) (scan.Scan, error) {
	t.Helper()
	candidates := findIn(t, root).Candidates
	if len(candidates) != 1 {
		t.Fatalf("%d scans in %s", len(candidates), root)
	}
	return candidates[0].Open(t.Context(), options)
}

func mustOpen(t testing.TB, root string, options scan.Options) scan.Scan {
	t.Helper()
	opened, err := tryOpen(t, root, options)
	if err != nil {
		t.Fatal(err)
	}
	return opened
}

func mustRead(t testing.TB, opened scan.Scan, index int) scan.Slice {
	t.Helper()
	slice, err := opened.Read(t.Context(), index)
	if err != nil {
		t.Fatal(err)
	}
	return slice
}

func folderOf(t testing.TB, images ...part10.Dataset) string {
	t.Helper()
	folder := t.TempDir()
	for i, image := range images {
		testdicom.Write(t, filepath.Join(folder, fmt.Sprint(i, ".dcm")), testdicom.Encode(t, image))
	}
	return folder
}

func wantRefusal(t *testing.T, err error, words string) {
	t.Helper()
	var refusal *scan.Refusal
	if !errors.As(err, &refusal) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a refusal that says %q", err, words)
	}
}

// The blob is a Gaussian whose peak is water, up and to the right of the middle.
const blobXMM, blobYMM, blobSigmaMM = 30, 5, 3

// blob returns an image that is 64 mm wide and high, or a little less.
func blob(zMM, widthMM, heightMM float64) part10.Dataset {
	image := testdicom.Slice(1, zMM, int(64/widthMM), int(64/heightMM), func(column, row int) int16 {
		distance := math.Hypot(float64(column)*widthMM-10-blobXMM, float64(row)*heightMM-20-blobYMM) / blobSigmaMM
		return int16(math.Round(1000*math.Exp(-distance*distance/2) - 1000))
	})
	image.SetDecimals(part10.PixelSpacing, heightMM, widthMM)
	return image
}

// blobIn returns the patient coordinates and the integral of the truth.
func blobIn(layout scan.Layout, truth []float32) (xMM, yMM, integralMM float64) {
	grid, first := layout.Grid, layout.Planes[0].PositionMM
	var sum float64
	for i, value := range truth {
		sum += float64(value)
		xMM += float64(value) * (first[0] + float64(i%grid.Size-layout.Crop.Min.X)*grid.PixelMM)
		yMM += float64(value) * (first[1] + float64(i/grid.Size-layout.Crop.Min.Y)*grid.PixelMM)
	}
	return xMM / sum, yMM / sum, sum * grid.PixelMM * grid.PixelMM
}

func TestSinogramIsTheAnalyticOne(t *testing.T) {
	opened := mustOpen(t, folderOf(t, blob(0, 0.5, 0.5)), scan.Options{Views: 12})
	beam, sinogram := opened.Layout().Beam, mustRead(t, opened, 0).Sinogram
	// The middle of the image is the axis, and y points up where the patient's points down.
	x, y := blobXMM-(-10+31.75), (-20+31.75)-blobYMM
	peak := waterPerMM * blobSigmaMM * math.Sqrt(2*math.Pi)
	for i, got := range sinogram {
		sin, cos := math.Sincos(beam.AnglesRad[i/beam.Columns])
		distance := ((float64(i%beam.Columns)-beam.AxisColumn)*beam.PitchMM - x*cos - y*sin) / blobSigmaMM
		if want := peak * math.Exp(-distance*distance/2); math.Abs(float64(got)-want) > 0.005*peak {
			t.Fatalf("view %d, column %d: got %g, want %g", i/beam.Columns, i%beam.Columns, got, want)
		}
	}
}

func TestAnyGridKeepsPlaceAndAttenuation(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		pixel := rapid.Float64Range(0.6, 1.5)
		options := scan.Options{
			Views:   1,
			Size:    rapid.OneOf(rapid.Just(0), rapid.IntRange(30, 130)).Draw(r, "size"),
			PixelMM: rapid.OneOf(rapid.Just(0.0), rapid.Float64Range(0.4, 2)).Draw(r, "pixel"),
		}
		opened := mustOpen(t, folderOf(t, blob(0, pixel.Draw(r, "width"), pixel.Draw(r, "height"))), options)
		layout := opened.Layout()
		if size := options.Size; size != 0 && (layout.Crop.Dx() != size || layout.Crop.Dy() != size) ||
			options.PixelMM != 0 && layout.Grid.PixelMM != options.PixelMM {
			r.Fatalf("got %v of %v", layout.Crop, layout.Grid)
		}
		x, y, integral := blobIn(layout, mustRead(t, opened, 0).TruthPerMM)
		if shift := math.Hypot(x-blobXMM, y-blobYMM) / layout.Grid.PixelMM; shift > 0.1 {
			r.Fatalf("the blob moved by %g pixels", shift)
		}
		if ratio := integral / (waterPerMM * 2 * math.Pi * blobSigmaMM * blobSigmaMM); math.Abs(ratio-1) > 0.02 {
			r.Fatalf("the blob's attenuation changed by a factor of %g", ratio)
		}
	})
}

func TestOblongImageIsWrittenUnchanged(t *testing.T) {
	hu := func(column, row int) int16 { return int16(100*row + column - 1003) }
	opened := mustOpen(t, folderOf(t, testdicom.Slice(1, 7, 9, 4, hu)), scan.Options{})
	layout, truth := opened.Layout(), mustRead(t, opened, 0).TruthPerMM
	if crop := layout.Crop; crop.Dx() != 9 || crop.Dy() != 4 || layout.Planes[0].PositionMM != [3]float64{-10, -20, 7} {
		t.Fatalf("got %v at %v", crop, layout.Planes[0])
	}
	for i := range 9 * 4 {
		got := float64(truth[(layout.Crop.Min.Y+i/9)*layout.Grid.Size+layout.Crop.Min.X+i%9])/waterPerMM*1000 - 1000
		if want := max(float64(hu(i%9, i/9)), -1000); math.Abs(got-want) > 1e-3 {
			t.Errorf("pixel %d: got %g HU, want %g", i, got, want)
		}
	}
}

func TestLikeTakesTheOtherGrid(t *testing.T) {
	input := folderOf(t, blob(0, 1, 1), blob(2, 1, 1), blob(4, 1, 1))
	like := func(change func(*part10.Dataset)) scan.Options {
		image := testdicom.Slice(2, 2, 30, 20, func(int, int) int16 { return 0 })
		image.SetDecimals(part10.PixelSpacing, 0.7, 0.7)
		image.SetDecimals(part10.ImagePositionPatient, 21.3, -2.2, 2)
		change(&image)
		return scan.Options{LikeDir: folderOf(t, image)}
	}
	opened := mustOpen(t, input, like(func(*part10.Dataset) {}))
	layout := opened.Layout()
	first := layout.Planes[0].PositionMM
	if len(layout.Planes) != 1 || math.Hypot(first[0]-21.3, first[1]+2.2) > 1e-9 || first[2] != 2 ||
		layout.Crop.Dx() != 30 || layout.Crop.Dy() != 20 || layout.Grid.PixelMM != 0.7 {
		t.Fatalf("got %v of %v at %v", layout.Crop, layout.Grid, layout.Planes)
	}
	if x, y, _ := blobIn(layout, mustRead(t, opened, 0).TruthPerMM); math.Hypot(x-blobXMM, y-blobYMM) > 0.05 {
		t.Errorf("the blob moved to %g, %g", x, y)
	}
	for words, change := range map[string]func(*part10.Dataset){
		"frame of reference":      func(d *part10.Dataset) { d.SetText(part10.FrameOfReferenceUID, "UI", "1.2.6") },
		"not oriented":            func(d *part10.Dataset) { d.SetDecimals(part10.ImageOrientationPatient, -1, 0, 0, 0, 1, 0) },
		"not square":              func(d *part10.Dataset) { d.SetDecimals(part10.PixelSpacing, 1, 2) },
		"plane of no input slice": func(d *part10.Dataset) { d.SetDecimals(part10.ImagePositionPatient, 0, 0, 1) },
	} {
		_, err := tryOpen(t, input, like(change))
		wantRefusal(t, err, words)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	input := folderOf(t, blob(0, 1, 1))
	for words, options := range map[string]scan.Options{
		"--views":            {Views: -1},
		"--photons":          {Photons: math.NaN()},
		"--pixel-size":       {PixelMM: 1e-30},
		"leave out --size":   {LikeDir: input, Size: 8},
		"no CT image series": {LikeDir: t.TempDir()},
		"--like":             {LikeDir: filepath.Join(input, "absent")},
	} {
		_, err := tryOpen(t, input, options)
		wantRefusal(t, err, words)
	}
}

func TestNoiseFollowsSeedAndSliceAlone(t *testing.T) {
	input := folderOf(t, blob(0, 1, 1), blob(1, 1, 1))
	options := scan.Options{Photons: 1e4, Seed: 3, Views: 8}
	serial := mustOpen(t, input, options)
	want := []scan.Slice{mustRead(t, serial, 0), mustRead(t, serial, 1)}
	if slices.Equal(want[0].Sinogram, want[1].Sinogram) {
		t.Error("two slices share their noise")
	}
	options.WantPhotons = true
	concurrent := mustOpen(t, input, options)
	var readers sync.WaitGroup
	for _, index := range []int{1, 0, 1, 0} {
		readers.Go(func() {
			got, err := concurrent.Read(t.Context(), index)
			if err != nil || !slices.Equal(got.Sinogram, want[index].Sinogram) || len(got.Photons) != len(got.Sinogram) {
				t.Errorf("slice %d differs in another order (%v)", index, err)
			}
		})
	}
	readers.Wait()
	options.Seed++
	if slices.Equal(mustRead(t, mustOpen(t, input, options), 0).Sinogram, want[0].Sinogram) {
		t.Error("the seed has no effect")
	}
}

func TestDigestFollowsContentAndNotNames(t *testing.T) {
	digest := func(images ...part10.Dataset) [32]byte {
		sum, err := mustOpen(t, folderOf(t, images...), scan.Options{}).Digest(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return sum
	}
	low, high := blob(0, 1, 1), blob(1, 1, 1)
	original := digest(low, high)
	if digest(high, low) != original {
		t.Error("renaming the files changed the digest")
	}
	high.Bytes(part10.PixelData)[100]++
	if digest(low, high) == original {
		t.Error("a changed pixel left the digest alone")
	}
}

func TestGuessesAreMarked(t *testing.T) {
	padded := func(zMM float64) part10.Dataset {
		return testdicom.Slice(1, zMM, 8, 8, func(column, _ int) int16 { return []int16{3071, 0, 0, 0, 0, 0, 0, 3071}[column] })
	}
	unspecified := blob(0, 1, 1)
	unspecified.SetText(part10.RescaleType, "LO", "US")
	for want, images := range map[string][]part10.Dataset{
		"":                     {blob(0, 1, 1), blob(2, 1, 1), blob(4, 1, 1)},
		"ImagePositionPatient": {blob(0, 1, 1), blob(2, 1, 1), blob(6, 1, 1)},
		"RescaleType":          {unspecified},
		"PixelPaddingValue":    {padded(0)},
	} {
		var keys string
		for _, assumption := range mustOpen(t, folderOf(t, images...), scan.Options{}).Layout().Assumptions {
			keys += assumption.Key
		}
		if keys != want {
			t.Errorf("got the assumptions %q, want %q", keys, want)
		}
	}
	plain := testdicom.Slice(1, 0, 8, 8, func(int, int) int16 { return 0 })
	_, err := mustOpen(t, folderOf(t, plain, padded(1)), scan.Options{}).Read(t.Context(), 1)
	wantRefusal(t, err, "denser than bone")
}

func TestFileCutAfterOpeningIsRefused(t *testing.T) {
	input := folderOf(t, blob(0, 1, 1), blob(1, 1, 1))
	opened := mustOpen(t, input, scan.Options{})
	if err := os.Truncate(filepath.Join(input, "1.dcm"), 2000); err != nil {
		t.Fatal(err)
	}
	_, err := opened.Read(t.Context(), 1)
	wantRefusal(t, err, "1.dcm")
}

func TestFindAccountsForEveryFile(t *testing.T) {
	root := t.TempDir()
	put := func(name string, series int, zMM float64, tag part10.Tag, text string) {
		image := testdicom.Slice(series, zMM, 4, 4, func(int, int) int16 { return 0 })
		image.SetText(tag, "LO", text)
		if tag == part10.Modality {
			image.SetText(part10.SOPClassUID, "UI", "1.2.840.10008.5.1.4.1.1.4")
		}
		testdicom.Write(t, filepath.Join(root, name), testdicom.Encode(t, image))
	}
	for i, name := range []string{"a/1", "a/2", "b/1", "b/2", "b/3", "b/4", "c/1"} {
		put(name, i/2, float64(i), part10.Manufacturer, "test")
	}
	put("mr", 8, 0, part10.Modality, "MR")
	put("scout", 9, 0, part10.ImageType, `ORIGINAL\PRIMARY\LOCALIZER`)
	testdicom.Write(t, filepath.Join(root, "notes.txt"), []byte("notes"))

	findings := findIn(t, root)
	var got []string
	for _, candidate := range findings.Candidates {
		got = append(got, candidate.Name)
	}
	for _, file := range findings.Rest {
		findings.Skipped = append(findings.Skipped, Leftover(file))
	}
	for _, skipped := range findings.Skipped {
		got = append(got, skipped.Name+": "+skipped.Reason)
	}
	want := []string{
		"a", "b/1 and 1 more", "b/3 and 1 more", "c/1", "scout: a localizer, not a slice",
		"mr: DICOM of modality MR, not CT", "notes.txt: not part of any scan",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
