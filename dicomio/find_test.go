package dicomio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

type change func(*part10.Dataset)

func text(tag part10.Tag, value string) change {
	return func(d *part10.Dataset) { d.SetText(tag, "LO", value) }
}

func word(tag part10.Tag, value int) change {
	return func(d *part10.Dataset) { d.SetUint16(tag, uint16(value)) }
}

func without(tag part10.Tag) change {
	return func(d *part10.Dataset) {
		d.Elements = slices.DeleteFunc(d.Elements, func(e part10.Element) bool { return e.Tag == tag })
	}
}

// ctBytes returns a slice of 3 by 2 pixels that hold 0 to 5 HU.
func ctBytes(t testing.TB, series int, zMM float64, changes ...change) []byte {
	image := testdicom.Slice(series, zMM, 3, 2, func(column, row int) int16 { return int16(3*row + column) })
	for _, apply := range changes {
		apply(&image)
	}
	return testdicom.Encode(t, image)
}

type folder map[string][]byte

func (f folder) find(t *testing.T) (catalog Catalog, root string) {
	t.Helper()
	root = t.TempDir() + string(filepath.Separator)
	var paths []string
	for _, name := range slices.Sorted(maps.Keys(f)) {
		paths = append(paths, testdicom.Write(t, filepath.Join(root, name), f[name]))
	}
	catalog, err := FindSeries(t.Context(), paths)
	if err != nil {
		t.Fatal(err)
	}
	return catalog, root
}

// outcome has a line for each series, then for each other file.
func (f folder) outcome(t *testing.T) string {
	t.Helper()
	catalog, root := f.find(t)
	var lines []string
	for _, series := range catalog.Series {
		line := strings.Join(series.Paths, " ")
		if series.Err != nil {
			line += " FAIL " + series.Err.Error()
		}
		lines = append(lines, line)
	}
	for _, path := range slices.Sorted(maps.Keys(catalog.Skipped)) {
		lines = append(lines, path+" SKIP "+catalog.Skipped[path])
	}
	for _, path := range catalog.Rest {
		lines = append(lines, path+" REST")
	}
	return filepath.ToSlash(strings.ReplaceAll(strings.Join(lines, "\n"), root, ""))
}

