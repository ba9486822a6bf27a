package pipeline

import (
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// A prior leaves a residual by design, and so does filtered back projection. What
// shows a wrong geometry is the part of the residual that no image could remove.
// It is found by least squares at a coarse scale, where the views outnumber the detail.

const coarseSize, coarseViews = 96, 90

// leastCauseShare lies between what a true fault explains, 0.4 or more, and what chance does, under 0.1.
const leastCauseShare = 0.3

// coarseScan is a slice's sinogram with its columns binned and its views thinned.
type coarseScan struct {
	grid     geometry.Grid
	beam     geometry.Parallel
	measured []float32
	model    *projector.Projector
	// width is the columns in a bin.
	width int
}

// measureMisfit compares a slice's image with its sinogram. It changes neither.
func measureMisfit(grid geometry.Grid, beam geometry.Parallel, sinogram, imagePerMM []float32) (report.Misfit, error) {
	factor := (grid.Size + coarseSize - 1) / coarseSize
	c, err := newCoarseScan(geometry.Grid{Size: (grid.Size+factor-1)/factor + 2, PixelMM: grid.PixelMM * float64(factor)}, beam, sinogram)
	if err != nil {
		return report.Misfit{}, err
	}
	residual := make([]float32, len(c.measured))
	c.model.Forward(residual, shrunk(imagePerMM, grid.Size, factor, c.grid.Size))
	for i, value := range c.measured {
		residual[i] = value - residual[i]
	}
	c.dropExplained(residual)
	misfit := report.Misfit{Signal: rootMeanSquare(c.measured), Unexplained: rootMeanSquare(residual), Noise: c.noise(residual)}
	for _, fault := range c.faults() {
		c.dropExplained(fault.effect)
		overlap := dot(fault.effect, residual)
		amount := overlap / dot(fault.effect, fault.effect)
		if share := amount * overlap / dot(residual, residual); share > max(misfit.CauseShare, leastCauseShare) && math.Abs(amount) > fault.least {
			misfit.Cause, misfit.CauseShare = fault.cause, share
		}
	}
	return misfit, nil
}

func newCoarseScan(grid geometry.Grid, fine geometry.Parallel, sinogram []float32) (c coarseScan, err error) {
	c.grid, c.width = grid, min(max(int(math.Round(grid.PixelMM/fine.PitchMM)), 1), fine.Columns)
	width := float64(c.width)
	c.beam = geometry.Parallel{Columns: fine.Columns / c.width, PitchMM: fine.PitchMM * width, AxisColumn: (fine.AxisColumn+0.5)/width - 0.5}
	for i, count := 0, min(fine.Views(), coarseViews); i < count; i++ {
		view := i * fine.Views() / count
		c.beam.AnglesRad = append(c.beam.AnglesRad, fine.AnglesRad[view])
		for bin := range slices.Chunk(sinogram[view*fine.Columns:][:c.beam.Columns*c.width], c.width) {
			var sum float32
			for _, value := range bin {
				sum += value
			}
			c.measured = append(c.measured, sum/float32(c.width))
		}
	}
	c.model, err = projector.New(c.grid, c.beam)
	return c, err
}

// geometryFault is what one unit of a wrong value adds to a sinogram, and how many units spoil the image.
type geometryFault struct {
	cause  string
	effect []float32
	least  float64
}

func (c coarseScan) faults() []geometryFault {
	const leastShiftColumns, leastStretch, leastFanTangent = 1, 0.02, 0.05
	columns, angles := c.beam.Columns, c.beam.AnglesRad
	shift, stretch, fan := make([]float32, len(c.measured)), make([]float32, len(c.measured)), make([]float32, len(c.measured))
	middleRad := (angles[0] + angles[len(angles)-1]) / 2
	for view := range angles {
		before, after := max(view-1, 0), min(view+1, len(angles)-1)
		for column := 1; column < columns-1 && angles[after] > angles[before]; column++ {
			i := view*columns + column
			perRad := float64(c.measured[after*columns+column]-c.measured[before*columns+column]) / (angles[after] - angles[before])
			shift[i] = (c.measured[i+1] - c.measured[i-1]) / float32(2*c.width)
			stretch[i] = float32(perRad * (angles[view] - middleRad))
			fan[i] = float32(perRad * (float64(column) - c.beam.AxisColumn) * c.beam.PitchMM / (float64(c.grid.Size) * c.grid.PixelMM / 2))
		}
	}
	return []geometryFault{{report.CauseCenter, shift, leastShiftColumns}, {report.CauseAngles, stretch, leastStretch}, {report.CauseBeam, fan, leastFanTangent}}
}

// noise returns the part of a residual that jumps from view to view, as a fault of geometry hardly does.
func (c coarseScan) noise(residual []float32) float64 {
	bends, columns := []float32{0}, c.beam.Columns
	for i := columns; i < len(residual)-columns; i++ {
		bends = append(bends, residual[i-columns]-2*residual[i]+residual[i+columns])
	}
	return rootMeanSquare(bends) / math.Sqrt(6)
}

// dropExplained smooths a sinogram, and takes from it what any image projects to, by conjugate gradients.
func (c coarseScan) dropExplained(residual []float32) {
	const iterations = 24
	gradient, direction := make([]float32, c.grid.Pixels()), make([]float32, c.grid.Pixels())
	projected := make([]float32, len(residual))
	c.smooth(residual)
	lastNorm := math.Inf(1)
	for range iterations {
		copy(projected, residual)
		c.smooth(projected)
		c.model.Back(gradient, projected)
		norm := dot(gradient, gradient)
		for i, value := range gradient {
			direction[i] = value + float32(norm/lastNorm)*direction[i]
		}
		c.model.Forward(projected, direction)
		c.smooth(projected)
		step := norm / dot(projected, projected)
		if lastNorm = norm; !(step > 0 && step < math.MaxFloat32) {
			return
		}
		for i, value := range projected {
			residual[i] -= float32(step) * value
		}
	}
}

// smooth filters each view by 1, 2, 1, which hides the corners of the pixels. It is its own adjoint.
func (c coarseScan) smooth(sinogram []float32) {
	for view := range slices.Chunk(sinogram, c.beam.Columns) {
		var before float32
		for i, value := range view {
			if view[i], before = (before+2*value)/4, value; i+1 < len(view) {
				view[i] += view[i+1] / 4
			}
		}
	}
}

// shrunk averages blocks of a square image into the middle of a coarser one.
func shrunk(pixels []float32, size, factor, coarseSize int) []float32 {
	coarse, margin := make([]float32, coarseSize*coarseSize), (coarseSize*factor-size)/2
	places := make([]int, size)
	for i := range places {
		places[i] = (i + margin) / factor
	}
	share := 1 / float32(factor*factor)
	for row, place := range places {
		line := coarse[place*coarseSize:]
		for column, value := range pixels[row*size:][:size] {
			line[places[column]] += share * value
		}
	}
	return coarse
}

func dot(a, b []float32) (sum float64) {
	for i, value := range a {
		sum += float64(value) * float64(b[i])
	}
	return sum
}

func rootMeanSquare(values []float32) float64 {
	return math.Sqrt(dot(values, values) / float64(len(values)))
}
