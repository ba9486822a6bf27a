package dicomio

import (
	"errors"
	"math"
)

// Plane places a slice in patient coordinates (left, posterior, head).
type Plane struct {
	// PositionMM is the centre of the first pixel.
	PositionMM [3]float64
	// Orientation holds the direction along a row, then down a column.
	Orientation [6]float64
	// ThicknessMM is 0 when unknown.
	ThicknessMM float64
	// GantryTiltDeg is only passed on, for converters that shear a tilted stack
	// by it. Orientation holds the tilt already.
	GantryTiltDeg float64
}

// Shifted returns the plane with its first pixel moved along a row and down a column.
func (p Plane) Shifted(rightMM, downMM float64) Plane {
	for axis := range p.PositionMM {
		p.PositionMM[axis] += rightMM*p.Orientation[axis] + downMM*p.Orientation[3+axis]
	}
	return p
}

// OffsetTo returns where the other plane's first pixel lies: along this one's
// row, down its column, and along its normal.
func (p Plane) OffsetTo(other Plane) (rightMM, downMM, depthMM float64) {
	var step [3]float64
	for axis := range step {
		step[axis] = other.PositionMM[axis] - p.PositionMM[axis]
	}
	right, down := p.directions()
	return dot(step, right), dot(step, down), dot(step, p.normal())
}

// IsParallelTo reports whether rows and columns run the same way in both planes.
func (p Plane) IsParallelTo(other Plane) bool {
	const tolerance = 2e-4
	for i, cosine := range p.Orientation {
		if math.Abs(cosine-other.Orientation[i]) > tolerance {
			return false
		}
	}
	return true
}

func (p Plane) directions() (right, down [3]float64) {
	return [3]float64(p.Orientation[:3]), [3]float64(p.Orientation[3:])
}

func (p Plane) normal() [3]float64 {
	r, d := p.directions()
	return [3]float64{r[1]*d[2] - r[2]*d[1], r[2]*d[0] - r[0]*d[2], r[0]*d[1] - r[1]*d[0]}
}

func (p Plane) validate() error {
	// The tolerance admits directions that were rounded to three decimals.
	const tolerance, maxDistanceMM = 2e-3, 1e9
	right, down := p.directions()
	if !(math.Abs(dot(right, right)-1) < tolerance && math.Abs(dot(down, down)-1) < tolerance &&
		math.Abs(dot(right, down)) < tolerance) {
		return errors.New("ImageOrientationPatient is not two unit vectors at a right angle")
	}
	if !(math.Sqrt(dot(p.PositionMM, p.PositionMM)) < maxDistanceMM) {
		return errors.New("ImagePositionPatient is not a plausible position")
	}
	return nil
}

// squaredOrientation returns the orientation, mended if rounding left it
// further from orthonormal than validators accept.
func (p Plane) squaredOrientation() []float64 {
	const tolerance = 1e-5
	right, down := p.directions()
	if max(math.Abs(dot(right, right)-1), math.Abs(dot(down, down)-1), math.Abs(dot(right, down))) > tolerance {
		right = unit(right)
		overlap := dot(right, down)
		for axis := range down {
			down[axis] -= overlap * right[axis]
		}
		down = unit(down)
	}
	return append(right[:], down[:]...)
}

func dot(a, b [3]float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

func unit(v [3]float64) [3]float64 {
	length := math.Sqrt(dot(v, v))
	return [3]float64{v[0] / length, v[1] / length, v[2] / length}
}
