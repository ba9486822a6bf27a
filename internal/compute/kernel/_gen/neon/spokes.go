package main

const (
	spokeTaps, spokeFractionBits = 4, 10
	// Byte offsets in kernel.Spokes.
	spokeSteps, spokeSigns, spokeOrigins = 0, 64, 96
)

// spokeGroup is one sample of four spokes.
type spokeGroup struct {
	samples *register
	bytes   int
	gain    complexVector
	sign    vector
	// taps returns the rows of a lane's cells, and its weights.
	taps func(lane int) (rows []*register, down, across vector)
}

func spokeKernels() {
	eachSpokeGroup("sampleSpokes", func(g spokeGroup) {
		var lanes []complexVector
		for lane := range 4 {
			rows, down, across := g.taps(lane)
			cells := fmul.of(rows[0].load(0, 2), down.lane(0))
			for tap := 1; tap < spokeTaps; tap++ {
				fmla.into(cells, rows[tap].load(0, 2), down.lane(tap))
			}
			lanes = append(lanes, complexVector{fmul.of(uzp1.of(cells[:1], cells[1:]), across), fmul.of(uzp2.of(cells[:1], cells[1:]), across)})
		}
		pairwise := func(a, b complexVector) complexVector {
			return complexVector{faddp.of(a.re, b.re), faddp.of(a.im, b.im)}
		}
		value := pairwise(pairwise(lanes[0], lanes[1]), pairwise(lanes[2], lanes[3]))
		fmul.into(value.im, value.im, g.sign)
		g.samples.putComplex(g.bytes, value.times(g.gain), false)
	})
	eachSpokeGroup("spreadSpokes", func(g spokeGroup) {
		value := g.samples.loadComplex(g.bytes, 1).timesConjugate(g.gain)
		fmul.into(value.im, value.im, g.sign)
		for lane := range 4 {
			rows, down, across := g.taps(lane)
			shares := zip(fmul.of(across, value.re.lane(lane)), fmul.of(across, value.im.lane(lane)))
			for tap, row := range rows {
				row.store(0, fmla.into(row.load(0, 2), shares, down.lane(tap)))
			}
		}
	})
}

func eachSpokeGroup(name string, body func(spokeGroup)) {
	routine(name, "(samples, gains, cells, spokes, weights *float32, rowBytes, count int, first float32)", func() {
		samples, gains, cells, spokes, weights := parameter("samples"), parameter("gains"), parameter("cells"), parameter("spokes"), parameter("weights")
		rowBytes, k, one, mask := parameter("rowBytes"), floatParameter("first"), floatConstant(1), number(1<<spokeFractionBits-1).spread()
		pair, perRow := spokes.loadLanes(spokeOrigins, 2), rowBytes.spread()
		origins := []vector{pair.lane(0).spread(), pair.lane(1).spread()}
		repeat(parameter("count"), func() {
			for bytes := 0; bytes < octetBytes; bytes += quadBytes {
				var cell, weightBytes [2]vector
				for axis, origin := range origins {
					// A fused operation could choose another cell than the twin.
					position := fcvtzs.of(fadd.of(fmul.of(spokes.load(spokeSteps+axis*octetBytes+bytes, 1), k), origin))
					cell[axis], weightBytes[axis] = ushr(spokeFractionBits).of(position), shl(4).of(and.of(position, mask))
				}
				cellBytes := mla.into(shl(3).of(cell[1]), cell[0], perRow)
				body(spokeGroup{samples, bytes, gains.loadComplex(bytes, 1), spokes.load(spokeSigns+bytes, 1), func(lane int) ([]*register, vector, vector) {
					return cells.plus(cellBytes.lane(lane).scalar()).rows(rowBytes, spokeTaps),
						weights.loadIndexed(weightBytes[0].lane(lane).scalar()), weights.loadIndexed(weightBytes[1].lane(lane).scalar())
				}})
			}
			fadd.into(k, k, one)
			samples.advance(2 * pointBytes)
			gains.advance(2 * pointBytes)
		})
	})
}
