package helixscan_test

import (
	"math"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

func TestWidePatientHasNoRim(t *testing.T) {
	long(t)
	const fieldRadiusMM, rimMM = 249, 20
	for name, c := range map[string]struct {
		body    phantom.Ellipse
		photons float64
	}{
		"wide":         {phantom.Ellipse{RadiusXMM: 285, RadiusYMM: 190}, 0},
		"off the axis": {phantom.Ellipse{XMM: 70, YMM: -20, RadiusXMM: 215, RadiusYMM: 150}, 1e6},
	} {
		c.body.PerMM = phantom.WaterPerMM
		s := small(helixsim.Siemens())
		s.Scanner = helixsim.Siemens().Binned(4, 4)
		s.Rows, s.ViewsPerTurn, s.Photons = 4, 288, c.photons
		s.Phantom = phantom.NewVolume(phantom.Solid{Ellipse: c.body, Cylinder: true, HalfHeightMM: 1000})
		dir := simulate(t, s.Reaching(1))
		// The truth is water, from a centimetre below the skin on.
		errorsHU := func(settings config.Reconstruction) (rim, middle float64) {
			settings.Size, settings.SpacingMM = 128, 100
			images := convert(t, dir, settings)
			var count float64
			for at, hu := range images.within(point{}, fieldRadiusMM, 1) {
				depth := math.Hypot((at[0]-c.body.XMM)/(c.body.RadiusXMM-10), (-at[1]-c.body.YMM)/(c.body.RadiusYMM-10))
				if depth < 1 && math.Hypot(at[0], at[1]) > fieldRadiusMM-rimMM {
					rim, count = rim+hu, count+1
				}
			}
			return rim / count, images.mean(point{}, 100, 1)
		}
		for _, solver := range []string{"fbp", "auto"} {
			before, middleBefore := errorsHU(config.Reconstruction{Solver: solver, SkipCorrections: []string{"truncation"}})
			after, middle := errorsHU(config.Reconstruction{Solver: solver})
			t.Logf("%s, %s: the rim is at %.0f HU, and was at %.0f; the middle is at %.1f HU, and was at %.1f", name, solver, after, before, middle, middleBefore)
			if !(math.Abs(after) < 40 && math.Abs(middle) < 5 && before > 150) {
				t.Errorf("%s, %s: want a rim only without the correction", name, solver)
			}
		}
	}
}
