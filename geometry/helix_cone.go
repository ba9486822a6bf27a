package geometry

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// coneDepthShare times the field's width is the depth at which the correction
// is halved. Depths outside the field hold only noise.
const coneDepthShare = 1.2

// coneCorrector removes the first-order effect of the rays' tilt, which would
// otherwise shift off-centre objects in z and shade the edges of long ones.
//
// A ray of tilt s passes s·l above the slice at depth l from its midpoint, so it
// measures s·M too much, where M = ∫ l ∂f/∂z dl. With G the sinogram of ∂f/∂z,
// ∂M/∂t = ∂G/∂a (John's equation). So each angular harmonic k of M is an
// integral of ik·G over t. The integral is taken from both sides and forgets at
// the rate k/L, which turns the depth l into l/(1+l²/L²) and bounds the noise.
type coneCorrector struct {
	field Parallel
	// turn holds a whole turn of the columns with t <= 0. The others mirror them.
	turn *columnFourier
	// sums is the working memory of one harmonic.
	sums []complex128
}

func newConeCorrector(field Parallel) *coneCorrector {
	half := (field.Columns + 1) / 2
	return &coneCorrector{field: field, turn: newColumnFourier(2*field.Views(), half), sums: make([]complex128, half)}
}

// correct subtracts tilt times M from the integrals.
func (c *coneCorrector) correct(integrals, gradients, tilts []float32) {
	views, columns, half := c.field.Views(), c.field.Columns, c.turn.columns
	clear(c.turn.im)
	for view := range views {
		row := gradients[view*columns:][:columns]
		copy(c.turn.re[view*half:], row[:half])
		kernel.Active.Reverse(c.turn.re[(views+view)*half:][:half], row[columns-half:], false)
	}
	c.turn.transform()
	// The upper half of the harmonics holds more noise than cone artefact.
	harmonics := views/2 + 1
	for k := range harmonics {
		c.integrate(k, fade(2*float64(k)/float64(harmonics)-1))
	}
	clear(c.turn.re[harmonics*half:])
	clear(c.turn.im[harmonics*half:])
	c.turn.transform()
	for view := range views {
		row, tilt := integrals[view*columns:][:columns], tilts[view*columns:][:columns]
		for column, moment := range c.turn.re[view*half:][:half] {
			row[column] -= tilt[column] * moment
		}
		for column, moment := range c.turn.re[(views+view)*half:][:columns/2] {
			// Depth is counted the other way along the opposite ray.
			row[columns-1-column] += tilt[columns-1-column] * moment
		}
	}
}

// integrate turns harmonic k of G into that of M: the fading sum over the
// columns to the left, less that over the columns to the right. It stores twice
// the conjugate, so that a second forward transform gives M as its real part.
func (c *coneCorrector) integrate(k int, lowPass float64) {
	columns, half := c.field.Columns, c.turn.columns
	re, im := c.turn.re[k*half:][:half], c.turn.im[k*half:][:half]
	decay := complex(math.Exp(-float64(k)/(coneDepthShare*float64(columns))), 0)
	var running complex128
	for column := range half {
		c.sums[column] = running
		if column < columns/2 {
			running = (running + complex(float64(re[column]), float64(im[column]))) * decay
		}
	}
	if k%2 == 1 {
		// The right half is the left half, half a turn later.
		running = -running
	}
	gain := complex(0, lowPass*float64(k)*c.field.PitchMM/float64(c.turn.rows))
	for column := half - 1; column >= 0; column-- {
		moment := gain * (c.sums[column] - running)
		running = (running + complex(float64(re[column]), float64(im[column]))) * decay
		re[column], im[column] = float32(real(moment)), float32(-imag(moment))
	}
}
