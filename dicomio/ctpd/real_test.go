package ctpd

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func realPath(t testing.TB) string { return testenv.RealData(t, "ctpd-view", "batelle.dcm") }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// readWhole returns a file's header and readings, or why it gives none.
func readWhole(t testing.TB, path string) (*view, geometry.HelixReadings, error) {
	file, _ := readFile(path)
	if file == nil {
		return nil, geometry.HelixReadings{}, errNoView
	} else if file.fault != nil {
		return nil, geometry.HelixReadings{}, file.fault
	}
	shared := file.setup.Value()
	readings := geometry.HelixReadings{Stored: make([]uint16, shared.channels*shared.rows)}
	if file.hasPhotons {
		readings.Photons = make([]float32, shared.channels)
	}
	err := file.read(t.Context(), &readings)
	return file, readings, err
}

func TestRealView(t *testing.T) {
	file, readings, err := readWhole(t, realPath(t))
	check(t, err)
	shared, about, words := file.setup.Value(), file.description.Value(), readings.Stored
	sample := float64(words[(369-1)*shared.rows+3-1])
	for name, v := range map[string]struct{ got, want, within float64 }{
		"instance number": {float64(file.number), 7860, 0},
		"channels":        {float64(shared.channels), 736, 0},
		"rows":            {float64(shared.rows), 32, 0},
		"pixel rows":      {float64(file.pixels.Rows), 736, 0},
		"pixel columns":   {float64(file.pixels.Columns), 32, 0},
		"views a turn":    {float64(about.viewsPerTurn), 1152, 0},
		"mA":              {file.tubeMA, 595, 0},
		"ms":              {about.turnMS, 500, 0},
		"pitch":           {about.pitch, 1, 0},
		"field":           {about.fieldMM, 500, 0},
		"water":           {shared.waterPerMM, 0.0192, 1e-12},
		"slope":           {readings.Slope, 9.866502822e-05, 0},
		"intercept":       {readings.Intercept, -0.1440767036792, 0},
		"least word":      {float64(slices.Min(words)), 1346, 0},
		"greatest word":   {float64(slices.Max(words)), 55716, 0},
		"channel width":   {shared.channelMM, 1.2858393, 1e-7},
		"row height":      {shared.rowMM, 2.1894455, 1e-7},
		"central channel": {shared.centralChannel, 369.625, 0},
		"central row":     {shared.centralRow, 16.5, 0},
		"to the axis":     {shared.sourceToAxisMM, 595, 0},
		"to the detector": {shared.sourceToDetectorMM, 1085.6, 1e-4},
		"angle":           {file.angleRad, -1.5217090, 1e-7},
		"z":               {file.zMM, -764.31, 1e-4},
		"(7033,100B)":     {file.firstShift, 0, 0},
		"(7033,100C)":     {file.secondShift, 3.3613e-4, 1e-8},
		"(7033,100D)":     {file.radialShiftMM, 3.3613e-5, 1e-9},
		"a word":          {sample, 39575, 0},
		"its integral":    {sample*readings.Slope + readings.Intercept, 3.7606, 1e-4},
	} {
		if !(math.Abs(v.got-v.want) <= v.within) {
			t.Errorf("%s is %v, want %v", name, v.got, v.want)
		}
	}
	if want := []uint16{1464, 1395, 1446}; !slices.Equal(words[:3], want) {
		t.Errorf("the first words are %v, want %v", words[:3], want)
	}
	texts := []string{about.identity.KVP, about.spotMode, about.uncorrected, about.manufacturer, shared.patientPosition}
	if want := []string{"120", "FFSNONE", "scatter", "SIEMENS", ""}; !slices.Equal(texts, want) {
		t.Errorf("the texts are %q, want %q", texts, want)
	}
	if !isOldLayout([]*view{file}) || !about.waterWasGivenPerCM || file.hasPhotons || shared.isAxial {
		t.Errorf("want the 2016 layout, water per cm, no photons and a helix: %+v", about)
	}
}

func TestRealViewAloneIsTooFew(t *testing.T) {
	series, _, err := FindSeries(t.Context(), []string{realPath(t)})
	check(t, err)
	if len(series) != 1 || series[0].Err == nil || !strings.Contains(series[0].Err.Error(), "too few views for one slice") {
		t.Errorf("found %+v", series)
	}
}

// lengthFields returns where each element of the implicit data set, and of the meta information, has its length.
func lengthFields(t *testing.T, path string, content []byte) (short, long []int) {
	header, err := part10.ReadHeader(path)
	check(t, err)
	offset := 132
	for _, element := range header.Meta.Elements {
		if element.VR == "OB" {
			long = append(long, offset+8)
			offset += 4
		} else {
			short = append(short, offset+6)
		}
		offset += 8 + len(element.Value)
	}
	for ; offset < len(content); offset += 8 + int(binary.LittleEndian.Uint32(content[offset+4:])) {
		long = append(long, offset+4)
	}
	return short, long
}

func TestRealViewDamaged(t *testing.T) {
	intact, err := os.ReadFile(realPath(t))
	check(t, err)
	want, wantReadings, err := readWhole(t, realPath(t))
	check(t, err)
	path, tried, survived := filepath.Join(t.TempDir(), "view.dcm"), 0, 0
	try := func(content []byte, what string, at int) {
		replace(t, path, content)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got, readings, err := readWhole(t, path)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 4<<20 {
			t.Errorf("%s at %d: %d bytes were allocated", what, at, used)
		}
		if tried++; err != nil {
			return
		}
		survived++
		got.path, got.pixels = want.path, want.pixels
		if !reflect.DeepEqual(got, want) || !slices.Equal(readings.Stored, wantReadings.Stored) {
			t.Errorf("%s at %d: no error, but read as\n%+v\n%+v", what, at, got.setup.Value(), got.description.Value())
		}
	}
	headerBytes := len(intact) - 2*len(wantReadings.Stored)
	for point := range 100 {
		for _, end := range []int{len(intact) * point / 100, headerBytes * point / 100} {
			try(intact[:end], "cut", end)
		}
	}
	if survived > 0 {
		t.Errorf("%d files that were cut short were read", survived)
	}
	short, long := lengthFields(t, realPath(t), intact)
	for _, extra := range []uint32{1, 2, 4, 8, 10, 12, 14, 16, 22, 24, 26, 36, 256, 40000, 1 << 24, 1 << 31, 0xFFFF_0000} {
		for _, at := range append(short, long...) {
			content := slices.Clone(intact)
			if slices.Contains(short, at) {
				binary.LittleEndian.PutUint16(content[at:], binary.LittleEndian.Uint16(content[at:])+uint16(min(extra, 60000)))
			} else {
				binary.LittleEndian.PutUint32(content[at:], binary.LittleEndian.Uint32(content[at:])+extra)
			}
			try(content, "enlarged length", at)
		}
	}
	t.Logf("%d damaged files: %d read as the intact one, and the others were refused", tried, survived)
}
