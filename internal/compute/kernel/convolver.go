package kernel

// FilterRows is how many rows a Convolver filters at once. They are the real
// and imaginary parts of 16 transforms, which an even filter keeps apart.
const FilterRows = Point

// Convolver applies a real, even filter to rows, by zero-padded FFT. It is
// safe for concurrent use.
type Convolver struct {
	transform *Transform
	// gains are in the order in which the transform leaves the frequencies.
	gains []float32
}

// NewConvolver takes the transform's length, and the gain at each frequency from 0 to length/2.
func (s Set) NewConvolver(length int, gain func(frequency int) float64) *Convolver {
	c := &Convolver{transform: s.NewTransform(length), gains: make([]float32, length)}
	for frequency := range length {
		c.gains[c.transform.Place(frequency)] = float32(gain(min(frequency, length-frequency)) / float64(length))
	}
	return c
}

// ScratchLength returns the length of the scratch that Apply needs.
func (c *Convolver) ScratchLength() int { return len(c.gains) * FilterRows }

// Apply filters up to FilterRows rows of so many columns in place.
func (c *Convolver) Apply(rows []float32, columns int, scratch []float32) {
	count := len(rows) / columns
	scratch = scratch[:c.ScratchLength()]
	if count < FilterRows {
		clear(scratch)
	} else {
		clear(scratch[columns*FilterRows:])
	}
	byRow, byPoint := Matrix{rows, columns}, Matrix{scratch, FilterRows}
	c.transform.set.Transpose(byPoint, byRow, count, columns, false)
	c.transform.run(scratch, true, c.gains, true)
	c.transform.set.Transpose(byRow, byPoint, columns, count, false)
}
