package geometry

import (
	"errors"
	"fmt"
	"math"
)

const degree = math.Pi / 180

// Orbit is a circular scan as one row of a flat detector measures it. The
// sample of a view and a column is element view*Columns+column of a sinogram.
type Orbit struct {
	// AnglesRad may be uneven, unsorted and repeated.
	AnglesRad []float64
	Columns   int
	// PitchMM is measured at the detector.
	PitchMM float64
	// AxisColumn is where the axis projects. The middle of the first column is 0.
	AxisColumn float64
	// Both distances are 0 for a parallel beam. In a fan, the source of the
	// view at angle 0 lies below the image.
	SourceToAxisMM, SourceToDetectorMM float64
}

// Validate reports an orbit that no reconstruction can use.
func (o Orbit) Validate() error {
	if err := (Parallel{o.AnglesRad, o.Columns, o.PitchMM, o.AxisColumn}).Validate(); err != nil {
		return err
	}
	if o.AxisColumn < 0 || o.AxisColumn > float64(o.Columns-1) {
		return fmt.Errorf("the axis at column %g is outside the detector's columns, 0 to %d", o.AxisColumn, o.Columns-1)
	}
	if !o.isFan() {
		return nil
	}
	if !isPositiveFinite(o.SourceToAxisMM) || !isPositiveFinite(o.SourceToDetectorMM) || o.SourceToDetectorMM < o.SourceToAxisMM {
		return fmt.Errorf("an axis %g mm from the source does not lie between it and a detector at %g mm",
			o.SourceToAxisMM, o.SourceToDetectorMM)
	}
	if max(-o.fanAngle(0), o.fanAngle(float64(o.Columns-1))) > 60*degree {
		return errors.New("the fan is over 120 degrees wide, so the pitch and the distances cannot all be in mm")
	}
	return nil
}

// PitchAtAxisMM returns the width of a column's shadow on the axis.
func (o Orbit) PitchAtAxisMM() float64 {
	if o.isFan() {
		return o.PitchMM * o.SourceToAxisMM / o.SourceToDetectorMM
	}
	return o.PitchMM
}

// ReachMM returns how far from the axis the rays through the nearer and the
// farther edge of the detector pass.
func (o Orbit) ReachMM() (nearMM, farMM float64) {
	left, right := -o.offsetMM(-0.5), o.offsetMM(float64(o.Columns)-0.5)
	return min(left, right), max(left, right)
}

func (o Orbit) isFan() bool { return o.SourceToAxisMM != 0 || o.SourceToDetectorMM != 0 }

// fanAngle returns by how much a view's angle exceeds the parallel angle of a column's ray.
func (o Orbit) fanAngle(column float64) float64 {
	if !o.isFan() {
		return 0
	}
	return math.Atan((column - o.AxisColumn) * o.PitchMM / o.SourceToDetectorMM)
}

// offsetMM returns the t of a column's ray.
func (o Orbit) offsetMM(column float64) float64 {
	if !o.isFan() {
		return (column - o.AxisColumn) * o.PitchMM
	}
	return o.SourceToAxisMM * math.Sin(o.fanAngle(column))
}

// columnAt inverts offsetMM. It is not finite for a line that misses the source's circle.
func (o Orbit) columnAt(tMM float64) float64 {
	if !o.isFan() {
		return o.AxisColumn + tMM/o.PitchMM
	}
	return o.AxisColumn + o.SourceToDetectorMM*math.Tan(math.Asin(tMM/o.SourceToAxisMM))/o.PitchMM
}

// sameAngleRad is a turn that moves no ray by more than a twentieth of a column.
func (o Orbit) sameAngleRad() float64 { return min(0.1/float64(o.Columns), 0.02*degree) }

func (o Orbit) checkSinograms(sinograms [][]float32) error {
	if len(sinograms) == 0 {
		return errors.New("there is no sinogram")
	}
	for _, sinogram := range sinograms {
		if len(sinogram) != len(o.AnglesRad)*o.Columns {
			return fmt.Errorf("%d samples are no sinogram of %d views and %d columns", len(sinogram), len(o.AnglesRad), o.Columns)
		}
	}
	return o.Validate()
}
