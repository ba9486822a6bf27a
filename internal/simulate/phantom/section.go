// Package phantom holds analytic objects whose projections are known exactly,
// so that they can judge a reconstruction without sharing code with it.
//
// Lengths are in mm and attenuation is in 1/mm. In the displayed image x
// points right and y points up; z is the axis of rotation. Where shapes
// overlap, their attenuation adds.
package phantom

import (
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
)

// Ellipse is a uniform ellipse.
type Ellipse struct {
	XMM, YMM             float64
	RadiusXMM, RadiusYMM float64
	// TiltRad turns the ellipse counter-clockwise about its centre.
	TiltRad float64
	PerMM   float64
}

// Section is a two-dimensional phantom.
type Section []Ellipse

// At returns the attenuation at a point.
func (s Section) At(xMM, yMM float64) float64 {
	var sum float64
	for _, e := range s {
		sin, cos := math.Sincos(e.TiltRad)
		if e.contains(xMM, yMM, sin, cos) {
			sum += e.PerMM
		}
	}
	return sum
}

// contains takes the sine and cosine of the tilt, which callers compute once.
func (e Ellipse) contains(xMM, yMM, sin, cos float64) bool {
	dx, dy := xMM-e.XMM, yMM-e.YMM
	u := (dx*cos + dy*sin) / e.RadiusXMM
	v := (dy*cos - dx*sin) / e.RadiusYMM
	return u*u+v*v <= 1
}

// Integral returns the integral along the line x cos a + y sin a = t.
func (s Section) Integral(angleRad, tMM float64) float64 {
	var sum float64
	for _, e := range s {
		sum += e.shadow(angleRad).at(tMM)
	}
	return sum
}

// Sinogram returns the exact integrals along the middle ray of every column.
func (s Section) Sinogram(beam geometry.Parallel) []float32 {
	return s.AveragedSinogram(beam, 1)
}

// AveragedSinogram averages rays that are spread evenly across each column,
// as a detector element of finite width does.
func (s Section) AveragedSinogram(beam geometry.Parallel, raysPerColumn int) []float32 {
	sinogram := make([]float32, beam.Samples())
	shadows := make([]shadow, len(s))
	for view, angle := range beam.AnglesRad {
		for i, e := range s {
			shadows[i] = e.shadow(angle)
		}
		for column := range beam.Columns {
			var sum float64
			for ray := range raysPerColumn {
				tMM := (float64(column) + subsampleOffset(ray, raysPerColumn) - beam.AxisColumn) * beam.PitchMM
				for _, cast := range shadows {
					sum += cast.at(tMM)
				}
			}
			sinogram[view*beam.Columns+column] = float32(sum / float64(raysPerColumn))
		}
	}
	return sinogram
}

// Raster returns the image on grid, each pixel the mean of supersampling² points.
func (s Section) Raster(grid geometry.Grid, supersampling int) []float32 {
	pixels := make([]float32, grid.Pixels())
	middle := float64(grid.Size-1) / 2
	points := supersampling * supersampling
	for _, e := range s {
		sin, cos := math.Sincos(e.TiltRad)
		reachMM := max(e.RadiusXMM, e.RadiusYMM) + grid.PixelMM
		for i := range pixels {
			xMM := (float64(i%grid.Size) - middle) * grid.PixelMM
			yMM := (middle - float64(i/grid.Size)) * grid.PixelMM
			if math.Abs(xMM-e.XMM) > reachMM || math.Abs(yMM-e.YMM) > reachMM {
				continue
			}
			inside := 0
			for point := range points {
				dx := subsampleOffset(point%supersampling, supersampling) * grid.PixelMM
				dy := subsampleOffset(point/supersampling, supersampling) * grid.PixelMM
				if e.contains(xMM+dx, yMM+dy, sin, cos) {
					inside++
				}
			}
			pixels[i] += float32(e.PerMM * float64(inside) / float64(points))
		}
	}
	return pixels
}

// subsampleOffset spreads count points evenly over -0.5 to 0.5.
func subsampleOffset(index, count int) float64 {
	return (float64(index)+0.5)/float64(count) - 0.5
}

// shadow is the projection of an ellipse in one view (Kak and Slaney,
// Principles of Computerized Tomographic Imaging, section 3.1).
type shadow struct {
	centerMM, halfWidthSquared, scale float64
}

func (e Ellipse) shadow(angleRad float64) shadow {
	sin, cos := math.Sincos(angleRad)
	ownSin, ownCos := math.Sincos(angleRad - e.TiltRad)
	a, b := e.RadiusXMM*ownCos, e.RadiusYMM*ownSin
	halfWidthSquared := a*a + b*b
	return shadow{
		centerMM:         e.XMM*cos + e.YMM*sin,
		halfWidthSquared: halfWidthSquared,
		scale:            2 * e.PerMM * e.RadiusXMM * e.RadiusYMM / halfWidthSquared,
	}
}

func (s shadow) at(tMM float64) float64 {
	offset := tMM - s.centerMM
	if remainder := s.halfWidthSquared - offset*offset; remainder > 0 {
		return s.scale * math.Sqrt(remainder)
	}
	return 0
}
