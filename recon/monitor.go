package recon

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/kernel"
)

type verdict int

const (
	underway verdict = iota
	converged
	diverging
)

// monitor is the stopping rule and the guard. Both watch the image's speed:
// its RMS change per iteration.
type monitor struct {
	tolerance float64
	// iterations counts from the last start.
	iterations int
	looks      []look
	previous   []float32
	// calmest is the image from which the solver moved least.
	calmest    []float32
	leastSpeed float64
}

type look struct {
	iterations int
	speed      float64
}

func newMonitor(pixels int, tolerance float64) *monitor {
	return &monitor{tolerance: tolerance, previous: kernel.Floats(pixels), calmest: kernel.Floats(pixels)}
}

func (m *monitor) start(image []float32) {
	m.iterations, m.looks, m.leastSpeed = 0, append(m.looks[:0], look{speed: math.Inf(1)}), math.Inf(1)
	copy(m.previous, image)
	copy(m.calmest, image)
}

func (m *monitor) judge(image []float32) (speed float64, v verdict) {
	steps := m.iterations - m.looks[len(m.looks)-1].iterations
	speed = math.Sqrt(kernel.Active.SquaredDistance(image, m.previous)/float64(len(image))) / float64(steps)
	if math.IsNaN(speed) || math.IsInf(speed, 0) || speed > 4*m.leastSpeed && speed > 1e-4 && len(m.looks) > 3 {
		return speed, diverging
	}
	m.looks = append(m.looks, look{m.iterations, speed})
	if speed < m.leastSpeed {
		m.leastSpeed, m.calmest, m.previous = speed, m.previous, m.calmest
	}
	copy(m.previous, image)
	if len(m.looks) > 3 && 0.3*speed*float64(m.iterations) < m.tolerance {
		return speed, converged
	}
	return speed, underway
}
