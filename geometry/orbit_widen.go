package geometry

import "math"

// Widened returns the orbit with a detector that sees a sample of so large a
// radius, and how many columns that adds before the first. An offset
// detector grows at its far edge only, since opposed views see the rest.
func (o Orbit) Widened(radiusMM float64) (wide Orbit, before int) {
	const offCentreShare = 0.1
	left, right := o.AxisColumn, float64(o.Columns-1)-o.AxisColumn
	reach := o.columnAt(radiusMM) - o.AxisColumn
	growth := func(own, other float64) int {
		if other-own > offCentreShare*float64(o.Columns) {
			return 0
		}
		return max(0, int(math.Ceil(reach-own-0.5)))
	}
	wide, before = o, growth(left, right)
	wide.Columns, wide.AxisColumn = before+o.Columns+growth(right, left), o.AxisColumn+float64(before)
	return wide, before
}

// Continued returns a sinogram on the Widened detector, with each view
// continued as the shadow of a uniform disc.
func (o Orbit) Continued(sinogram []float32, radiusMM float64) []float32 {
	wide, before := o.Widened(radiusMM)
	reach := int(math.Ceil(o.columnAt(radiusMM) - o.AxisColumn))
	roomy := Parallel{AnglesRad: o.AnglesRad, Columns: o.Columns + 2*reach, AxisColumn: o.AxisColumn + float64(reach)}
	views, spans := make([]float32, roomy.Samples()), make([]measuredSpan, roomy.Views())
	for view := range spans {
		spans[view] = measuredSpan{first: reach, last: reach + o.Columns - 1}
		copy(views[view*roomy.Columns+reach:], sinogram[view*o.Columns:][:o.Columns])
	}
	cutViews{roomy, views, spans}.extend(float64(reach))
	continued := views[:0]
	for view := range spans {
		continued = append(continued, views[view*roomy.Columns+reach-before:][:wide.Columns]...)
	}
	return continued
}
