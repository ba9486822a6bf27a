package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

// voxel lies in the frame of the manual, for a patient who lies feet first: x to the left, y to the front, z to the head.
type voxel struct {
	atMM  r3.Vec
	value float64
}

// voxels places each as a viewer does, from the headers alone.
func (f seriesFolder) voxels(t testing.TB) (all []voxel) {
	t.Helper()
	paths := f.files(t)
	for _, path := range paths {
		header, content := orFatal(part10.ReadHeader(path))(t), orFatal(os.ReadFile(path))(t)
		offset, _ := header.Pixels.Offset()
		corner, axes, spacing := header.Numbers(part10.ImagePositionPatient), header.Numbers(part10.ImageOrientationPatient), header.Numbers(part10.PixelSpacing)
		slope, intercept := header.Numbers(part10.RescaleSlope)[0], header.Numbers(part10.RescaleIntercept)[0]
		if all == nil {
			all = make([]voxel, 0, len(paths)*header.Pixels.Rows*header.Pixels.Columns)
		}
		for i := range header.Pixels.Rows * header.Pixels.Columns {
			rightMM, downMM := float64(i%header.Pixels.Columns)*spacing[1], float64(i/header.Pixels.Columns)*spacing[0]
			at := func(axis int) float64 { return corner[axis] + rightMM*axes[axis] + downMM*axes[3+axis] }
			stored := int16(binary.LittleEndian.Uint16(content[int(offset)+2*i:]))
			all = append(all, voxel{r3.Vec{X: at(0), Y: -at(1), Z: at(2)}, slope*float64(stored) + intercept})
		}
	}
	return all
}

// ballMoments returns the mean value in a ball, and how far the centroid of the values lies from its middle.
func ballMoments(voxels []voxel, middleMM r3.Vec, radiusMM float64) (mean, offsetMM float64) {
	var count, sum float64
	var moment r3.Vec
	for _, v := range voxels {
		if from := r3.Sub(v.atMM, middleMM); r3.Norm2(from) <= radiusMM*radiusMM {
			count, sum, moment = count+1, sum+v.value, r3.Add(moment, r3.Scale(v.value, from))
		}
	}
	return sum / count, r3.Norm(moment) / math.Abs(sum)
}

// nineDegrees is a cone with that half-angle, whose square detector sees 340 mm at the axis.
func nineDegrees(size int, anglesDeg []float64) rawsim.Instrument {
	const sourceMM, magnification = 1073, 1.5
	return rawsim.Instrument{
		AnglesDeg: anglesDeg, Rows: size, Columns: size, PitchMM: magnification * 340 / float64(size), AxisColumn: float64(size-1) / 2,
		SourceToAxisMM: sourceMM, SourceToDetectorMM: magnification * sourceMM,
	}
}

func scanWith(t testing.TB, instrument rawsim.Instrument, object phantom.Volume) string {
	t.Helper()
	dir := t.TempDir()
	return orFatal(dir, orFatal(instrument.Measure(t.Context(), object))(t).Write(dir, rawsim.TIFF))(t)
}

func TestAnalyticBallsKeepTheirValuesAndPlacesInACone(t *testing.T) {
	skipConversionIfShort(t)
	const size = 72
	askew, offset := nineDegrees(size, rawsim.EvenAngles(90, 360)), nineDegrees(size, rawsim.EvenAngles(120, 360))
	askew.AxisColumn, askew.RowOffset, askew.RollDeg = 33.7, -2.6, 1.2
	offset.Columns, offset.AxisColumn = 47, 10.3
	for name, instrument := range map[string]rawsim.Instrument{
		"full turn": nineDegrees(size, rawsim.EvenAngles(90, 360)), "askew": askew, "offset detector": offset,
		"short scan": nineDegrees(size, rawsim.EvenAngles(80, 204)), "falling short scan": nineDegrees(size, rawsim.EvenAngles(80, -204)),
	} {
		input := scanWith(t, instrument, phantom.Balls())
		for _, solver := range []string{"auto", "fbp"} {
			written := convertOne(t, input, "--solver", solver, "--patient-position", "FFS")
			voxels := written.voxels(t)
			var worstHU, worstMM float64
			for _, ball := range phantom.BallRegions() {
				middleMM := r3.Vec{X: ball.XMM, Y: ball.YMM, Z: ball.ZMM}
				meanHU, _ := ballMoments(voxels, middleMM, 0.6*ball.RadiusMM)
				// The rim of water weighs nothing.
				_, offsetMM := ballMoments(voxels, middleMM, ball.RadiusMM+6)
				worstHU, worstMM = max(worstHU, math.Abs(meanHU-ball.HU)), max(worstMM, offsetMM)
			}
			t.Logf("%s, %s: within %.1f HU and %.2f mm", name, solver, worstHU, worstMM)
			if solver == "auto" && !(worstHU <= 15 && worstMM <= 0.5) || !(worstHU <= 30 && worstMM <= 1.5) {
				t.Errorf("%s, %s: the limits are 15 HU and 0.5 mm, and wider for FDK, which is not exact off the level row", name, solver)
			}
			if warnings := written.report(t).Warnings; len(warnings) > 0 {
				t.Errorf("%s, %s: warnings: %q", name, solver, warnings)
			}
			testenv.ValidateDICOM(t, written.files(t)[0])
		}
	}
}

