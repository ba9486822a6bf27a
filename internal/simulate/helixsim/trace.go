package helixsim

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// posture gives the phantom's x and y of the gantry's right and up, as seen
// from the table, and the phantom's z of the way into the gantry.
type posture struct {
	right, up [2]float64
	inward    float64
}

var postures = map[string]posture{
	"HFS":  {[2]float64{1, 0}, [2]float64{0, 1}, 1},
	"FFS":  {[2]float64{-1, 0}, [2]float64{0, 1}, -1},
	"HFP":  {[2]float64{-1, 0}, [2]float64{0, -1}, 1},
	"FFP":  {[2]float64{1, 0}, [2]float64{0, -1}, -1},
	"HFDR": {[2]float64{0, -1}, [2]float64{1, 0}, 1},
	"FFDR": {[2]float64{0, 1}, [2]float64{1, 0}, -1},
	"HFDL": {[2]float64{0, 1}, [2]float64{-1, 0}, 1},
	"FFDL": {[2]float64{0, -1}, [2]float64{-1, 0}, -1},
}

func (s Scan) position() string { return cmp.Or(s.Position, "FFS") }

func (s Scan) posture() posture {
	lying := postures[s.position()]
	if s.IsGE {
		lying.inward = 1 // GE's z grows towards the head
	}
	return lying
}

// inPhantom takes a point that is radius from the axis, anticlockwise from 12
// o'clock by angle, at the gantry's z.
func (p posture) inPhantom(radiusMM, angleRad, zMM float64) [3]float64 {
	sin, cos := math.Sincos(angleRad)
	right, up := -radiusMM*sin, radiusMM*cos
	return [3]float64{right*p.right[0] + up*p.up[0], right*p.right[1] + up*p.up[1], zMM * p.inward}
}

// pose is where the nominal source is in one view, and how far the focal spot is from it.
type pose struct {
	angleRad, zMM                    float64
	spotRad, spotZMM, spotOutwardsMM float64
}

func (s Scan) pose(view int) pose {
	const startRad = 4.68
	turns, allTurns := float64(view)/float64(s.ViewsPerTurn), float64(s.Views-1)/float64(s.ViewsPerTurn)
	at := pose{angleRad: startRad - 2*math.Pi*turns}
	if s.Anticlockwise {
		at.angleRad = startRad + 2*math.Pi*turns
	}
	if s.Axial {
		turns, allTurns = math.Floor(turns), math.Floor(allTurns)
		at.angleRad += turns // the gantry turns on while the table moves
	}
	at.zMM = (allTurns/2 - turns) * s.Pitch * s.CollimationMM() * s.posture().inward
	if s.FeetToHead {
		at.zMM = -at.zMM
	}
	if !s.IsGE {
		at.spotRad = 3.3613e-4
	}
	if s.FlyingSpot && view%2 == 1 {
		// The spot climbs a 7 degree anode.
		at.spotRad, at.spotZMM, at.spotOutwardsMM = at.spotRad*0.991, -0.66, 5.45
	}
	if s.SidewaysSpot {
		phase := view
		if s.FlyingSpot {
			phase /= 2
		}
		// Half a channel at the axis lies between the two places.
		at.spotRad += (float64(phase%2) - 0.5) * s.ChannelMM / 2 / (s.SourceToDetectorMM - s.SourceToAxisMM)
	}
	return at
}

// trace returns the line integral of each element, at channel*Rows+row.
func (s Scan) trace(at pose) []float64 {
	lying, subRays := s.posture(), max(1, s.SubRays)
	spot := lying.inPhantom(s.SourceToAxisMM+at.spotOutwardsMM, at.angleRad+at.spotRad, at.zMM+at.spotZMM)
	arcCentre := lying.inPhantom(s.SourceToAxisMM, at.angleRad, at.zMM)
	// fromMiddle gives the place of a ray among all those across so many elements, in elements.
	fromMiddle := func(ray, elements int) float64 { return (float64(ray)+0.5)/float64(subRays) - float64(elements)/2 }

	integrals := make([]float64, s.Channels*s.Rows)
	for across := range s.Channels * subRays {
		fanRad := (fromMiddle(across, s.Channels) - s.OffsetChannels) * s.ChannelMM / s.SourceToDetectorMM
		arm := lying.inPhantom(s.SourceToDetectorMM, at.angleRad+math.Pi+fanRad, 0)
		column := integrals[across/subRays*s.Rows:]
		for down := range s.Rows * subRays {
			zMM := arcCentre[2] - lying.inward*fromMiddle(down, s.Rows)*s.RowMM
			element := [3]float64{arcCentre[0] + arm[0], arcCentre[1] + arm[1], zMM}
			column[down/subRays] += s.Phantom.Integral(spot, element) / float64(subRays*subRays)
		}
	}
	return integrals
}

// incidentPhotons has the shape of a bowtie filter.
func (s Scan) incidentPhotons() []float32 {
	photons := make([]float32, s.Channels)
	for channel := range photons {
		outward := 2*(float64(channel)+0.5)/float64(s.Channels) - 1
		photons[channel] = float32(s.Photons * math.Exp(-2*outward*outward))
	}
	return photons
}

func (s Scan) addNoise(integrals []float64, incident []float32, view int) {
	// Above this count a normal distribution serves as well as Poisson's, and is faster.
	const manyPhotons = 100
	source := rand.NewPCG(s.Seed, uint64(view))
	random := rand.New(source)
	for i, integral := range integrals {
		inAir := float64(incident[i/s.Rows])
		count := inAir * math.Exp(-integral)
		if count > manyPhotons {
			count += math.Sqrt(count) * random.NormFloat64()
		} else {
			count = distuv.Poisson{Lambda: count, Src: source}.Rand()
		}
		integrals[i] = math.Log(inAir / max(count, 0.5))
	}
}
