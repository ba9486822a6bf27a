package geometry

import "math"

// BetterDistanceMM returns a distance from source to detector at which opposed rays
// agree better than in the orbit, whose axis must be known. It is 0 if there is none,
// and negative for a fan that turns the other way.
func (o Orbit) BetterDistanceMM(sinograms [][]float32) float64 {
	// The trials change the tangent of the fan's half-angle by a number of steps.
	const step, leastSteps, mostSteps = 0.035, 2, 12
	if o.checkSinograms(sinograms) != nil {
		return 0
	}
	v := newOpposition(o, sinograms)
	halfWidthMM, tangent, gain := float64(o.Columns)/2*o.PitchMM, 0.0, 0.85
	if o.isFan() {
		tangent, gain = halfWidthMM/o.SourceToDetectorMM, 0.75
	}
	distanceMM := func(steps int) float64 { return halfWidthMM / (tangent + step*float64(steps) + 1e-9) }
	meanSquare := func(steps int) float64 {
		v.orbit.SourceToDetectorMM = distanceMM(steps)
		if len(v.opposedAngles()) < leastOpposedViews {
			return math.Inf(1)
		}
		if match, found := v.pairs(math.Pi).refine(int(math.Round(2*o.AxisColumn)), o.Columns/50); found {
			return match.meanSquare
		}
		return math.Inf(1)
	}
	own, way := meanSquare(0), 1
	steps, best := leastSteps, meanSquare(leastSteps)
	if other := meanSquare(-leastSteps); other < best {
		steps, best, way = -leastSteps, other, -1
	}
	for ; best < own && steps*way < mostSteps; steps += way {
		next := meanSquare(steps + way)
		if next >= best {
			break
		}
		best = next
	}
	// Interpolation lowers the noise whichever way the fan is changed, and a real gain lies on one side only.
	if math.IsInf(own, 1) || !(best < gain*own) || !(best < gain*meanSquare(-steps)) {
		return 0
	}
	return distanceMM(steps)
}