func TestABodyLongerThanTheConeDoesNotSpoilItsOuterSlices(t *testing.T) {
	skipConversionIfShort(t)
	rod := phantom.Solid{Ellipse: phantom.Ellipse{XMM: 10, RadiusXMM: 140, RadiusYMM: 110, PerMM: phantom.WaterPerMM}, HalfHeightMM: 1000, Cylinder: true}
	series, images := convertOne(t, scanWith(t, nineDegrees(64, rawsim.EvenAngles(72, 360)), phantom.NewVolume(rod))).read(t)
	for index, image := range images {
		for _, xMM := range []float64{-90, 10, 110} {
			if meanHU, _ := discMoments(series, image, xMM, 0, 20); !(math.Abs(meanHU) < 10) {
				t.Errorf("slice %d of %d has %.1f HU at x = %g mm", index, len(images), meanHU, xMM)
			}
		}
	}
}

// The centres are those of the scan's own description, which fitted them to the views.
func TestNikonBallsLieWhereTheirViewsPutThem(t *testing.T) {
	input := realScan(t, "cone-nikon-balls", "scan")
	centresMM := []r3.Vec{
		{X: 8.09, Y: -6.58, Z: -3.20}, {X: -8.03, Y: 10.63, Z: -5.61}, {X: -10.86, Y: -7.33, Z: 3.75},
		{X: 4.76, Y: 8.65, Z: 7.20}, {X: 1.42, Y: -15.11, Z: 8.87}, {X: -0.47, Y: -0.70, Z: 10.71},
	}
	const reachMM = 4.5
	streaks, size := map[string]float64{}, "80"
	if os.Getenv("IMASK_LONG_TESTS") != "" {
		size = "256"
	}
	for _, solver := range []string{"auto", "fbp"} {
		voxels := convertOne(t, input, "--size", size, "--solver", solver).voxels(t)
		var inBalls, stray, count float64
		for _, centreMM := range centresMM {
			mean, offsetMM := ballMoments(voxels, centreMM, reachMM)
			t.Logf("%s: the ball at %v is %.2f mm off", solver, centreMM, offsetMM)
			if inBalls += mean; solver == "auto" && !(offsetMM <= 0.3) {
				t.Error("the limit is 0.3 mm")
			}
		}
		for _, v := range voxels {
			if !slices.ContainsFunc(centresMM, func(centreMM r3.Vec) bool { return r3.Norm2(r3.Sub(v.atMM, centreMM)) < reachMM*reachMM }) {
				stray, count = stray+math.Abs(v.value), count+1
			}
		}
		// Squares would measure the few specks that the detector's bad pixels leave.
		streaks[solver] = stray / count / inBalls
	}
	if t.Logf("the streaks are %.2f of FDK's", streaks["auto"]/streaks["fbp"]); !(streaks["auto"] < 0.1*streaks["fbp"]) {
		t.Error("they should be under 0.1")
	}
}

func TestTheBenchCylindersStrutsAreSharpInItsPublishedGeometry(t *testing.T) {
	input := filepath.Join(t.TempDir(), "scan")
	orFatal(input, os.CopyFS(input, os.DirFS(realScan(t, "cone-bench-cylinder", "scan"))))(t)
	// Blur spreads the same mass over more voxels, which lowers their squares.
	sharpness := func(farther float64) (squares float64) {
		const cylinderMM = 30
		description := "source_to_axis_mm: %g\nsource_to_detector_mm: %g\npixel_mm: 0.7405\ncenter: 84.6\ncenter_row: 80\nangle_step: 2"
		putFile(t, fmt.Appendf(nil, description, farther*308.7, farther*457.7), input, "scan.yaml")
		for _, v := range convertOne(t, input, "--slices", "46:48", "--iterations", "5").voxels(t) {
			if radiusMM := math.Hypot(v.atMM.X, v.atMM.Y); radiusMM > cylinderMM && radiusMM < 43 {
				squares += v.value * v.value
			}
		}
		return squares
	}
	gain := sharpness(1) / sharpness(5)
	if t.Logf("they are %.2f times as sharp as with the source five times as far", gain); !(gain > 1.2) {
		t.Error("that should be over 1.2")
	}
}