func TestFilesAreSortedByTheirHeaders(t *testing.T) {
	ct := func(series int, zMM float64, changes ...change) []byte { return ctBytes(t, series, zMM, changes...) }
	other, unplaced := text(part10.RescaleIntercept, "5"), without(part10.ImagePositionPatient)
	second, third, fourth := text(part10.AcquisitionNumber, "2"), text(part10.AcquisitionNumber, "3"), text(part10.AcquisitionNumber, "4")
	renamed, sharp := text(part10.SOPInstanceUID, "1.2.9"), text(convolutionKernel, "B70f")
	secondary, unspecified := text(part10.ImageType, `DERIVED\SECONDARY\OTHER`), text(part10.RescaleType, "US")
	// In what is wanted, * stands for any text within a line.
	for name, test := range map[string]struct {
		files folder
		want  string
	}{
		"any name and folder": {
			folder{"a.IMA": ct(1, 2), "b/c/d": ct(1, -1), "e.txt": ct(1, 0), "f.dcm": ct(2, 0)}, "b/c/d e.txt a.IMA\nf.dcm"},
		"not slices": {
			folder{
				"1.dcm": ct(1, 0), "2.dcm": ct(1, 1, text(part10.ImageType, `ORIGINAL\PRIMARY\LOCALIZER`)),
				"DICOMDIR": ct(1, 2, text(part10.SOPClassUID, directoryClass)),
				"._1.dcm":  []byte("a resource fork"), "README": []byte("text"), "Thumbs.db": nil,
			},
			"1.dcm\n2.dcm SKIP a localizer*\nDICOMDIR SKIP a DICOM directory*\n._1.dcm REST\nREADME REST\nThumbs.db REST"},
		"for other readers": {
			folder{
				"pd": ct(1, 0, text(detectorAngle, "0000")), "xray": ct(2, 0, text(part10.SOPClassUID, "1.2.840.10008.5.1.4.1.1.1.1")),
				"p1": ct(3, 0, unplaced, word(part10.BitsAllocated, 32)), "p2": ct(3, 1, unplaced)[:700],
			},
			"p1 REST\np2 REST\npd REST\nxray REST"},
		"a copy":                 {folder{"a": ct(1, 0), "b": ct(1, 0, text(part10.StudyID, "x")), "c": ct(1, 1)}, "a c\nb SKIP a copy*"},
		"a copy under a new UID": {folder{"a": ct(1, 0), "b": ct(1, 0, renamed), "c": ct(1, 1)}, "a c\nb SKIP a copy*"},
		"a copy in one of two passes": {
			folder{"a": ct(1, 0), "b": ct(1, 0, renamed), "c": ct(1, 0, other, second)}, "a\nc\nb SKIP a copy*"},
		"an equal slice in two versions": {
			folder{"x/a": ct(1, 0), "x/b": ct(1, 1), "y/a": ct(1, 0, renamed), "y/b": ct(1, 1, other)}, "x/a x/b\ny/a y/b"},
		"interleaved acquisitions": {folder{"a": ct(1, 0), "b": ct(1, 1, second), "c": ct(1, 2), "d": ct(1, 3, second)}, "a c\nb d"},
		"interleaved kernels":      {folder{"a": ct(1, 0), "b": ct(1, 1, sharp), "c": ct(1, 2), "d": ct(1, 3, sharp)}, "b d\na c"},
		"acquisitions that follow": {folder{"a": ct(1, 0, second), "b": ct(1, 1, second), "c": ct(1, 2), "d": ct(1, 3)}, "a b c d"},
		"acquisitions that share a slice": {
			folder{"a": ct(1, 0), "b": ct(1, 1), "c": ct(1, 2), "d": ct(1, 2, other, second), "e": ct(1, 3, second), "f": ct(1, 4, second)}, "a b c\nd e f"},
		"acquisitions that just meet": {
			folder{"a": ct(1, 0), "b": ct(1, 2), "c": ct(1, 3.5, second), "d": ct(1, 4), "e": ct(1, 5.5, second), "f": ct(1, 7.5, second)}, "a b c d e f"},
		"two passes of two rotations": {
			folder{
				"a": ct(1, 0), "b": ct(1, 2), "c": ct(1, 4, second), "d": ct(1, 6, second),
				"e": ct(1, 1, third), "f": ct(1, 3, third), "g": ct(1, 5, fourth), "h": ct(1, 7, fourth),
			}, "a b c d\ne f g h"},
		"pictures": {
			folder{
				"a": ct(1, 0), "b": ct(1, 1, text(part10.PhotometricInterpretation, "RGB"), word(part10.SamplesPerPixel, 3)),
				"c": ct(2, 0, text(part10.ImageType, `DERIVED\SECONDARY\SCREEN SAVE`)),
				"d": ct(3, 0, secondary, text(part10.SeriesDescription, "Dose Report")), "e": ct(1, 2, secondary, unplaced),
				"f": ct(4, 0, secondary, text(part10.SeriesDescription, "Low dose")),
			}, "a\nf\nb SKIP a picture*\nc SKIP a picture*\nd SKIP a picture*\ne SKIP a picture*"},
		"a secondary slice unplaced": {folder{"a": ct(1, 0, secondary), "b": ct(1, 1, secondary, unplaced)}, "a b FAIL b: *"},
		"a map of no unit":           {folder{"a": ct(1, 0, text(part10.ImageType, `ORIGINAL\PRIMARY\AXIAL\EFF_ATOMIC_NUM`))}, "a FAIL *not Hounsfield*EFF_ATOMIC_NUM*"},
		"a multi-energy image":       {folder{"a": ct(1, 0, unspecified, text(multiEnergyAcquisition, "YES"))}, "a FAIL *not Hounsfield*multi-energy*"},
		"a multi-energy image in HU": {folder{"a": ct(1, 0, text(part10.RescaleType, "HU"), text(multiEnergyAcquisition, "YES"))}, "a"},
		"a mapped unit": {
			folder{"a": ct(1, 0, unspecified, macro(realWorldMappingSequence, macro(measurementUnitsSequence, text(codeValue, "mg/cm3"))))},
			"a FAIL *not Hounsfield*mg/cm3*"},
		"two orientations": {
			folder{"a": ct(1, 0), "b": ct(1, 1, text(part10.ImageOrientationPatient, `0\1\0\0\0\-1`)), "c": ct(1, 2)}, "a c\nb"},
		"two acquisitions": {
			folder{"a": ct(1, 0), "b": ct(1, 1), "c": ct(1, 0, other, second), "d": ct(1, 1, other, second)}, "a b\nc d"},
		"an acquisition a slice":    {folder{"a": ct(1, 0), "b": ct(1, 1, second)}, "a b"},
		"two folders":               {folder{"full/a": ct(1, 0), "quarter/a": ct(1, 0, other)}, "full/a\nquarter/a"},
		"one position":              {folder{"a": ct(1, 0), "b": ct(1, 0, other)}, "a b FAIL 2 different images lie at one position*"},
		"a copy under another name": {folder{"a": ct(1, 0), "b": ct(1, 0, text(part10.PatientName, "B"))}, "a\nb"},
		"two patients":              {folder{"a": ct(1, 0), "b": ct(1, 1, text(part10.PatientID, "2"))}, "a b FAIL *differ in patient*"},
		"a cut file": {
			folder{"a": ct(1, 0), "b": ct(1, 1)[:len(ct(1, 1))-1], "c": ct(2, 0)}, "a b FAIL b: damaged DICOM*copy or export*\nc"},
		"an empty file": {
			folder{"a/IM1": ct(1, 0), "a/IM2": nil, "b/IM1": ct(2, 0)}, "a/IM1 a/IM2 FAIL a/IM2: not a DICOM file*\nb/IM1"},
		"a file of zeros":    {folder{"x.dcm": ct(1, 0), "y.DCM": make([]byte, 999)}, "x.dcm y.DCM FAIL y.DCM*"},
		"one slice unplaced": {folder{"a": ct(1, 0), "b": ct(1, 1, unplaced)}, "a b FAIL b: *ImagePositionPatient*"},
		"skewed":             {folder{"a": ct(1, 0, text(part10.ImageOrientationPatient, `1\0\0\1\0\0`))}, "a FAIL *right angle*"},
		"no rescale":         {folder{"a": ct(1, 0, without(part10.RescaleIntercept))}, "a FAIL *HU are unknown*"},
		"an iodine map":      {folder{"a": ct(1, 0, text(part10.RescaleType, "MGML"))}, `a FAIL *not Hounsfield units*MGML*`},
	} {
		pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(test.want), `\*`, ".*") + "$"
		if got := test.files.outcome(t); !regexp.MustCompile(pattern).MatchString(got) {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, test.want)
		}
	}
}

