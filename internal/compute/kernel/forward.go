package kernel

import "math"

const (
	// ForwardRows is the height of the bands that Forward sweeps.
	ForwardRows = 16
	// ForwardSlack is how far Forward may go past the last ray asked for: in
	// samples of the sinogram, and in pixels of a band's row.
	ForwardSlack = 32
	// widestRaySpacing, in pixels, keeps a block of rays within one vector of pixels.
	widestRaySpacing = 1.99
)

// Rays says how the rays of a view cross the rows of a band. In each row a ray
// covers an interval of at most one pixel, and reads the row's mean over it.
type Rays struct {
	set            Set
	perRay, perRow int64
	ramp           int32
	scale          float32
	lanes          rayLanes
}

// rayLanes is read by the assembly. A lane's weight is sign*min(fraction, ramp) + bias.
type rayLanes struct {
	position   [16]int32
	sign, bias [16]float32
}

// NewRays takes, in pixels, the shift from ray to ray and from row to row and
// the width of the interval, and the length of a ray's path through one row.
func (s Set) NewRays(perRay, perRow, interval, pathLength float64) Rays {
	if perRay > widestRaySpacing {
		s = Go
	}
	r := Rays{set: s, perRay: toFixed(perRay), perRow: toFixed(perRow), ramp: max(1, toLane(interval))}
	r.scale = float32(pathLength / float64(r.ramp))
	block := s.lanes() / 2
	for ray := range block {
		left, right, fromFirst := ray, block+ray, ray
		if s != AVX512 {
			left, right, fromFirst = 2*ray, 2*ray+1, ray%2
		}
		r.lanes.position[left] = toLane(float64(fromFirst) * perRay)
		r.lanes.position[right] = r.lanes.position[left] + laneOne
		r.lanes.sign[left], r.lanes.bias[left] = -1, float32(r.ramp)
		r.lanes.sign[right] = 1
	}
	return r
}

// Forward adds count rays through each band to the start of its view. The
// first ray's interval in the first row ends at start, where pixel i spans i
// to i+1.
func (r *Rays) Forward(views Views, bands *Bands, start float64, count int) {
	position := int64(math.Round(start*fixedOne)) + laneHalf
	routine := assembly[r.set].forward[len(bands.Ways)]
	if routine == nil {
		r.forwardGo(views, bands, position, count)
		return
	}
	ways, block := len(bands.Ways), r.set.lanes()/2
	blocks := (count + block - 1) / block
	_ = views.Samples[(ways-1)*views.RowLength+blocks*block-1]
	routine(&views.Samples[0], views.RowLength*floatBytes,
		bands.pointers(0, ForwardRows), bands.RowLength*floatBytes, &r.lanes.position[0],
		position, int64(block)*r.perRay, r.perRow, blocks, r.ramp, r.scale)
}

func (r *Rays) forwardGo(views Views, bands *Bands, start int64, count int) {
	rowStep := r.perRow + int64(bands.RowLength)*fixedOne
	for way, band := range bands.Ways {
		view := views.Samples[way*views.RowLength:][:count]
		for ray := range view {
			position := start + int64(ray)*r.perRay
			var left, right float32
			for range ForwardRows {
				pixel, inside := position>>32, min(laneFraction(position), r.ramp)
				left += float32(r.ramp-inside) * band[pixel-1]
				right += float32(inside) * band[pixel]
				position += rowStep
			}
			view[ray] += r.scale * (left + right)
		}
	}
}
