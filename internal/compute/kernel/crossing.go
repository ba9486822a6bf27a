package kernel

import "math"

// BlockRays is how many rays the crossing kernels take at a time.
const BlockRays = 8

// Sweep says where the rays of one view cross the edges of a band of
// integrals. The assembly reads its fields by offset.
type Sweep struct {
	start, perBlock int64
	viewBytes       int64
	// The next ray crosses the next edge perDiagonal further on. Unlike the
	// step from ray to ray that is always small, which keeps a float32 precise.
	perDiagonal, perEdge float32
}

// NewSweep takes, in pixels from the left of the band, where the first ray
// crosses the top edge, how far right the next ray lies, and how far left each
// crosses the next edge. Its octets of samples begin at an index of the views.
func NewSweep(start, perRay, perEdge float64, index int) Sweep {
	return Sweep{
		start: toFixed(start), perBlock: toFixed(BlockRays * perRay),
		viewBytes: int64(index) * floatBytes, perDiagonal: float32(perRay - perEdge), perEdge: float32(perEdge),
	}
}

// Block is BlockRays rays of a sweep. The assembly reads its fields by offset.
type Block struct{ Sweep, Index int32 }

// Crossings is the work in one band. The caller sees to it that the samples of
// every block lie within the views; the rays may lie anywhere.
type Crossings struct {
	Sweeps []Sweep
	Blocks []Block
}

// crossingPlaces is where each ray of a block crosses each edge.
type crossingPlaces [BlockRays][BandEdges]struct {
	entry    *[entryLength]float32
	fraction float32
}

// locate fills in a block's places, and returns its samples.
func (p *crossingPlaces) locate(c Crossings, block Block, table Integrals, views []float32) []float32 {
	sweep, pixels := &c.Sweeps[block.Sweep], table.pixels()
	position := sweep.start + int64(block.Index)*sweep.perBlock
	// Places count from the pixel before the block's first crossing, as the assembly finds easiest.
	corner, fraction := int(position>>32)-1, math.Float32frombits(math.Float32bits(1)|uint32(laneFraction(position)))
	for ray := range p {
		// The conversions forbid fused operations, which could differ between Gather and Scatter.
		diagonal := fraction + float32(float32(ray)*sweep.perDiagonal)
		for edge := range p[ray] {
			place := diagonal + float32(float32(ray-edge)*sweep.perEdge)
			whole := int(place)
			if place < float32(whole) {
				whole--
			}
			p[ray][edge].entry = table.entry(min(max(corner+whole, -1), pixels), edge)
			p[ray][edge].fraction = place - float32(whole)
		}
	}
	return views[int(sweep.viewBytes/floatBytes)+int(block.Index)*BlockRays*Octet:][:BlockRays*Octet]
}

// Gather adds to each ray's samples the integrals at its crossings.
func (s Set) Gather(views []float32, table Integrals, c Crossings) {
	if routine := assembly[s].gather; routine != nil {
		routine(&views[0], &table.entry(-1, 0)[0], &c.Sweeps[0].start, &c.Blocks[0].Sweep, len(c.Blocks), int32(table.pixels()+1))
		return
	}
	var places crossingPlaces
	for _, block := range c.Blocks {
		samples := places.locate(c, block, table, views)
		for ray := range places {
			sum := octetOf(samples[ray*Octet:])
			for _, place := range &places[ray] {
				e, w := place.entry, place.fraction
				sum = octet{
					quartet{sum.low.a + (e[0] + w*e[8]), sum.low.b + (e[1] + w*e[9]), sum.low.c + (e[2] + w*e[10]), sum.low.d + (e[3] + w*e[11])},
					quartet{sum.high.a + (e[4] + w*e[12]), sum.high.b + (e[5] + w*e[13]), sum.high.c + (e[6] + w*e[14]), sum.high.d + (e[7] + w*e[15])},
				}
			}
			sum.store(samples[ray*Octet:])
		}
	}
}

// Scatter adds the adjoint of Gather to the table.
func (s Set) Scatter(table Integrals, views []float32, c Crossings) {
	if routine := assembly[s].scatter; routine != nil {
		routine(&views[0], &table.entry(-1, 0)[0], &c.Sweeps[0].start, &c.Blocks[0].Sweep, len(c.Blocks), int32(table.pixels()+1))
		return
	}
	var places crossingPlaces
	for _, block := range c.Blocks {
		samples := places.locate(c, block, table, views)
		for ray := range places {
			v := octetOf(samples[ray*Octet:])
			for _, place := range &places[ray] {
				e, w := place.entry, place.fraction
				e[0], e[1], e[2], e[3] = e[0]+v.low.a, e[1]+v.low.b, e[2]+v.low.c, e[3]+v.low.d
				e[4], e[5], e[6], e[7] = e[4]+v.high.a, e[5]+v.high.b, e[6]+v.high.c, e[7]+v.high.d
				e[8], e[9], e[10], e[11] = e[8]+w*v.low.a, e[9]+w*v.low.b, e[10]+w*v.low.c, e[11]+w*v.low.d
				e[12], e[13], e[14], e[15] = e[12]+w*v.high.a, e[13]+w*v.high.b, e[14]+w*v.high.c, e[15]+w*v.high.d
			}
		}
	}
}
