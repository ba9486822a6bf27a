package geometry_test

import (
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// randomSample is a matrix with inclusions, within 150 mm of the axis. Every third one is nearly a centred cylinder.
func randomSample(random *rand.Rand) phantom.Section {
	within := func(limit float64) float64 { return limit * (2*random.Float64() - 1) }
	matrix := phantom.Ellipse{XMM: within(25), YMM: within(25), RadiusXMM: 95 + within(20), RadiusYMM: 95 + within(20), TiltRad: within(3), PerMM: 0.008}
	if random.IntN(3) == 0 {
		matrix = phantom.Ellipse{XMM: within(1), YMM: within(1), RadiusXMM: 120, RadiusYMM: 120, PerMM: 0.008}
	}
	sample := phantom.Section{matrix}
	for range 3 + random.IntN(5) {
		sample = append(sample, phantom.Ellipse{
			XMM: matrix.XMM + within(45), YMM: matrix.YMM + within(45), RadiusXMM: 9 + within(6), RadiusYMM: 9 + within(6), PerMM: 0.004 + within(0.012),
		})
	}
	return sample
}

func noisyRows(random *rand.Rand, sinogram []float32, deviation float64) [][]float32 {
	rows := make([][]float32, 3)
	for i := range rows {
		for _, value := range sinogram {
			rows[i] = append(rows[i], value+float32(deviation*random.NormFloat64()))
		}
	}
	return rows
}

// trials is raised by IMASK_LONG_TESTS.
func trials() int {
	switch {
	case os.Getenv("IMASK_LONG_TESTS") != "":
		return 40
	case testing.Short():
		return 1
	}
	return 2
}

func TestTheAxisIsFoundToAFractionOfAColumn(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	var uneven, golden []float64
	for view := range 150 {
		uneven, golden = append(uneven, 2*math.Pi*random.Float64()), append(golden, math.Mod(float64(view)*1.9416110387, math.Pi))
	}
	for _, c := range []struct {
		name      string
		orbit     geometry.Orbit
		tolerance float64
	}{
		{"half turn", bodyOrbit(turn(120, 0, 1.5), 150, 74, false), 0.2},
		{"half turn with its end", bodyOrbit(turn(121, -90, 1.5), 150, 74, false), 0.2},
		{"half turn far off centre", bodyOrbit(turn(120, 0, 1.5), 240, 62, false), 0.2},
		{"30 views", bodyOrbit(turn(30, 0, 6), 150, 74, false), 0.25},
		{"golden angles", bodyOrbit(golden, 150, 74, false), 0.3},
		{"wide sample", bodyOrbit(turn(120, 0, 1.5), 70, 34, false), 0.5},
		{"full turn", bodyOrbit(turn(125, 0, 2.88), 150, 80, false), 0.1},
		{"uneven full turn", bodyOrbit(uneven, 150, 70, false), 0.1},
		{"full turn far off centre", bodyOrbit(turn(120, 0, 3), 80, 9, false), 0.25},
		{"120 degrees", bodyOrbit(turn(80, 0, 1.5), 150, 74, false), 0.5},
		{"fan", bodyOrbit(turn(120, 0, 3), 150, 70, true), 0.1},
		{"short fan", bodyOrbit(turn(110, 0, 2), 150, 76, true), 0.15},
		{"fan far off centre", bodyOrbit(turn(120, 0, 3), 80, 69, true), 0.25},
	} {
		worst := 0.0
		for trial := range trials() {
			orbit := c.orbit
			orbit.AxisColumn += random.Float64()
			fit, err := orbit.FindAxis(noisyRows(random, measureOrbit(randomSample(random), orbit), 0.01*float64(trial%2)))
			miss := math.Abs(fit.Column - orbit.AxisColumn)
			if err != nil || miss > c.tolerance || fit.Reversed || fit.Diverges || fit.Strained {
				t.Errorf("%s, trial %d: %+v, %v; want column %.2f", c.name, trial, fit, err, orbit.AxisColumn)
				continue
			}
			worst = max(worst, miss)
		}
		t.Logf("%s: at worst %.3f columns", c.name, worst)
	}
}

func TestAWrongBeamIsNoticed(t *testing.T) {
	fan := bodyOrbit(turn(120, 0, 3), 150, 72.3, true)
	rows := [][]float32{measureOrbit(phantom.Body().Section(0), fan)}
	if fit, err := bodyOrbit(turn(120, 0, -3), 150, 0, true).FindAxis(rows); err != nil || !fit.Reversed || math.Abs(fit.Column-72.3) > 0.1 {
		t.Errorf("a fan with negated angles: %+v, %v", fit, err)
	}
	if fit, err := bodyOrbit(fan.AnglesRad, 150, 0, false).FindAxis(rows); err != nil || !fit.Diverges {
		t.Errorf("a fan taken as parallel: %+v, %v", fit, err)
	}
	half := [][]float32{measureOrbit(phantom.Body().Section(0), bodyOrbit(turn(120, 0, 1.5), 150, 72.3, false))}
	if fit, err := bodyOrbit(fan.AnglesRad, 150, 0, false).FindAxis(half); err == nil && !fit.Strained {
		t.Errorf("half a turn taken as a full one: %+v", fit)
	}
}

func TestAirHasNoAxis(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for _, stepDeg := range []float64{1, 1.5, 3} {
		for _, deviation := range []float64{0, 0.01} {
			orbit := bodyOrbit(turn(120, 0, stepDeg), 150, 0, false)
			rows := noisyRows(random, make([]float32, 120*150), deviation)
			if fit, err := orbit.FindAxis(rows); err == nil {
				t.Errorf("steps of %g, noise %g: %+v", stepDeg, deviation, fit)
			}
			if fit, err := orbit.FindAngles(rows, 120); err == nil {
				t.Errorf("noise %g: %+v", deviation, fit)
			}
		}
	}
}

func TestAFullTurnIsFoundWhereTheSeamIsStill(t *testing.T) {
	// At angle 0 this sample's shadow is at its widest, and hardly changes.
	sample := phantom.Section{{RadiusXMM: 140, RadiusYMM: 100, PerMM: 0.008}, {XMM: 60, RadiusXMM: 20, RadiusYMM: 20, PerMM: 0.004}}
	for views, isInclusive := range map[int]bool{180: false, 181: true} {
		orbit := bodyOrbit(turn(views, 0, 2), 150, 72.2, false)
		fit, err := orbit.FindAngles(noisyRows(rand.New(rand.NewPCG(1, 2)), measureOrbit(sample, orbit), 0.03), views)
		if want := (geometry.AngleFit{RangeDeg: 360, Inclusive: isInclusive}); fit != want {
			t.Errorf("%d views: %+v, %v", views, fit, err)
		}
	}
}

func TestTheRangeIsFoundOrRefused(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	turns, refused := 0, 0
	for _, c := range []struct {
		views   int
		stepDeg float64
		isFan   bool
		// want is the zero value for a range that must be refused.
		want geometry.AngleFit
	}{
		{120, 1.5, false, geometry.AngleFit{RangeDeg: 180}},
		{121, 1.5, false, geometry.AngleFit{RangeDeg: 180, Inclusive: true}},
		{45, 4, false, geometry.AngleFit{RangeDeg: 180}},
		{360, 0.5, false, geometry.AngleFit{RangeDeg: 180}},
		{120, 3, false, geometry.AngleFit{RangeDeg: 360}},
		{126, 2.88, false, geometry.AngleFit{RangeDeg: 360, Inclusive: true}},
		{121, -3, true, geometry.AngleFit{RangeDeg: 360, Inclusive: true}},
		{views: 120, stepDeg: 0.75}, {views: 120, stepDeg: 1.25}, {views: 116, stepDeg: 1.5}, {views: 125, stepDeg: 1.5},
		{views: 120, stepDeg: 1.7}, {views: 120, stepDeg: 2.25}, {views: 117, stepDeg: 3}, {views: 124, stepDeg: 3},
		{views: 120, stepDeg: 4.5}, {views: 120, stepDeg: 6}, {views: 120, stepDeg: 9},
	} {
		for trial := range trials() {
			orbit := bodyOrbit(turn(c.views, 0, c.stepDeg), 150, 70+10*random.Float64(), c.isFan)
			fit, err := orbit.FindAngles(noisyRows(random, measureOrbit(randomSample(random), orbit), 0.01*float64(trial%2)), c.views)
			// A step of half a degree moves no ray of this detector by a column.
			isWithinAStep := fit.RangeDeg == c.want.RangeDeg && (fit.Unsure || c.stepDeg == 0.5)
			switch {
			case fit == c.want || isWithinAStep:
			case err != nil:
				refused++
			default:
				t.Errorf("%d steps of %g, trial %d: %+v", c.views, c.stepDeg, trial, fit)
			}
			if c.want.RangeDeg != 0 {
				turns++
			}
		}
	}
	t.Logf("%d of %d true turns were refused", refused, turns)
	if refused > turns/10 {
		t.Error("that is too many")
	}
}
