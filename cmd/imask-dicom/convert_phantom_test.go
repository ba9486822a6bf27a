package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// analyticScan writes the phantom's exact line integrals, with the axis off the middle of the detector.
func analyticScan(t *testing.T) string {
	const views, stepDeg, raysPerColumn = 180, 1, 8
	beam := geometry.Parallel{Columns: 256, PitchMM: 1.4, AxisColumn: 124.3}
	for view := range views {
		beam.AnglesRad = append(beam.AnglesRad, float64(view*stepDeg)*math.Pi/180)
	}
	sinogram := phantom.Body().Section(0).AveragedSinogram(beam, raysPerColumn)
	dir := t.TempDir()
	putFile(t, arrayfile.Array{Shape: arrayfile.Shape{Pages: 1, Rows: views, Columns: beam.Columns}, Values: sinogram}.NumPy(), dir, "sino_0.npy")
	putFile(t, fmt.Appendf(nil, "sinograms: sino_*.npy\nvalues: line-integrals\nangle_start: 0\nangle_step: %d\npixel_mm: %g\ncenter: %g\nwater_per_mm: %g\n",
		stepDeg, beam.PitchMM, beam.AxisColumn, phantom.WaterPerMM), dir, "scan.yaml")
	return dir
}

// discMoments returns the mean HU in a disc and the centroid of its HU, as an
// offset from the middle of the disc. It places pixels as a viewer does, from the
// header alone: the phantom's x is the patient's left, and its y the front.
func discMoments(series *dicomio.Series, image []float32, xMM, yMM, radiusMM float64) (meanHU, offsetMM float64) {
	plane := series.Slices[0].Plane
	var count, sum, sumX, sumY float64
	for i, value := range image {
		position := plane.Shifted(float64(i%series.Columns)*series.PixelWidthMM, float64(i/series.Columns)*series.PixelHeightMM).PositionMM
		dx, dy, hu := position[0]-xMM, -position[1]-yMM, float64(value)
		if math.Hypot(dx, dy) <= radiusMM {
			count, sum, sumX, sumY = count+1, sum+hu, sumX+hu*dx, sumY+hu*dy
		}
	}
	return sum / count, math.Hypot(sumX, sumY) / math.Abs(sum)
}

func TestTheAnalyticPhantomKeepsItsValuesAndItsPlace(t *testing.T) {
	input := analyticScan(t)
	for name, flags := range map[string][]string{
		"defaults":    nil,
		"fbp":         {"--solver", "fbp"},
		"odd, coarse": {"--size", "171", "--pixel-size", "2"},
		"cropped":     {"--size", "200", "--pixel-size", "1.4"},
	} {
		if testing.Short() && name != "defaults" {
			continue
		}
		series, images := convertOne(t, input, append(flags, "--patient-position", "FFS")...).read(t)
		var worstHU, worstPixels float64
		for _, region := range phantom.BodyRegions() {
			meanHU, _ := discMoments(series, images[0], region.XMM, region.YMM, region.RadiusMM)
			worstHU = max(worstHU, math.Abs(meanHU-region.HU))
		}
		// The wire and the spine, each with a rim of water, whose 0 HU weigh nothing.
		for _, disc := range [][3]float64{{36, 66, 8}, {8, -68, 26}} {
			_, offsetMM := discMoments(series, images[0], disc[0], disc[1], disc[2])
			worstPixels = max(worstPixels, offsetMM/series.PixelWidthMM)
		}
		t.Logf("%s: regions within %.2f HU, places within %.3f pixel", name, worstHU, worstPixels)
		if !(worstHU <= 5 && worstPixels <= 0.1) {
			t.Errorf("%s: the limits are 5 HU and 0.1 pixel", name)
		}
	}
}