func TestOrderFollowsTheNormalWhateverTheNames(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		heights := rapid.SliceOfNDistinct(rapid.IntRange(-500, 500), 1, 6, rapid.ID).Draw(r, "heights")
		tilt := rapid.Float64Range(-0.5, 0.5).Draw(r, "tilt")
		files := folder{}
		for i, height := range heights {
			files[fmt.Sprint(i%2, "/", i)] = ctBytes(t, 1, float64(height)/4, func(d *part10.Dataset) {
				d.SetDecimals(part10.ImageOrientationPatient, 1, 0, 0, 0, math.Cos(tilt), math.Sin(tilt))
				d.SetInteger(part10.InstanceNumber, i)
			})
		}
		catalog, _ := files.find(t)
		var got []int
		for _, slice := range catalog.Series[0].Slices {
			got = append(got, int(4*slice.Plane.PositionMM[2]))
		}
		if !slices.Equal(got, slices.Sorted(slices.Values(heights))) {
			r.Fatalf("got %v", got)
		}
	})
}

func TestNoCutShortensASeriesSilently(t *testing.T) {
	root, whole := t.TempDir(), ctBytes(t, 1, 1)
	paths := []string{testdicom.Write(t, filepath.Join(root, "I10"), ctBytes(t, 1, 0)), testdicom.Write(t, filepath.Join(root, "I20"), whole)}
	for size := len(whole) - 1; size >= 0; size-- {
		if err := os.Truncate(paths[1], int64(size)); err != nil {
			t.Fatal(err)
		}
		if _, err := OpenDir(t.Context(), root); err == nil || !strings.Contains(err.Error(), "I20") {
			t.Fatalf("cut to %d bytes: %v", size, err)
		}
	}
}

func readHU(t testing.TB, series *Series, index int) []float32 {
	t.Helper()
	values := make([]float32, series.Columns*series.Rows)
	if _, err := series.Slices[index].ReadHU(t.Context(), values); err != nil {
		t.Fatal(err)
	}
	return values
}

func item(changes ...change) part10.Dataset {
	var dataset part10.Dataset
	for _, apply := range changes {
		apply(&dataset)
	}
	return dataset
}

func macro(sequence part10.Tag, changes ...change) change {
	return func(d *part10.Dataset) { d.SetItems(sequence, item(changes...)) }
}

