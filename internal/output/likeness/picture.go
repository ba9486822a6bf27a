package likeness

import (
	"image"
	"math"
)

type picture struct {
	columns, rows int
	hu            []float32
}

func newPicture(columns, rows int) picture {
	return picture{columns, rows, make([]float32, columns*rows)}
}

// at repeats the edges outwards.
func (p picture) at(point image.Point) float32 {
	return p.hu[max(0, min(point.Y, p.rows-1))*p.columns+max(0, min(point.X, p.columns-1))]
}

// field returns every so many pixels that lie a margin inside the circle which a
// scanner fills. Beyond it lies padding, where we may show a shoulder.
func (p picture) field(stride, margin int) (points []image.Point) {
	radius := float64(max(p.columns, p.rows))/2 - float64(margin)
	for y := stride / 2; y < p.rows; y += stride {
		for x := stride / 2; x < p.columns; x += stride {
			if math.Hypot(float64(x)-float64(p.columns-1)/2, float64(y)-float64(p.rows-1)/2) <= radius {
				points = append(points, image.Pt(x, y))
			}
		}
	}
	return points
}

// meanAround averages away noise and the difference between two kernels. Metal counts as bone.
func (p picture) meanAround(point image.Point, radius int) float32 {
	const airHU, boneHU = -1000, 1500
	var sum float32
	for y := -radius; y <= radius; y++ {
		for x := -radius; x <= radius; x++ {
			sum += max(airHU, min(p.at(point.Add(image.Pt(x, y))), boneHU))
		}
	}
	return sum / float32((2*radius+1)*(2*radius+1))
}

func (p picture) smoothed(radius int) picture {
	smooth := newPicture(p.columns, p.rows)
	for i := range smooth.hu {
		smooth.hu[i] = p.meanAround(image.Pt(i%p.columns, i/p.columns), radius)
	}
	return smooth
}

// thumbnail is small enough to keep of every slice.
func (p picture) thumbnail() (means []float32) {
	const side = 32
	stride := max(1, max(p.columns, p.rows)/side)
	for _, point := range p.field(stride, stride) {
		means = append(means, p.meanAround(point, min(stride/2, 4)))
	}
	return means
}
