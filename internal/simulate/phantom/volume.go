package phantom

import "math"

// Solid is an ellipsoid, or a cylinder along z with flat ends.
type Solid struct {
	// Ellipse is the cut through the middle of the solid.
	Ellipse
	ZMM          float64
	HalfHeightMM float64
	Cylinder     bool
}

// Volume is a three-dimensional phantom.
type Volume struct{ solids []placedSolid }

// placedSolid keeps what every ray would otherwise compute again.
type placedSolid struct {
	Solid
	// The rows of the map from x and y to the solid's unit disc.
	ux, uy, vx, vy float64
	perHalfHeight  float64
}

// NewVolume returns the sum of the solids.
func NewVolume(solids ...Solid) Volume {
	placed := make([]placedSolid, len(solids))
	for i, s := range solids {
		sin, cos := math.Sincos(s.TiltRad)
		placed[i] = placedSolid{
			Solid: s,
			ux:    cos / s.RadiusXMM, uy: sin / s.RadiusXMM,
			vx: -sin / s.RadiusYMM, vy: cos / s.RadiusYMM,
			perHalfHeight: 1 / s.HalfHeightMM,
		}
	}
	return Volume{solids: placed}
}

// Scaled returns the volume with every length multiplied by factor.
func (v Volume) Scaled(factor float64) Volume {
	solids := make([]Solid, len(v.solids))
	for i, placed := range v.solids {
		s := placed.Solid
		for _, length := range []*float64{&s.XMM, &s.YMM, &s.ZMM, &s.RadiusXMM, &s.RadiusYMM, &s.HalfHeightMM} {
			*length *= factor
		}
		solids[i] = s
	}
	return NewVolume(solids...)
}

// Section returns the cut at height zMM.
func (v Volume) Section(zMM float64) Section {
	var section Section
	for _, s := range v.solids {
		w := (zMM - s.ZMM) * s.perHalfHeight
		if math.Abs(w) >= 1 {
			continue
		}
		cut := s.Ellipse
		if !s.Cylinder {
			shrink := math.Sqrt(1 - w*w)
			cut.RadiusXMM *= shrink
			cut.RadiusYMM *= shrink
		}
		section = append(section, cut)
	}
	return section
}

// At returns the attenuation at a point.
func (v Volume) At(xMM, yMM, zMM float64) float64 { return v.Section(zMM).At(xMM, yMM) }

// Integral returns the exact integral along the segment between two points
// (x, y, z). It does not allocate.
func (v Volume) Integral(fromMM, toMM [3]float64) float64 {
	step := [3]float64{toMM[0] - fromMM[0], toMM[1] - fromMM[1], toMM[2] - fromMM[2]}
	var sum float64
	for i := range v.solids {
		s := &v.solids[i]
		sum += s.PerMM * s.fractionInside(&fromMM, &step)
	}
	return sum * math.Sqrt(step[0]*step[0]+step[1]*step[1]+step[2]*step[2])
}

// fractionInside returns how much of from + f·step, for f in 0 to 1, lies in the solid.
func (s *placedSolid) fractionInside(from, step *[3]float64) float64 {
	x, y := from[0]-s.XMM, from[1]-s.YMM
	u, v, w := s.ux*x+s.uy*y, s.vx*x+s.vy*y, (from[2]-s.ZMM)*s.perHalfHeight
	du, dv, dw := s.ux*step[0]+s.uy*step[1], s.vx*step[0]+s.vy*step[1], step[2]*s.perHalfHeight

	a, b, c := du*du+dv*dv, u*du+v*dv, u*u+v*v-1
	if !s.Cylinder {
		a, b, c = a+dw*dw, b+w*dw, c+w*w
	}
	enter, leave := clipToNegative(0, 1, a, b, c)
	if s.Cylinder && enter < leave {
		enter, leave = clipToNegative(enter, leave, dw*dw, w*dw, w*w-1)
	}
	if enter < leave {
		return leave - enter
	}
	return 0
}

// clipToNegative narrows an interval of f to where a·f² + 2b·f + c is negative.
func clipToNegative(enter, leave, a, b, c float64) (float64, float64) {
	if a == 0 && c < 0 {
		return enter, leave
	}
	discriminant := b*b - a*c
	if discriminant <= 0 {
		return 0, 0
	}
	root := math.Sqrt(discriminant)
	return max(enter, (-b-root)/a), min(leave, (-b+root)/a)
}