// enhancedBytes has three frames of one row: at z = 9, a localizer, and at z = 4.
func enhancedBytes(t testing.TB) []byte {
	at := func(position string) change {
		return macro(planePositionSequence, text(part10.ImagePositionPatient, position))
	}
	scale := func(slope string) change {
		return macro(pixelTransformSequence, text(part10.RescaleSlope, slope), text(part10.RescaleIntercept, "-1024"))
	}
	return ctBytes(t, 1, 0,
		text(part10.SOPClassUID, enhancedCTClass), text(part10.NumberOfFrames, "3"), word(part10.Rows, 1), word(part10.Columns, 2),
		without(part10.ImagePositionPatient), without(part10.ImageOrientationPatient), without(part10.PixelSpacing), without(part10.RescaleSlope),
		macro(sharedGroupsSequence, scale("1"),
			macro(pixelMeasuresSequence, text(part10.PixelSpacing, `0.5\0.25`), text(part10.SliceThickness, "3")),
			macro(planeOrientationSequence, text(part10.ImageOrientationPatient, `1\0\0\0\1\0`))),
		func(d *part10.Dataset) {
			d.SetItems(perFrameGroupsSequence, item(at(`1\2\9`)),
				item(macro(ctImageFrameTypeSequence, text(frameType, `ORIGINAL\PRIMARY\LOCALIZER\NONE`))), item(at(`1\2\4`), scale("2")))
		})
}

func TestEnhancedFramesTakeOwnAndSharedGroups(t *testing.T) {
	catalog, _ := folder{"a": enhancedBytes(t)}.find(t)
	series := catalog.Series[0]
	if len(series.Slices) != 2 || series.PixelHeightMM != 0.5 || series.PixelWidthMM != 0.25 {
		t.Fatalf("got %+v", series)
	}
	low := series.Slices[0]
	if low.Plane != (Plane{[3]float64{1, 2, 4}, axial, 3, 0}) || low.Source.Frame != 3 {
		t.Errorf("got %v from %v", low.Plane, low.Source)
	}
	if diff := cmp.Diff([]float32{1032, 1034, 0, 1}, append(readHU(t, series, 0), readHU(t, series, 1)...)); diff != "" {
		t.Error(diff)
	}
}

