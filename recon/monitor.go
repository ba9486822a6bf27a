package recon

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

type verdict int

const (
	underway verdict = iota
	converged
	// stalled means that the speed has not fallen for half of the run.
	stalled
	diverging
)

// The distance still to go is estimated as tail · iterations · speed, which
// is exact when it falls as iterations^(−1/tail). Against long runs, the tail
// at 2 HU was at most 0.35 for the default solver at the automatic weight,
// and below 1 far from that weight and in long runs. L2 leaves the finest
// detail almost free, and came to 1.1.
const (
	shortTail = 0.45
	// roundedTail is for fine steps under a rounded prior, which converge almost geometrically.
	roundedTail = 0.25
	longTail    = 1.1
	ridgeTail   = 2
	// tailGrowth per iteration brings every long run to longTail.
	tailGrowth = 0.01
)

const (
	// settlingLooks pass before the speed means anything.
	settlingLooks = 3
	// calmSpeed, a tenth of an HU per iteration, alarms nobody.
	calmSpeed = 1e-4
	// wildSpeed is more than a solver needs once it has settled.
	wildSpeed = 0.05
	// alarmingRise over the least speed so far counts as divergence.
	alarmingRise = 4
	// shortestStall is in looks.
	shortestStall = 15
)

func (p *Plan) leastTail() float64 {
	if p.prior.Convexity > 0 {
		return ridgeTail
	}
	if p.options.Solver != Auto {
		return longTail
	}
	decades := math.Log10(p.strength)
	if p.usualTail > 0 {
		// A rounded prior suffers most from being weak.
		const perDecadeDown, perDecadeUp = 1.5, 0.3
		return min(ridgeTail, p.usualTail+max(-perDecadeDown*decades, perDecadeUp*decades))
	}
	return min(longTail, shortTail+math.Abs(decades))
}

// monitor is the stopping rule and the guard. Both watch the image's speed:
// its RMS change per iteration, as a fraction of the typical value.
type monitor struct {
	tolerance, leastTail float64

	looks, lookedAt int
	previous        []float32
	// calmest is the image from which the solver moved least.
	calmest                []float32
	calmestLook            int
	firstSpeed, leastSpeed float64
}

func newMonitor(p *Plan) *monitor {
	return &monitor{tolerance: p.tuning.Tolerance, leastTail: p.leastTail()}
}

func (m *monitor) start(image []float32, iterations int) {
	m.looks, m.leastSpeed = 0, math.Inf(1)
	m.lookedAt, m.calmestLook = iterations, 0
	m.previous, m.calmest = resize(m.previous, len(image)), resize(m.calmest, len(image))
	copy(m.previous, image)
	copy(m.calmest, image)
}

// judge takes the iterations of the whole slice, restarts included, because
// a restart does not bring the slow part of the error any nearer.
func (m *monitor) judge(image []float32, iterations int) (speed float64, v verdict) {
	speed = rmsDistance(image, m.previous) / float64(iterations-m.lookedAt)
	if m.looks++; m.looks == 1 {
		m.firstSpeed = speed
	}
	if math.IsNaN(speed) || math.IsInf(speed, 0) || speed > max(alarmingRise*min(m.leastSpeed, max(m.firstSpeed, wildSpeed)), calmSpeed) {
		return speed, diverging
	}
	if m.looks >= settlingLooks && speed < m.leastSpeed {
		m.leastSpeed, m.calmestLook = speed, m.looks
		// An image that moves faster than the first is no better place to go back to.
		if speed < min(m.firstSpeed, wildSpeed) {
			m.calmest, m.previous = m.previous, m.calmest
		}
	}
	m.lookedAt = iterations
	copy(m.previous, image)

	tail := max(m.leastTail, min(longTail, tailGrowth*float64(iterations)))
	switch {
	case m.looks > settlingLooks && tail*float64(iterations)*speed < m.tolerance:
		return speed, converged
	case m.looks-m.calmestLook > max(shortestStall, m.calmestLook) && speed > calmSpeed/10:
		return speed, stalled
	}
	return speed, underway
}

func rmsDistance(a, b []float32) float64 {
	return math.Sqrt(kernel.Active.SquaredDistance(a, b) / float64(len(a)))
}
