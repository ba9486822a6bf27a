package helixscan_test

import (
	"math"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// oneSlice has the real channels, and just the rows and views for a slice at z = 0.
func oneSlice(scanner helixsim.Scanner, channelsMerged int, body phantom.Volume) helixsim.Scan {
	scanner = scanner.Binned(channelsMerged, 2)
	scanner.Rows, scanner.ViewsPerTurn = 4, 1152/channelsMerged
	return helixsim.Scan{Scanner: scanner, Phantom: body, Pitch: 0.8}.Reaching(0.5)
}

func rmsDifference(a, b []float32) float64 {
	sum := 0.0
	for i := range a {
		sum += float64(a[i]-b[i]) * float64(a[i]-b[i])
	}
	return math.Sqrt(sum / float64(len(a)))
}

// rebinningErrorHU compares the first slice's FBP with that of the torso's exact parallel projections.
func rebinningErrorHU(t *testing.T, dir string, options scan.Options) float64 {
	t.Helper()
	opened := mustOpen(t, dir, options)
	layout := opened.Layout()
	exact := torso().Section(layout.Planes[0].PositionMM[2]).AveragedSinogram(layout.Beam, 4)
	return rmsDifference(backProject(t, layout, read(t, opened, 0).Sinogram), backProject(t, layout, exact))
}

func TestIgnoringTheShiftsIsWorse(t *testing.T) {
	long(t)
	s := oneSlice(helixsim.Siemens(), 2, torso())
	s.FlyingSpot = true
	dir, options := simulate(t, s), scan.Options{Size: 256}
	applied := rebinningErrorHU(t, dir, options)
	editAll(t, dir, func(d *part10.Dataset) {
		for _, shift := range []part10.Tag{0x7033_100B, 0x7033_100C, 0x7033_100D} {
			d.SetFloat32s(shift, 0)
		}
	})
	ignored := rebinningErrorHU(t, dir, options)
	t.Logf("the error is %.1f HU with the shifts and %.1f HU without", applied, ignored)
	if !(ignored > 2*applied) {
		t.Error("the shifts do too little")
	}
}

func TestSpotThatFliesSideways(t *testing.T) {
	long(t)
	for _, alsoInZ := range []bool{false, true} {
		s := oneSlice(helixsim.Siemens(), 4, torso())
		s.SidewaysSpot, s.FlyingSpot, s.OldLayout = true, alsoInZ, !alsoInZ
		if errorHU := rebinningErrorHU(t, simulate(t, s), scan.Options{Size: 128}); !(errorHU < 3) {
			t.Errorf("also in z %t: the error is %.1f HU", alsoInZ, errorHU)
		} else {
			t.Logf("also in z %t: the error is %.1f HU", alsoInZ, errorHU)
		}
	}
}

func TestCentralChannelOfGE(t *testing.T) {
	long(t)
	s := oneSlice(helixsim.GE(), 2, torso())
	dir, options := simulate(t, s), scan.Options{Size: 256}
	corrected := rebinningErrorHU(t, dir, options)
	options.CentralChannel = float64(s.Channels)/2 + 0.75
	asStored := rebinningErrorHU(t, dir, options)
	t.Logf("the error is %.1f HU by default and %.1f HU with the channel as stored", corrected, asStored)
	if !(asStored > 2*corrected) {
		t.Error("the default is no better than the header")
	}
}
