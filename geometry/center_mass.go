package geometry

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// axisFromMass fits axis + x·cos a + y·sin a to each view's centre of mass,
// which holds while the whole sample is in every view.
func (v opposition) axisFromMass() (float64, error) {
	const mostMassVariation, mostErrorColumns, unknowns = 0.03, 0.5, 3
	views := len(v.circle.angles)
	errUnsettled := errors.New("no views oppose each other, and the sample's centre of mass does not settle it")
	if views <= 2*unknowns {
		return 0, errUnsettled
	}
	design, centres, masses := mat.NewDense(views, unknowns, nil), mat.NewVecDense(views, nil), make([]float64, views)
	var edges float64
	for view, angle := range v.circle.angles {
		var moment float64
		for _, rows := range v.rows {
			for column, value := range rows[view] {
				masses[view] += float64(value)
				moment += float64(value) * float64(column)
			}
			edges += float64(rows[view][0]+rows[view][v.orbit.Columns-1]) / float64(2*views)
		}
		design.SetRow(view, []float64{1, math.Cos(angle), math.Sin(angle)})
		centres.SetVec(view, moment/masses[view])
	}
	mass, variation := stat.MeanStdDev(masses, nil)
	if !(variation < mostMassVariation*mass && edges*float64(v.orbit.Columns) < mostMassVariation*mass) {
		return 0, errUnsettled
	}

	var fit, residual mat.VecDense
	var normal, covariance mat.Dense
	normal.Mul(design.T(), design)
	if fit.SolveVec(design, centres) != nil || covariance.Inverse(&normal) != nil {
		return 0, errUnsettled
	}
	residual.MulVec(design, &fit)
	residual.SubVec(&residual, centres)
	standardError := math.Sqrt(covariance.At(0, 0) * mat.Dot(&residual, &residual) / float64(views-unknowns))
	if axis := fit.AtVec(0); standardError < mostErrorColumns && axis > 0 && axis < float64(v.orbit.Columns-1) {
		return axis, nil
	}
	return 0, errUnsettled
}
