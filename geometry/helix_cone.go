package geometry

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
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
	fft   *fourier.FFT
	turn  []float64
	// coefficients is one column's whole spectrum.
	coefficients []complex128
	// The spectra of G and M, as [column*harmonics+k], for the columns with t <= 0.
	// The others mirror them.
	gradient, moment []complex128
	running          []complex128
	decay, gain      []float64
}

func newConeCorrector(field Parallel) *coneCorrector {
	views := field.Views()
	// The upper half of the harmonics holds more noise than cone artefact.
	harmonics := views/2 + 1
	half := (field.Columns + 1) / 2
	c := &coneCorrector{
		field:        field,
		fft:          fourier.NewFFT(2 * views),
		turn:         make([]float64, 2*views),
		coefficients: make([]complex128, views+1),
		gradient:     make([]complex128, half*harmonics),
		moment:       make([]complex128, half*harmonics),
		running:      make([]complex128, harmonics),
	}
	for k := range harmonics {
		c.decay = append(c.decay, math.Exp(-float64(k)/(coneDepthShare*float64(field.Columns))))
		lowPass := fade(2*float64(k)/float64(harmonics) - 1)
		// The transforms are not normalised.
		c.gain = append(c.gain, lowPass*float64(k)*field.PitchMM/2/float64(2*views))
	}
	return c
}

// correct subtracts tilt times M from the integrals.
func (c *coneCorrector) correct(integrals, gradients, tilts []float32) {
	views, columns, harmonics := c.field.Views(), c.field.Columns, len(c.gain)
	half := (columns + 1) / 2
	for column := range half {
		for view := range views {
			c.turn[view] = float64(gradients[view*columns+column])
			c.turn[views+view] = float64(gradients[view*columns+columns-1-column])
		}
		copy(c.gradient[column*harmonics:][:harmonics], c.fft.Coefficients(c.coefficients, c.turn))
	}
	c.integrate()
	for column := range half {
		clear(c.coefficients)
		for k, value := range c.moment[column*harmonics:][:harmonics] {
			c.coefficients[k] = complex(0, c.gain[k]) * value
		}
		c.fft.Sequence(c.turn, c.coefficients)
		mirror := columns - 1 - column
		for view := range views {
			integrals[view*columns+column] -= tilts[view*columns+column] * float32(c.turn[view])
			if mirror != column {
				// Depth is counted the other way along the opposite ray.
				integrals[view*columns+mirror] += tilts[view*columns+mirror] * float32(c.turn[views+view])
			}
		}
	}
}

// integrate sets moment to the fading sum of the gradient over the columns to
// the left, less that over the columns to the right.
func (c *coneCorrector) integrate() {
	columns, harmonics := c.field.Columns, len(c.gain)
	half := (columns + 1) / 2
	advance := func(column int) {
		for k, value := range c.gradient[column*harmonics:][:harmonics] {
			sum := c.running[k] + value
			c.running[k] = complex(real(sum)*c.decay[k], imag(sum)*c.decay[k])
		}
	}
	clear(c.running)
	for column := range half {
		copy(c.moment[column*harmonics:], c.running)
		if column < columns/2 {
			advance(column)
		}
	}
	// The right half is the left half, half a turn later.
	for k := 1; k < harmonics; k += 2 {
		c.running[k] = -c.running[k]
	}
	for column := half - 1; column >= 0; column-- {
		for k, value := range c.running {
			c.moment[column*harmonics+k] -= value
		}
		advance(column)
	}
}
