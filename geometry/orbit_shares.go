package geometry

import "math"

// RayShares returns, for each sample, the angle in radians that it stands for
// in a filtered back projection. The two rays along a line share it, smoothly
// towards the ends of a short scan and the near edge of an offset detector
// (Noo, Defrise, Clackdoyle and Kudo, Physics in Medicine and Biology 47, 2002).
func (o Orbit) RayShares() []float32 {
	circle := newViewCircle(o.AnglesRad, 2*math.Pi, o.sameAngleRad())
	// An arc goes on for half a step past its last view.
	reach := func(gapRad float64) float64 {
		if gapRad > circle.widestRad {
			return min(gapRad, circle.stepRad) / 2
		}
		return gapRad / 2
	}
	var wedges [][2]float64
	for i, angle := range circle.angles {
		if gap := circle.gapAfter(i); gap > circle.widestRad {
			wedges = append(wedges, [2]float64{angle + gap/2, gap/2 - reach(gap)})
		}
	}
	presence := func(angleRad, column float64) float64 {
		const fadeRad = 25 * degree
		fadeColumns := min(2*(min(o.AxisColumn, float64(o.Columns-1)-o.AxisColumn)+0.5), float64(o.Columns)/3)
		value := fadeIn((min(column, float64(o.Columns-1)-column) + 0.5) / fadeColumns)
		for _, wedge := range wedges {
			value *= fadeIn((math.Abs(math.Remainder(angleRad-wedge[0], 2*math.Pi)) - wedge[1]) / fadeRad)
		}
		return value
	}
	shares := make([]float32, len(o.AnglesRad)*o.Columns)
	for i, angle := range circle.angles {
		before := circle.gapAfter((i + len(circle.angles) - 1) % len(circle.angles))
		arc := (reach(before) + reach(circle.gapAfter(i))) / float64(len(circle.views[i]))
		for column := range o.Columns {
			at := float64(column)
			share := arc
			if opposed := presence(angle+math.Pi-2*o.fanAngle(at), 2*o.AxisColumn-at); opposed > 0 {
				own := presence(angle, at)
				share *= own / (own + opposed)
			}
			for _, view := range circle.views[i] {
				shares[view*o.Columns+column] = float32(share)
			}
		}
	}
	return shares
}

// fadeIn rises smoothly from 0 at 0 to 1 at 1.
func fadeIn(place float64) float64 {
	place = min(max(place, 0), 1)
	return place * place * (3 - 2*place)
}
