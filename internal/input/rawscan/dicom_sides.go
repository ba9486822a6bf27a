package rawscan

import (
	"math"
	"strings"
)

// PositionerPrimaryAngle is 0 with the detector before the patient's chest, and
// +90 with it at the patient's left (PS3.3 C.8.7.5.1.2). Seen from the detector,
// the columns of the view at 0 run to the left, and those at +90 to the back.

const frontalOrientation = "LF"

var oppositeSide = strings.NewReplacer("L", "R", "R", "L", "A", "P", "P", "A", "H", "F", "F", "H")

// facing is the PatientOrientation of one view: where its columns lead, and where its rows do.
type facing struct {
	primaryDeg float64
	sides      [2]string
}

// agreement is from 1, for a direction that is where the columns lead as the detector sees them, to -1.
func (f facing) agreement(direction string) float64 {
	sin, cos := math.Sincos(f.primaryDeg * degree)
	return map[string]float64{"L": cos, "R": -cos, "P": sin, "A": -sin}[direction[:1]]
}

// frontalSides returns the two letters that the view at 0 degrees would bear, or "" if the facings leave them open.
func frontalSides(facings []facing) string {
	const leastAgreement = 0.5
	if len(facings) == 0 {
		return ""
	}
	first, across := facings[0], 0
	if strings.ContainsAny(first.sides[0][:1], "HF") {
		across = 1
	}
	along, agreement, varies := first.sides[1-across][:1], 0.0, false
	for _, view := range facings {
		if view.sides[1-across][:1] != along || !strings.ContainsAny(along, "HF") {
			return ""
		}
		agreement += view.agreement(view.sides[across]) / float64(len(facings))
		varies = varies || view.sides[across][:1] != first.sides[across][:1]
	}
	// One value for a whole run is meant for its frontal view or its first, so those must not disagree.
	if !varies {
		atFront, atFirst := facing{}.agreement(first.sides[across]), first.agreement(first.sides[across])
		if agreement = atFront; atFront == 0 || len(facings) == 1 && math.Abs(atFirst) > leastAgreement {
			agreement += atFirst
		}
	}
	var sides [2]string
	sides[across], sides[1-across] = "L", along
	if agreement < 0 {
		sides[across] = "R"
	}
	if math.Abs(agreement) < leastAgreement {
		return ""
	}
	return sides[0] + sides[1]
}

// uprightSides returns the letters of views that were turned clockwise, if they had to be.
func uprightSides(sides string) (upright string, isTurned bool) {
	if strings.IndexAny(sides, "HF") == 0 {
		return oppositeSide.Replace(sides[1:]) + sides[:1], true
	}
	return sides, false
}
