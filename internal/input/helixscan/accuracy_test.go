package helixscan_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// feature is an object in the water of the torso, in the phantom's frame: left, front, head.
type feature struct {
	name                        string
	xMM, yMM, zMM, radiusMM, hu float64
}

var (
	rods = []feature{
		{"liver", -80, 20, 0, 28, 60}, {"lung", 75, 35, 0, 24, -800}, {"spine", 8, -70, 0, 18, 800}, {"fat", -15, 70, 0, 18, -100},
	}
	spheres = []feature{{"near", 21.3, 9.1, 3.4, 4, 1000}, {"far", -104.6, -45.2, -3.3, 4, 1000}, {"middle", 70.4, -50.7, 0.6, 4, 1000}}
	water   = []feature{{"water", -20, -15, 0, 20, 0}, {"water at the edge", 125, -10, 0, 14, 0}}
)

func (f feature) solid() phantom.Solid {
	cut := phantom.Ellipse{XMM: f.xMM, YMM: f.yMM, RadiusXMM: f.radiusMM, RadiusYMM: f.radiusMM, PerMM: phantom.WaterPerMM * f.hu / 1000}
	return phantom.Solid{Ellipse: cut, ZMM: f.zMM, HalfHeightMM: f.radiusMM}
}

// inPatient places a feature, given where the axis is in patient coordinates.
func (f feature) inPatient(axis point) point { return point{axis[0] + f.xMM, axis[1] - f.yMM, f.zMM} }

// torso tapers towards the head, so that no two slices are alike.
func torso(balls ...feature) phantom.Volume {
	outline := phantom.Ellipse{XMM: 4, YMM: -3, RadiusXMM: 170, RadiusYMM: 120, PerMM: phantom.WaterPerMM}
	solids := []phantom.Solid{{Ellipse: outline, ZMM: -100, HalfHeightMM: 400}}
	for _, rod := range rods {
		solid := rod.solid()
		solid.Cylinder, solid.HalfHeightMM = true, 1000
		solids = append(solids, solid)
	}
	for _, ball := range balls {
		solids = append(solids, ball.solid())
	}
	return phantom.NewVolume(solids...)
}

var isRealSize = os.Getenv("IMASK_HELIX_REAL_SIZE") != ""

// sized returns a scanner and an image size that keep the tests quick, or the real ones.
func sized(scanner helixsim.Scanner) (helixsim.Scanner, int) {
	if isRealSize {
		return scanner, 512
	}
	binned := scanner.Binned(4, 2)
	binned.ViewsPerTurn = 240
	return binned, 160
}

const sphereReachMM = 8.5

func checkTorso(t *testing.T, images volume, axis point) {
	t.Helper()
	var worstWater, worstRod, worstMM float64
	for _, plane := range images.planes {
		offHU := func(f feature, radiusMM, allowed float64) float64 {
			f.zMM = plane.PositionMM[2]
			off := math.Abs(images.mean(f.inPatient(axis), radiusMM, 0) - f.hu)
			if !(off <= allowed) {
				t.Errorf("%s is %.1f HU off at z = %g", f.name, off, f.zMM)
			}
			return off
		}
		for _, f := range water {
			worstWater = max(worstWater, offHU(f, f.radiusMM, 5))
		}
		for _, f := range rods {
			worstRod = max(worstRod, offHU(f, f.radiusMM-8, 10))
		}
	}
	for _, f := range spheres {
		want := f.inPatient(axis)
		got := images.centroid(want, sphereReachMM)
		offMM := math.Hypot(got[0]-want[0], math.Hypot(got[1]-want[1], got[2]-want[2]))
		// A centroid alone would pass where there is no sphere.
		if core := images.mean(want, 3, 1); !(offMM <= 0.3) || !(core > f.hu/3) {
			t.Errorf("the %s sphere is at %.2f with %.0f HU, want %.2f", f.name, got, core, want)
		}
		worstMM = max(worstMM, offMM)
	}
	t.Logf("worst of %d slices: water %.1f HU, inserts %.1f HU, spheres %.3f mm", len(images.planes), worstWater, worstRod, worstMM)
}

