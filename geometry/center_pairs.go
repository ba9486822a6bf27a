package geometry

import "math"

const (
	leastOpposedViews = 4
	mostOpposedViews  = 48
)

// opposition draws profiles from a few sinograms of one orbit.
type opposition struct {
	orbit     Orbit
	circle    *viewCircle
	sinograms [][]float32
	// rows holds each sinogram by the circle's distinct angles.
	rows [][][]float32
}

func newOpposition(orbit Orbit, sinograms [][]float32) opposition {
	v := opposition{orbit: orbit, sinograms: sinograms, circle: newViewCircle(orbit.AnglesRad, 2*math.Pi, orbit.sameAngleRad())}
	for _, sinogram := range sinograms {
		v.rows = append(v.rows, v.circle.merged(sinogram, orbit.Columns))
	}
	return v
}

// opposedAngles returns directions in which lines were measured from both
// sides: in a fan, at least those of the outer quarter on one side.
func (v opposition) opposedAngles() []float64 {
	quarterRad := v.orbit.fanAngle(v.orbit.AxisColumn + float64(v.orbit.Columns)/8)
	var angles []float64
	for _, angle := range v.circle.angles {
		for _, fanRad := range []float64{quarterRad, -quarterRad} {
			if v.circle.locate(angle+fanRad).covered && v.circle.locate(angle+math.Pi-fanRad).covered {
				angles = append(angles, angle)
				break
			}
		}
	}
	return spread(angles, mostOpposedViews)
}

// pairs returns parallel profiles that are turnRad apart.
func (v opposition) pairs(turnRad float64) mirrorPairs {
	fanRad := make([]float64, v.orbit.Columns)
	for column := range fanRad {
		fanRad[column] = v.orbit.fanAngle(float64(column))
	}
	pairs := make(mirrorPairs, len(v.rows))
	for _, angle := range v.opposedAngles() {
		first, second := v.profiles(angle, fanRad), v.profiles(angle+turnRad, fanRad)
		for i := range pairs {
			pairs[i] = append(pairs[i], profilePair{smoothed(first[i], 1), smoothed(second[i], 1)})
		}
	}
	return pairs
}

// profiles returns the rays of one direction in each sinogram, NaN where there are none.
func (v opposition) profiles(angle float64, fanRad []float64) [][]float32 {
	profiles := make([][]float32, len(v.rows))
	for i := range profiles {
		profiles[i] = make([]float32, len(fanRad))
	}
	for column := range fanRad {
		place := v.circle.locate(angle + fanRad[column])
		for i, rows := range v.rows {
			profiles[i][column] = unmeasured
			if place.covered {
				profiles[i][column] = place.valueIn(rows, column)
			}
		}
	}
	return profiles
}

// meanSquareAcross returns how much profiles differ that are about turnRad
// apart, in the columns whose mirror image is on the detector.
func (v opposition) meanSquareAcross(turnRad float64) float64 {
	doubled := int(math.Round(2 * v.orbit.AxisColumn))
	var sum, count float64
	for _, pairs := range v.pairs(math.Ceil(turnRad/v.circle.stepRad) * v.circle.stepRad) {
		for _, pair := range pairs {
			for column := max(0, doubled-v.orbit.Columns+1); column <= min(doubled, v.orbit.Columns-1); column++ {
				if difference := float64(pair.first[column] - pair.second[column]); !math.IsNaN(difference) {
					sum, count = sum+difference*difference, count+1
				}
			}
		}
	}
	return sum / count
}

// seam carries both ends of half a turn on to the direction between them,
// where they oppose each other. It returns nil if they are too far apart.
func (v opposition) seam() mirrorPairs {
	c := v.circle
	first, last, gap := c.ends()
	missingRad := gap - math.Pi
	count := viewsToFit(c.stepRad)
	if missingRad > max(8*degree, min(1.5*c.stepRad, 25*degree)) || len(c.angles) < 2*count {
		return nil
	}
	// Detail that moves further than its own width does not change linearly.
	width := max(1, float64(v.orbit.Columns)/4*max(missingRad, c.stepRad*float64(count-1)))
	var pairs mirrorPairs
	for _, rows := range v.rows {
		carried := func(end, inward int) []float32 {
			places, profiles := make([]float64, count), make([][]float32, count)
			for i := range count {
				index := (end + i*inward + len(rows)) % len(rows)
				places[i], profiles[i] = missingRad/2+c.wrap(float64(inward)*(c.angles[index]-c.angles[end])), rows[index]
			}
			value, _ := fitLines(places, profiles)
			return smoothed(value, width)
		}
		pairs = append(pairs, []profilePair{{carried(first, 1), carried(last, -1)}})
	}
	return pairs
}

// viewsToFit returns how many views at the end of a scan lie within about two degrees.
func viewsToFit(stepRad float64) int { return int(min(max(2*degree/stepRad, 2), 8)) }

// fitLines fits a straight line through the profiles in each column, and
// returns its value at place 0 and its slope.
func fitLines(places []float64, profiles [][]float32) (value, slope []float32) {
	var mean, variation float64
	for _, place := range places {
		mean += place / float64(len(places))
	}
	for _, place := range places {
		variation += (place - mean) * (place - mean)
	}
	value, slope = make([]float32, len(profiles[0])), make([]float32, len(profiles[0]))
	for i, profile := range profiles {
		inSlope := (places[i] - mean) / variation
		inValue := 1/float64(len(places)) - mean*inSlope
		for column, sample := range profile {
			value[column] += float32(inValue) * sample
			slope[column] += float32(inSlope) * sample
		}
	}
	return value, slope
}

var unmeasured = float32(math.NaN())

// smoothed filters with a triangle of about the given standard deviation. The
// result is NaN where the triangle leaves the profile.
func smoothed(profile []float32, deviation float64) []float32 {
	reach := min(int(2*deviation), len(profile)/16)
	scale := 1 / float32((reach+1)*(reach+1))
	result := make([]float32, len(profile))
	for column := range result {
		if column < reach || column+reach >= len(profile) {
			result[column] = unmeasured
			continue
		}
		sum := float32(reach+1) * profile[column]
		for step := 1; step <= reach; step++ {
			sum += float32(reach+1-step) * (profile[column-step] + profile[column+step])
		}
		result[column] = sum * scale
	}
	return result
}
