package rawscan

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

func realFolder(t testing.TB, name string) folder {
	if testing.Short() {
		t.Skip("real scans are left out of short runs")
	}
	return folder{t, testenv.RealData(t, name)}
}

func realFan(t testing.TB) folder {
	return copyOf(t, realFolder(t, "htc2022-fanbeam/derived").dir).describe(
		"sinograms: ta_sinogram.npy", "angles: ta_angles_deg.txt", "pixel_mm: 0.2", "source_to_axis_mm: 410.66", "source_to_detector_mm: 553.74")
}

// stripiness is the roughness of the mean view, which is what back projection turns into rings.
func stripiness(t *testing.T, source scan.Scan) float64 {
	beam := source.Layout().Beam
	profile := make([]float32, beam.Columns)
	for i, value := range sinogramOf(t, source, 0) {
		profile[i%beam.Columns] += value / float32(beam.Views())
	}
	var bends []float32
	for column := beam.Columns / 4; column < 3*beam.Columns/4; column++ {
		bends = append(bends, fourthDifference(profile, column))
	}
	return rmsDifference(bends, make([]float32, len(bends)))
}

func TestRealScansNeedNoDescription(t *testing.T) {
	for name, want := range map[string]struct {
		axis   float64
		angles string
	}{
		"neutron-tiff-folder/scan": {399.0, "360 degrees in steps of 0.96, with the last view at its end"},
		"neutron-sinogram-360":     {245.0, "360 degrees in steps of 0.786026, with the last view at its end"},
		"tooth-aps/derived":        {295.5, "181 from 0 to 179.006"},
	} {
		f := realFolder(t, name)
		source := f.open(scan.Options{})
		left := stripiness(t, source) / stripiness(t, f.open(scan.Options{SkipCorrections: []string{correctRings, correctDeadPixels}}))
		t.Logf("%s: the axis is at %.2f, and %.2f of the stripes are left", name, axisOf(source), left)
		if math.Abs(axisOf(source)-want.axis) > 0.75 || !strings.Contains(factOf(source, keyAngles), want.angles) || left > 0.5 ||
			assumes(source, "wider") || assumes(source, "poorly") {
			t.Errorf("%s: %v\n%v", name, source.Layout().Facts, source.Layout().Assumptions)
		}
	}
}

func TestTheToothShowsItsFineCracks(t *testing.T) {
	source := realFolder(t, "tooth-aps/derived").open(scan.Options{})
	image, layout := reconstruct(t, source, 0, ""), source.Layout()
	// A place is a column and a row of the written image.
	dip := func(place [2]int) float32 {
		var across []float32
		for row := place[1] - 6; row <= place[1]+6; row++ {
			across = append(across, image[(layout.Crop.Min.Y+row)*layout.Grid.Size+layout.Crop.Min.X+place[0]])
		}
		return 1 - slices.Min(across)/median(across)
	}
	sound := max(dip([2]int{330, 405}), dip([2]int{250, 280}), dip([2]int{410, 420}))
	for _, crack := range [][2]int{{288, 389}, {236, 414}, {340, 356}, {434, 308}} {
		t.Logf("the crack at %v dips by %.2f, and sound enamel by %.2f", crack, dip(crack), sound)
		if dip(crack) < max(3*sound, 0.1) {
			t.Errorf("the crack at %v is lost", crack)
		}
	}
}

func TestNoBrightSpotIsLeftInTheNeutronFolder(t *testing.T) {
	source := realFolder(t, "neutron-tiff-folder/scan").open(scan.Options{}).(*rawScan)
	for _, index := range []int{0, 9} {
		row := must(source.corrector.correct(must(source.detector.readRow(t.Context(), index))(t)))(t)
		for i := row.columns; i < len(row.values)-row.columns; i++ {
			// The noise is about 0.05, and spots are up to 3 deep.
			if depth := (row.values[i-row.columns]+row.values[i+row.columns])/2 - row.values[i]; depth > 0.6 {
				t.Errorf("row %d, view %d, column %d is %.2f below its neighbours", index, i/row.columns, i%row.columns, depth)
			}
		}
	}
}

func TestTheToothsRangeIsFoundWithoutItsList(t *testing.T) {
	source := copyOf(t, realFolder(t, "tooth-aps/derived").dir).remove("*.txt").open(scan.Options{})
	if angles := factOf(source, keyAngles); !strings.Contains(angles, "180 degrees") {
		t.Error(angles)
	}
}

func TestTheRealFanMatchesItsPublishersImage(t *testing.T) {
	const size, pixelMM = 512, 0.148322
	f := realFan(t)
	source := f.open(scan.Options{Size: size, PixelMM: pixelMM})
	image, layout := reconstruct(t, source, 0, ""), source.Layout()
	published := make([]float32, size*size)
	check(t, must(arrayfile.OpenNumPy(f.path("ta_reference_fbp.npy")))(t).Read(t.Context(), []int{0}, indices(0, size), published))
	var ours, theirs, inAcrylic []float64
	for i, value := range published {
		ours = append(ours, pixelMM*float64(image[(layout.Crop.Min.Y+i/size)*layout.Grid.Size+layout.Crop.Min.X+i%size]))
		theirs, inAcrylic = append(theirs, float64(value)), append(inAcrylic, max(float64(value)-0.003, 0))
	}
	correlation, ratio := stat.Correlation(ours, theirs, nil), stat.Mean(ours, inAcrylic)/stat.Mean(theirs, inAcrylic)
	t.Logf("the correlation is %.4f, the ratio in the acrylic %.3f and the axis at %.2f", correlation, ratio, axisOf(source))
	if correlation < 0.98 || math.Abs(ratio-1) > 0.03 || math.Abs(axisOf(source)-279.5) > 0.75 {
		t.Error(layout.Facts)
	}
}

func TestTheRealFanIsNotTakenForParallel(t *testing.T) {
	realFolder(t, "htc2022-fanbeam/derived").wantRefusal("fan beam", "source_to_axis_mm")
}

func TestRealAngleListsCutShortAreRefused(t *testing.T) {
	for list, f := range map[string]folder{"ta_angles_deg.txt": realFan(t), "angles_deg.txt": copyOf(t, realFolder(t, "tooth-aps/derived").dir)} {
		content := f.get(list)
		lastLine := bytes.LastIndexByte(bytes.TrimSpace(content), '\n')
		cuts := []int{len(bytes.TrimSpace(content)) - 1}
		for cut := range 100 {
			cuts = append(cuts, len(content)*cut/100)
		}
		intact := f.open(scan.Options{}).Layout().Beam.AnglesRad
		for _, cut := range append(cuts, lastLine+2, lastLine+3, lastLine+4) {
			source, err := f.put(list, content[:cut]).tryOpen(scan.Options{})
			if _, isRefusal := errors.AsType[*scan.Refusal](err); isRefusal && strings.Contains(err.Error(), list) {
				continue
			}
			if err != nil || !slices.EqualFunc(source.Layout().Beam.AnglesRad, intact, func(a, b float64) bool { return math.Abs(a-b) < 0.01*degree }) {
				t.Errorf("%s cut to %d of %d bytes: %v", list, cut, len(content), err)
			}
		}
	}
}