func TestValuesAndPlacesInThePatient(t *testing.T) {
	long(t)
	const tableHeightMM = 126.0
	siemens, ge := helixsim.Siemens(), helixsim.GE()
	for index, s := range []helixsim.Scan{
		{Scanner: siemens, OldLayout: true, FlyingSpot: true, Pitch: 0.6},
		{Scanner: ge, Pitch: 0.984},
		{Scanner: siemens, FlyingSpot: true, Pitch: 1, Transposed: true},
		{Scanner: siemens, OldLayout: true, Pitch: 1, FeetToHead: true},
		{Scanner: siemens, Pitch: 0.8, Anticlockwise: true},
		{Scanner: ge, OldLayout: true, Pitch: 0.6, Anticlockwise: true, FeetToHead: true},
		{Scanner: ge, OldLayout: true, FlyingSpot: true, Pitch: 0.9},
		{Scanner: ge, FlyingSpot: true, Pitch: 1},
	} {
		t.Run(fmt.Sprintf("GE=%t,2016=%t,flying=%t,pitch=%g", s.IsGE, s.OldLayout, s.FlyingSpot, s.Pitch), func(t *testing.T) {
			settings, axis := config.Reconstruction{TableHeightMM: new(tableHeightMM)}, point{0, -tableHeightMM, 0}
			if s.IsGE {
				axis = point{}
			}
			if index > 1 && !isRealSize {
				settings.Solver = "fbp" // for the sake of time
			}
			s.Scanner, settings.Size = sized(s.Scanner)
			s.Phantom, s.Shuffled = torso(spheres...), true
			checkTorso(t, convert(t, simulate(t, s.Reaching(12)), settings), axis)
		})
	}
}

func TestAxialScan(t *testing.T) {
	long(t)
	s := helixsim.Scan{Axial: true, Pitch: 0.7, Phantom: torso(spheres...)}
	settings := config.Reconstruction{Solver: "fbp", SpacingMM: 2}
	s.Scanner, settings.Size = sized(helixsim.GE())
	// Two table positions, with the spheres where they meet.
	s.Rows /= 2
	s.Views = 2 * s.ViewsPerTurn
	checkTorso(t, convert(t, simulate(t, s), settings), point{})
}

func TestThicknessIsTheWidthOfTheSliceProfile(t *testing.T) {
	long(t)
	const stepMM = 0.1
	sheet := feature{radiusMM: 25, hu: 1000}.solid()
	sheet.Cylinder, sheet.HalfHeightMM = true, 0.15
	s := helixsim.Scan{Scanner: helixsim.Siemens().Binned(16, 1), Phantom: phantom.NewVolume(sheet), Pitch: 0.8, FlyingSpot: true, SubRays: 2}
	s.Rows = 16
	dir := simulate(t, s.Reaching(6))
	for _, thicknessMM := range []float64{1.5, 3, 5} {
		opened := mustOpen(t, dir, scan.Options{Size: 46, ThicknessMM: thicknessMM, SpacingMM: stepMM})
		var profile []float32
		for index := range opened.Layout().Planes {
			mass := float32(0)
			for _, integral := range read(t, opened, index).Sinogram {
				mass += integral
			}
			profile = append(profile, mass)
		}
		floor, peak := profile[0], slices.Max(profile)
		widthMM := stepMM * float64(len(slices.DeleteFunc(profile, func(mass float32) bool { return mass < (floor+peak)/2 })))
		if math.Abs(widthMM-thicknessMM) > 0.25 {
			t.Errorf("a slice of %g mm is %.1f mm wide at half its height", thicknessMM, widthMM)
		}
		t.Logf("%g mm: %.1f mm", thicknessMM, widthMM)
	}
}