func TestEnhancedFramesOfTwoPassesAreTwoSeries(t *testing.T) {
	var frames []part10.Dataset
	for z := range 6 {
		frames = append(frames, item(macro(planePositionSequence, text(part10.ImagePositionPatient, fmt.Sprint(`0\0\`, z))),
			macro(frameContentSequence, word(frameAcquisitionNumber, z%2)),
			macro(frameWindowSequence, text(windowCenter, "-600"), text(windowWidth, "1500"))))
	}
	catalog, _ := folder{"a": ctBytes(t, 1, 0, text(part10.SOPClassUID, enhancedCTClass), text(part10.NumberOfFrames, "6"),
		word(part10.Rows, 1), word(part10.Columns, 1), func(d *part10.Dataset) { d.SetItems(perFrameGroupsSequence, frames...) })}.find(t)
	if len(catalog.Series) != 2 {
		t.Fatalf("found %d series", len(catalog.Series))
	}
	for i, series := range catalog.Series {
		if len(series.Slices) != 3 || series.Slices[2].Source.Frame != 5+i || series.Origin.Window != (Window{-600, 1500}) {
			t.Errorf("pass %d is %+v", i, series)
		}
	}
}

func TestCommandGroupIsSteppedOver(t *testing.T) {
	const command = "\x00\x00\x00\x00\x04\x00\x00\x00\x0a\x00\x00\x00" + "\x00\x00\x00\x01\x02\x00\x00\x00\x01\x00"
	image := testdicom.Slice(1, 0, 1, 1, func(int, int) int16 { return 7 })
	for _, syntax := range []string{part10.ImplicitLittleEndian, part10.ExplicitLittleEndian} {
		bare, _ := part10.AppendDataset(nil, image, syntax)
		whole, _ := part10.EncodeFile(image, syntax)
		for _, before := range [][]byte{nil, whole[:len(whole)-len(bare)]} {
			catalog, _ := folder{"IM1": slices.Concat(before, []byte(command), bare)}.find(t)
			if len(catalog.Series) != 1 || catalog.Series[0].Err != nil || readHU(t, catalog.Series[0], 0)[0] != 7 {
				t.Errorf("%s after %d bytes: %+v", syntax, len(before), catalog)
			}
		}
	}
}

func TestRealEnhancedFileReadsOnceItIsInHU(t *testing.T) {
	content, err := os.ReadFile(testenv.RealData(t, "ct-oddities", "eCT_Supplemental.dcm"))
	if err != nil {
		t.Fatal(err)
	}
	const rescaleType = "\x28\x00\x54\x10LO\x02\x00"
	catalog, root := folder{"a": bytes.ReplaceAll(content, []byte(rescaleType+"US"), []byte(rescaleType+"HU"))}.find(t)
	series, got := catalog.Series[0], ""
	for i, slice := range series.Slices {
		got += fmt.Sprintf("%d %g %g %g\n", slice.Source.Frame, slice.Plane.PositionMM[2], series.PixelWidthMM, readHU(t, series, i)[256*512+200])
	}
	want, err := exec.Command(testenv.Python(t, "pydicom", "python3-pydicom"), "-c", `
import sys, numpy, pydicom
d = pydicom.dcmread(sys.argv[1])
shared = d.SharedFunctionalGroupsSequence[0]
scale, axes = shared.PixelValueTransformationSequence[0], shared.PlaneOrientationSequence[0].ImageOrientationPatient
places = [frame.PlanePositionSequence[0].ImagePositionPatient for frame in d.PerFrameFunctionalGroupsSequence]
for i in numpy.argsort(numpy.array(places) @ numpy.cross(axes[:3], axes[3:])):
    hu = d.pixel_array[i, 256, 200] * scale.RescaleSlope + scale.RescaleIntercept
    print("%d %g %g %g" % (i + 1, places[i][2], shared.PixelMeasuresSequence[0].PixelSpacing[1], hu))`, root+"a").CombinedOutput()
	if err != nil || got != string(want) {
		t.Errorf("got %s(%v), want %s(%v)", got, series.Err, want, err)
	}
}

func TestPaddingBecomesAirAndTissueStays(t *testing.T) {
	const edge = 1 << 14 // stands for the case's border value
	row := append(slices.Repeat([]int16{edge}, 8), 40, edge, 40, edge)
	for name, test := range map[string]struct {
		borderHU, wantBorder, wantInside int16
		changes                          []change
	}{
		"below air":        {-3024, airHU, airHU, []change{word(pixelPaddingValue, -2000)}},
		"a range":          {-3000, airHU, airHU, []change{word(pixelPaddingValue, -1500), word(pixelPaddingRangeLimit, -2000)}},
		"like tissue":      {0, airHU, 0, []change{word(pixelPaddingValue, 1024)}},
		"unsigned":         {-3024, airHU, airHU, []change{word(part10.PixelRepresentation, 0), word(pixelPaddingValue, 63536)}},
		"undeclared metal": {3071, airHU, 3071, nil},
		"no padding":       {50, 50, 50, nil},
	} {
		image := testdicom.Slice(1, 0, len(row), 2, func(column, _ int) int16 {
			if row[column] == edge {
				return test.borderHU
			}
			return row[column]
		})
		for _, apply := range test.changes {
			apply(&image)
		}
		catalog, _ := folder{"a": testdicom.Encode(t, image)}.find(t)
		border, inside := float32(test.wantBorder), float32(test.wantInside)
		if got := readHU(t, catalog.Series[0], 0)[7:12]; !slices.Equal(got, []float32{border, 40, inside, 40, border}) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestFindSeriesStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := FindSeries(ctx, []string{"a"}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

// FuzzSeries takes a file beside a sound one all the way to the writer.
func FuzzSeries(f *testing.F) {
	f.Add(ctBytes(f, 1, 1, word(pixelPaddingValue, 1024), text(part10.PatientName, "A^\xe9"), text(part10.StudyDate, "20010101")))
	f.Add(ctBytes(f, 1, 0))
	f.Add(enhancedBytes(f))
	root := f.TempDir()
	sound := testdicom.Write(f, filepath.Join(root, "1.dcm"), ctBytes(f, 1, 0))
	f.Fuzz(func(t *testing.T, content []byte) {
		catalog, err := FindSeries(t.Context(), []string{sound, testdicom.Write(t, filepath.Join(root, "2.dcm"), content)})
		if err != nil || len(catalog.Series) == 0 {
			t.Fatalf("the sound file is lost: %v", err)
		}
		for _, series := range catalog.Series {
			output := Output{SeriesUID: NewUID("fuzz"), Identity: series.Identity}
			for _, slice := range series.Slices {
				image := Image{Plane: slice.Plane, Source: slice.Source, Columns: series.Columns, Rows: series.Rows, PixelMM: series.PixelWidthMM}
				image.Values = make([]float32, series.Columns*series.Rows)
				if _, err := slice.ReadHU(t.Context(), image.Values); err != nil {
					continue
				}
				if _, err := output.Encode(image); err != nil {
					t.Errorf("what was read cannot be written: %v", err)
				}
			}
		}
	})
}
