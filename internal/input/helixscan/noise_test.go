package helixscan_test

import (
	"math"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// errorsHU returns the RMS difference from the phantom over the whole image,
// and over the soft tissue away from its edges, where FBP's blur plays no part.
func errorsHU(images volume, body phantom.Volume) (whole, soft float64) {
	const margin = 4
	size := images.columns
	truth := body.Section(0).Raster(geometry.Grid{Size: size, PixelMM: images.pixelMM}, 3)
	for i, perMM := range truth {
		truth[i] = 1000 * (perMM/phantom.WaterPerMM - 1)
	}
	var got, want []float32
	for i := margin * (size + 1); i < len(truth)-margin*(size+1); i++ {
		if !slices.ContainsFunc([]int{0, -1, 1, -size, size}, func(step int) bool { return math.Abs(float64(truth[i+margin*step])) > 150 }) {
			got, want = append(got, images.hu[0][i]), append(want, truth[i])
		}
	}
	return rmsDifference(images.hu[0], truth), rmsDifference(got, want)
}

func TestDefaultBeatsFBPAndKeepsContrast(t *testing.T) {
	long(t)
	var faint []feature
	for _, at := range [][2]float64{{-20, 20}, {20, 0}, {-50, -50}, {60, -30}, {-120, -20}, {120, -20}} {
		faint = append(faint, feature{"faint", at[0], at[1], 0, 5, 30})
	}
	s := oneSlice(helixsim.Siemens(), 1, torso(faint...))
	s.FlyingSpot, s.Photons = true, 1.2e4
	dir := simulate(t, s)
	fbp, solved := convert(t, dir, config.Reconstruction{Solver: "fbp"}), convert(t, dir, config.Reconstruction{})
	var square, count, contrast float64
	for _, hu := range fbp.within(point{-15, 25, 0}, 20, 0) {
		square, count = square+hu*hu, count+1
	}
	for _, f := range faint {
		// The ring from 8 to 12 mm is the background.
		disc := func(radiusMM float64) float64 { return solved.mean(f.inPatient(point{}), radiusMM, 0) }
		contrast += (disc(4) - (144*disc(12)-64*disc(8))/80) / float64(len(faint))
	}
	noise := math.Sqrt(square / count)
	fbpWhole, fbpSoft := errorsHU(fbp, s.Phantom)
	whole, soft := errorsHU(solved, s.Phantom)
	t.Logf("FBP has %.1f HU of noise; the default has %.2f of its %.1f HU of error, %.2f of its %.1f HU in soft tissue, and keeps %.1f of 30 HU",
		noise, whole/fbpWhole, fbpWhole, soft/fbpSoft, fbpSoft, contrast)
	if !(math.Abs(noise-25) <= 3 && whole <= 0.6*fbpWhole && soft <= 0.6*fbpSoft && contrast >= 15) {
		t.Error("want about 25 HU of noise, at most 0.6 of the errors, and at least 15 HU")
	}
}
