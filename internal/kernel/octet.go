package kernel

import "math"

// Octet is how many mirrored copies of an image the octet kernels interleave.
// A pixel or a sample is then one vector, so they need no permute, and each
// weight serves all eight. Their bands and their blocks are as long.
const Octet = 8

// octetsPerPass keeps the weights and the detector windows of a tile in the first-level cache.
const octetsPerPass = 13

// OctetRays is Rays for interleaved bands, with a pitch equal to the pixel.
type OctetRays struct {
	set      Set
	perBlock int64
	ramp     int32
	scale    float32
	// offsets[row][ray] is from the block's first ray in the first row.
	offsets [Octet][Octet]int32
}

// NewOctetRays is like NewRays.
func (s Set) NewOctetRays(perRay, perRow, interval, pathLength float64) *OctetRays {
	r := &OctetRays{set: s, perBlock: toFixed(Octet * perRay), ramp: max(1, toLane(interval))}
	r.scale = float32(pathLength / float64(r.ramp))
	for row := range r.offsets {
		for ray := range r.offsets[row] {
			r.offsets[row][ray] = toLane(float64(ray)*perRay + float64(row)*perRow)
		}
	}
	return r
}

// Forward adds blocks of rays through a band to the start of view. start is as in Rays.Forward.
func (r *OctetRays) Forward(view []float32, band Matrix, start float64, blocks int) {
	position := int64(math.Round(start*fixedOne)) + laneHalf
	view, pixels := view[:blocks*Octet*Octet], band.Values[:Octet*band.Stride]
	if r.set != Go {
		assembly[r.set].forwardOctet(&view[0], &pixels[0], band.Stride*floatBytes, &r.offsets[0][0], position, r.perBlock, blocks, r.ramp, r.scale)
		return
	}
	for ray := range blocks * Octet {
		first := position + int64(ray/Octet)*r.perBlock
		var sum octet
		for row := range Octet {
			place := laneFraction(first) + r.offsets[row][ray%Octet]
			inside, pixel := min(place&(laneOne-1), r.ramp), int(first>>32)+int(place>>laneBits)
			sum = sum.plus(pixels[row*band.Stride+(pixel-1)*Octet:], float32(r.ramp-inside), float32(inside))
		}
		sum.addTo(view[ray*Octet:], r.scale)
	}
}

// NewOctetBacker returns the Backer for BackOctet and its footprints. The pitch must equal the pixel.
func (s Set) NewOctetBacker() Backer {
	return Backer{set: s, taps: 2, tileColumns: Octet, tileRows: Octet}
}

// BackOctet adds interleaved views, one for each footprint, to a band whose
// first row is firstRow of the image. It fills whole blocks of columns.
func (b *Backer) BackOctet(band Matrix, views Views, footprints []Footprint, firstRow, columns int) {
	blocks := (columns + Octet - 1) / Octet
	pixels := band.Values[:(Octet-1)*band.Stride+blocks*Octet*Octet]
	for first := 0; first < len(footprints); first += octetsPerPass {
		pass := footprints[first:min(first+octetsPerPass, len(footprints))]
		samples := views.Samples[first*views.RowLength : (first+len(pass))*views.RowLength]
		if b.set != Go {
			assembly[b.set].backOctet(&pixels[0], band.Stride*floatBytes, &samples[0], views.RowLength*floatBytes, &pass[0].start, len(pass), firstRow, blocks)
			continue
		}
		for column := range blocks * Octet {
			for row := range Octet {
				backPixel(pass, Views{samples, views.RowLength}, firstRow, row, column).addTo(pixels[row*band.Stride+column*Octet:], 1)
			}
		}
	}
}

func backPixel(footprints []Footprint, views Views, firstRow, row, column int) (sum octet) {
	for i := range footprints {
		f := &footprints[i]
		first := f.start + int64(firstRow)*f.perRow + int64(column&^(Octet-1))*f.perColumn
		place := laneFraction(first) + f.lanes[row*Octet+column%Octet]
		depth, last := float32(place&(laneOne-1)), int(first>>32)+int(place>>laneBits)
		sum = sum.plus(views.Samples[i*views.RowLength+(last-1)*Octet:], max(0, f.widths[1]-depth), min(depth, f.ramp, f.widths[0]-depth))
	}
	return sum
}

// octet is two structs of four, which the compiler keeps in registers as it would not an array.
type (
	octet   struct{ low, high quartet }
	quartet struct{ a, b, c, d float32 }
)

// plus adds two neighbouring octets, each times its weight.
func (o octet) plus(pair []float32, first, second float32) octet {
	p := (*[2 * Octet]float32)(pair)
	return octet{
		quartet{o.low.a + first*p[0] + second*p[8], o.low.b + first*p[1] + second*p[9], o.low.c + first*p[2] + second*p[10], o.low.d + first*p[3] + second*p[11]},
		quartet{o.high.a + first*p[4] + second*p[12], o.high.b + first*p[5] + second*p[13], o.high.c + first*p[6] + second*p[14], o.high.d + first*p[7] + second*p[15]},
	}
}

func (o octet) addTo(dst []float32, scale float32) {
	for lane, value := range [Octet]float32{o.low.a, o.low.b, o.low.c, o.low.d, o.high.a, o.high.b, o.high.c, o.high.d} {
		dst[lane] += scale * value
	}
}
