package kernel

const (
	// SpokeLanes is how many spokes the kernels take at a time.
	SpokeLanes = 8
	// SpokeTaps is the side of the square of cells that a sample is interpolated from.
	SpokeTaps = 4
	// SpokeFractions is how many places within a cell have weights of their own.
	SpokeFractions = 1 << spokeFractionBits

	spokeFractionBits = 10
)

// SpokeWeights holds the weights of the taps, for each place within a cell.
type SpokeWeights [SpokeFractions][SpokeTaps]float32

// Spokes are lines through a matrix of complex cells, each a real and an
// imaginary part. Sample k of a spoke lies at Origin + k*Step, in fractions of
// a cell, and its taps begin at that cell. The assembly reads the fields by offset.
type Spokes struct {
	RowStep, ColumnStep [SpokeLanes]float32
	// Sign is -1 where a sample is the conjugate of what is interpolated, and else 1.
	Sign                    [SpokeLanes]float32
	RowOrigin, ColumnOrigin float32
}

// SpokeRun is the samples from First to End. Those of k lie two points after those
// of k-1, with the imaginary parts half a point after the real ones. So do their complex gains.
type SpokeRun struct {
	Spokes         *Spokes
	Weights        *SpokeWeights
	Samples, Gains []float32
	First, End     int
}

// taps returns the place of a sample's first cell, and its weights.
func (r *SpokeRun) taps(stride, lane, k int) (place int, down, across *[SpokeTaps]float32) {
	// The conversions forbid fused operations, which the assembly does not use.
	row := int(float32(float32(k)*r.Spokes.RowStep[lane]) + r.Spokes.RowOrigin)
	column := int(float32(float32(k)*r.Spokes.ColumnStep[lane]) + r.Spokes.ColumnOrigin)
	return row>>spokeFractionBits*stride + column>>spokeFractionBits*2, &r.Weights[row%SpokeFractions], &r.Weights[column%SpokeFractions]
}

func (r *SpokeRun) call(routine spokeRoutine, cells Matrix) {
	first, last := r.First*2*Point, (r.End-1)*2*Point+partLanes+SpokeLanes-1
	_, _ = r.Samples[last], r.Gains[last]
	routine(&r.Samples[first], &r.Gains[first], &cells.Values[0], &r.Spokes.RowStep[0], &r.Weights[0][0],
		cells.Stride*floatBytes, r.End-r.First, float32(r.First))
}

// SampleSpokes sets each sample to its gain times the interpolated cells. The
// caller sees to it that all taps lie within the matrix.
func (s Set) SampleSpokes(r *SpokeRun, cells Matrix) {
	if routine := assembly[s].sampleSpokes; routine != nil {
		r.call(routine, cells)
		return
	}
	for k := r.First; k < r.End; k++ {
		for lane := range SpokeLanes {
			place, down, across := r.taps(cells.Stride, lane, k)
			var re, im float32
			for row, weight := range down {
				c := (*[2 * SpokeTaps]float32)(cells.Values[place+row*cells.Stride:])
				re += weight * (across[0]*c[0] + across[1]*c[2] + across[2]*c[4] + across[3]*c[6])
				im += weight * (across[0]*c[1] + across[1]*c[3] + across[2]*c[5] + across[3]*c[7])
			}
			im *= r.Spokes.Sign[lane]
			i, j := k*2*Point+lane, k*2*Point+partLanes+lane
			r.Samples[i], r.Samples[j] = r.Gains[i]*re-r.Gains[j]*im, r.Gains[i]*im+r.Gains[j]*re
		}
	}
}

// SpreadSpokes adds the adjoint of SampleSpokes to the cells.
func (s Set) SpreadSpokes(cells Matrix, r *SpokeRun) {
	if routine := assembly[s].spreadSpokes; routine != nil {
		r.call(routine, cells)
		return
	}
	for k := r.First; k < r.End; k++ {
		for lane := range SpokeLanes {
			i, j := k*2*Point+lane, k*2*Point+partLanes+lane
			re := r.Gains[i]*r.Samples[i] + r.Gains[j]*r.Samples[j]
			im := (r.Gains[i]*r.Samples[j] - r.Gains[j]*r.Samples[i]) * r.Spokes.Sign[lane]
			place, down, across := r.taps(cells.Stride, lane, k)
			for row, weight := range down {
				c := (*[2 * SpokeTaps]float32)(cells.Values[place+row*cells.Stride:])
				for tap, share := range across {
					c[2*tap] += weight * (share * re)
					c[2*tap+1] += weight * (share * im)
				}
			}
		}
	}
}
