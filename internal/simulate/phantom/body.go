package phantom

import (
	"math"

	"github.com/imask-dicom/imask-dicom/geometry"
)

const (
	// WaterPerMM is the attenuation of water in the body.
	WaterPerMM = 0.0192
	// BodyRadiusMM bounds the body's distance from the axis.
	BodyRadiusMM = 160
)

// Body returns a water torso, 300 by 210 mm and 2 m long, whose inserts differ
// under every mirroring. Seen as a supine patient from the feet, the spine is
// at the bottom and the liver on the left of the image. The two beads lie
// above and below z = 0.
func Body() Volume {
	cylinder := func(xMM, yMM, radiusXMM, radiusYMM, tiltRad, hu float64) Solid {
		cut := Ellipse{xMM, yMM, radiusXMM, radiusYMM, tiltRad, WaterPerMM * hu / 1000}
		return Solid{Ellipse: cut, HalfHeightMM: 1000, Cylinder: true}
	}
	ball := func(xMM, yMM, zMM, radiusMM, hu float64) Solid {
		cut := Ellipse{xMM, yMM, radiusMM, radiusMM, 0, WaterPerMM * hu / 1000}
		return Solid{Ellipse: cut, ZMM: zMM, HalfHeightMM: radiusMM}
	}
	return NewVolume(
		cylinder(4, -3, 150, 105, 0, 1000),  // water, over air
		cylinder(-75, 10, 45, 34, 0.5, 60),  // liver
		cylinder(85, 15, 28, 42, 0.3, -800), // lung
		cylinder(8, -68, 20, 18, 0, 800),    // spine
		cylinder(-15, 68, 24, 17, 0, -100),  // fat
		cylinder(36, 66, 3, 3, 0, 1000),     // wire
		ball(62, -55, 12, 10, 400),          // upper bead
		ball(-55, -58, -14, 8, -400),        // lower bead
	)
}

// Region is a ball in which the body is uniform, well clear of any edge.
type Region struct {
	Name          string
	XMM, YMM, ZMM float64
	RadiusMM      float64
	HU            float64
}

// BodyRegions returns uniform discs of Body, which are the same at every z.
func BodyRegions() []Region {
	return []Region{
		{Name: "water", XMM: 10, YMM: 0, RadiusMM: 20, HU: 0},
		{Name: "liver", XMM: -75, YMM: 10, RadiusMM: 22, HU: 60},
		{Name: "lung", XMM: 85, YMM: 15, RadiusMM: 16, HU: -800},
		{Name: "spine", XMM: 8, YMM: -68, RadiusMM: 9, HU: 800},
		{Name: "fat", XMM: -15, YMM: 68, RadiusMM: 9, HU: -100},
	}
}

// BodyBeads returns the cores of the two beads, which tell up from down along z.
func BodyBeads() []Region {
	return []Region{
		{Name: "upper bead", XMM: 62, YMM: -55, ZMM: 12, RadiusMM: 5, HU: 400},
		{Name: "lower bead", XMM: -55, YMM: -58, ZMM: -14, RadiusMM: 4, HU: -400},
	}
}

// PerMM returns the region's attenuation.
func (r Region) PerMM() float64 { return WaterPerMM * (1 + r.HU/1000) }

// Mean averages the pixels whose centres lie in the region's disc, or returns
// NaN if there are none.
func (r Region) Mean(pixels []float32, grid geometry.Grid) float64 {
	middle := float64(grid.Size-1) / 2
	var sum, count float64
	for i, value := range pixels {
		xMM := (float64(i%grid.Size) - middle) * grid.PixelMM
		yMM := (middle - float64(i/grid.Size)) * grid.PixelMM
		if math.Hypot(xMM-r.XMM, yMM-r.YMM) <= r.RadiusMM {
			sum += float64(value)
			count++
		}
	}
	return sum / count
}
