package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// bench hands out seeded arrays with guard values on both sides, and collects
// what a kernel leaves in them.
type bench struct {
	seed   uint64
	random *rand.Rand
	whole  [][]float32
}

const (
	guardLength = 32
	guardValue  = 7777
)

func (b *bench) floats(count int) []float32 {
	whole := slices.Repeat([]float32{guardValue}, count+2*guardLength)
	inner := whole[guardLength : guardLength+count : guardLength+count]
	for i := range inner {
		inner[i] = float32(b.random.NormFloat64())
	}
	b.whole = append(b.whole, whole)
	return inner
}

func (b *bench) zeros(count int) []float32 {
	values := b.floats(count)
	clear(values)
	return values
}

// agree runs work with the Go twin and with each assembly set that this CPU
// has, on the same seeded inputs, and compares all arrays and their guards.
func agree(t *testing.T, work func(s Set, b *bench)) {
	t.Helper()
	sets := runnableSets()[1:]
	if len(sets) == 0 {
		t.Skip("this CPU runs no assembly")
	}
	seeds := uint64(120)
	if testing.Short() {
		seeds = 12
	}
	for seed := range seeds {
		run := func(s Set) [][]float32 {
			b := &bench{seed: seed, random: rand.New(rand.NewPCG(seed, 1))}
			work(s, b)
			return b.whole
		}
		want := run(Go)
		for _, s := range sets {
			for array, got := range run(s) {
				for i, value := range got {
					twin := want[array][i]
					if !(math.Abs(float64(value-twin)) <= 3e-5*max(1, math.Abs(float64(twin)))) || twin == guardValue && value != twin {
						t.Fatalf("%v, seed %d: element %d of array %d is %g, and %g in Go", s, seed, i-guardLength, array, value, twin)
					}
				}
			}
		}
	}
}

func TestArithmeticAgreesWithItsTwin(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		count := b.random.IntN(1200) >> b.random.IntN(6)
		x, y, z := b.floats(count), b.floats(count), b.floats(count)
		s.Mix(b.floats(count), 0.3, x, -1.7, y)
		s.Mix3(b.floats(count), 0.3, x, -1.7, y, 2.1, z)
		s.Multiply(b.floats(count), x, y)
		b.floats(1)[0] = float32(s.SquaredDistance(x, y))
		s.Mix(x, 2, x, 1, z)
	})
}

func TestLayoutAgreesWithItsTwin(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		rows, columns, add := 1+b.random.IntN(40), 1+b.random.IntN(40), b.random.IntN(2) == 0
		src := Matrix{b.floats(rows * (columns + 3)), columns + 3}
		s.Transpose(Matrix{b.floats(columns * (rows + 1)), rows + 1}, src, rows, columns, add)
		s.Reverse(b.floats(columns), b.floats(columns), add)
		s.Halve(b.floats(columns), b.floats(2*columns), b.floats(2*columns), 0.25)
		s.MixRepeated(b.floats(columns), 0.5, b.floats(columns), -2, b.floats((columns+1)/2))
	})
}

func TestTVAgreesWithItsTwin(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		pixels := 1 + b.random.IntN(70)
		dual := func() DualRow { return b.floats(DualRowLength(pixels, 3)) }
		s.TVPrimal(b.floats(pixels), b.floats(pixels), dual(), dual(), 0.4)
		stored := dual()
		apart, inPlace, single := &DualState{dual(), dual()}, &DualState{dual(), dual()}, &DualState{stored, stored}
		for _, states := range [][2]*DualState{{apart, inPlace}, {inPlace, inPlace}, {single, single}} {
			for _, before := range []DualRow{nil, dual()} {
				s.TVStep(&TVStep{
					Next: states[0], Last: states[1], LeadBelow: dual(), Image: b.floats(pixels + 1), Below: b.floats(pixels), NoisyBelow: b.floats(pixels),
					Weight: 0.4, Step: 0.2, Momentum: 0.6, Floor: 1.3,
					LeadBefore: before, ImageAfter: b.floats(pixels), WeightBefore: 0.3, WeightAfter: 0.1, StepAfter: 0.05,
				})
			}
		}
	})
}

func TestRayStepAgreesWithItsTwin(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		count := b.random.IntN(40)
		step := RayStep{Change: b.floats(count), Dual: b.floats(count), Measured: b.floats(count), Weights: b.floats(count), Stiffness: 3, Relaxation: 1.7, Lead: 2.2}
		for i, value := range step.Weights {
			step.Weights[i] = 0.05 + value*value
		}
		s.RayResidual(&step)
		s.RayAdvance(&step)
	})
}

func TestPointMovesAgreeWithTheirTwins(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		const room = 200
		list := make([]Move, 1+b.random.IntN(9))
		for i := range list {
			list[i] = Move{From: b.random.Int32N(room), To: b.random.Int32N(room), Gain: b.random.Float32()}
		}
		for _, packing := range []Packing{Plain, Zip, UnzipAdd} {
			s.MovePoints(b.floats(room+Point), b.floats(room+Point), NewMoves(list), packing)
		}
		length, count := TransformLength(1+b.random.IntN(20)), 1+b.random.IntN(14)
		mirrors := s.NewTransform(length).Mirrors(-1, count)
		s.Untangle(b.floats(2*count*Point), b.floats(length*Point), mirrors)
		s.Tangle(b.floats(length*Point), b.floats(2*count*Point), mirrors)
	})
}

func TestSpokesAgreeWithTheirTwins(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		const radius, side = 9, 2*9 + SpokeTaps + 1
		spokes := &Spokes{RowOrigin: radius*SpokeFractions + 0.5, ColumnOrigin: radius*SpokeFractions + 0.5}
		for lane := range SpokeLanes {
			sin, cos := math.Sincos(7 * b.random.Float64())
			spokes.RowStep[lane], spokes.ColumnStep[lane] = float32(sin*SpokeFractions), float32(cos*SpokeFractions)
			spokes.Sign[lane] = float32(1 - 2*b.random.IntN(2))
		}
		run := &SpokeRun{Spokes: spokes, Weights: new(SpokeWeights), Gains: b.floats(2 * Point * radius), First: b.random.IntN(radius), End: radius}
		for i := range run.Weights {
			run.Weights[i] = [SpokeTaps]float32{b.random.Float32(), b.random.Float32(), b.random.Float32(), b.random.Float32()}
		}
		run.Samples = b.floats(len(run.Gains))
		s.SpreadSpokes(Matrix{b.floats(2 * side * side), 2 * side}, run)
		run.Samples = b.floats(len(run.Gains))
		s.SampleSpokes(run, Matrix{b.floats(2 * side * side), 2 * side})
	})
}

func TestConvolverAgreesWithItsTwin(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		length := TransformLength(1 + b.random.IntN(2<<b.random.IntN(10)))
		columns, rows := 1+b.random.IntN(length), 1+b.random.IntN(FilterRows)
		c := s.NewConvolver(length, func(frequency int) float64 { return 1 / float64(1+frequency) })
		c.Apply(b.floats(rows*columns), columns, b.floats(c.ScratchLength()))
	})
}

// agreeOnBands is agree for each number of ways, and for the kernels of equal, double and any pitch.
func agreeOnBands(t *testing.T, rows, rowLength int, work func(s Set, b *bench, bands *Bands, pixelColumns float64)) {
	t.Helper()
	agree(t, func(s Set, b *bench) {
		// Twelve seeds in a row go through all of these.
		ways, kind := 1<<(b.seed%3), b.seed%4
		bands, fraction := &Bands{RowLength: rowLength}, b.random.Float64()
		for range ways {
			bands.Ways = append(bands.Ways, b.floats((rows+1)*rowLength))
		}
		work(s, b, bands, []float64{1, min(2, 1+1.5*fraction), 2 + 14*fraction, 0.55 + 0.45*fraction}[kind])
	})
}

func TestForwardAgreesWithItsTwin(t *testing.T) {
	agreeOnBands(t, ForwardRows, 256, func(s Set, b *bench, bands *Bands, width float64) {
		sin, cos := math.Sincos(0.1 + b.random.Float64()*(math.Pi/4-0.1))
		rays := s.NewRays(1/(cos*width), -sin/cos, sin/cos, 0.2)
		count := 1 + b.random.IntN(50)
		views := Views{b.zeros(MaxWays * (count + ForwardSlack)), count + ForwardSlack}
		rays.Forward(views, bands, 2*ForwardRows+b.random.Float64(), count)
		for way := range MaxWays {
			clear(views.Samples[way*views.RowLength+count : (way+1)*views.RowLength])
		}
	})
}

func TestBackAgreesWithItsTwin(t *testing.T) {
	agreeOnBands(t, BackRows, 32, func(s Set, b *bench, bands *Bands, width float64) {
		const viewLength = 1024
		backer := s.NewBacker(width)
		footprints := make([]Footprint, 1+b.random.IntN(2*footprintsPerPass))
		views := Views{b.floats(len(footprints) * len(bands.Ways) * viewLength), viewLength}
		for i := range footprints {
			sin, cos := math.Sincos(0.1 + b.random.Float64()*(math.Pi/4-0.1))
			var scale float64
			footprints[i], scale = backer.NewFootprint(2*BackSlack+b.random.Float64(), width*cos, width*sin, width*sin, width*(cos+sin))
			own := views.Samples[i*len(bands.Ways)*viewLength:][:len(bands.Ways)*viewLength]
			Go.Scale(own, float32(scale/10), own)
		}
		backer.Back(bands, views, footprints, 8, BackRows*(1+b.random.IntN(4)))
	})
}

func TestIntegralsAgreeWithTheirTwins(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		pixels := 1 + b.random.IntN(40)
		rows := &[Quad][]float32{b.floats(pixels), b.floats(pixels), b.floats(pixels), b.floats(pixels)}
		s.Interleave(b.floats(pixels*Quad), rows)
		s.Deinterleave(rows, b.floats(pixels*Quad))
		band := Matrix{b.floats((1 + BandEdges) * (pixels*Quad + 3)), pixels*Quad + 3}
		s.Integrate(b.floats(len(NewIntegrals(pixels))), band)
		s.IntegrateAdjoint(band, b.floats(len(NewIntegrals(pixels))))
	})
}

func TestCrossingsAgreeWithTheirTwins(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		const blocks, viewLength = 4, 4 * BlockRays * Octet
		// Steps that a float32 holds exactly leave no doubt about which pixel a ray is in.
		step := func() float64 { return float64(b.random.IntN(1000)) / 256 }
		var c Crossings
		for sweep := range 1 + b.random.IntN(5) {
			c.Sweeps = append(c.Sweeps, NewSweep(step(), 1+step(), step(), sweep*viewLength))
			for range 1 + b.random.IntN(blocks) {
				c.Blocks = append(c.Blocks, Block{int32(sweep), b.random.Int32N(blocks)})
			}
		}
		tableLength := len(NewIntegrals(1 + b.random.IntN(60)))
		s.Gather(b.floats(len(c.Sweeps)*viewLength), b.floats(tableLength), c)
		s.Scatter(b.floats(tableLength), b.floats(len(c.Sweeps)*viewLength), c)
	})
}

func TestConvolverMatchesADirectSum(t *testing.T) {
	const length, columns, rows = 384, 100, 5
	gain := func(frequency int) float64 { return math.Exp(-float64(frequency) / 20) }
	var taps [length]float64
	for lag := range taps {
		for frequency := range length {
			taps[lag] += gain(min(frequency, length-frequency)) * math.Cos(2*math.Pi*float64(frequency*lag)/length) / length
		}
	}
	b := &bench{random: rand.New(rand.NewPCG(1, 1))}
	input := b.floats(rows * columns)
	got, c := slices.Clone(input), Active.NewConvolver(length, gain)
	c.Apply(got, columns, b.floats(c.ScratchLength()))
	for i, value := range got {
		var want float64
		for column, sample := range input[i/columns*columns:][:columns] {
			want += float64(sample) * taps[(i%columns-column+length)%length]
		}
		if math.Abs(float64(value)-want) > 1e-5 {
			t.Fatalf("sample %d is %g, want %g", i, value, want)
		}
	}
}

func TestChoosingASet(t *testing.T) {
	older, arm := []Set{Go, AVX2}, []Set{Go, NEON}
	if set, err := choose("", older); set != AVX2 || err != nil {
		t.Errorf("the default is %v, %v", set, err)
	}
	if set, err := choose("GO", older); set != Go || err != nil {
		t.Errorf("GO gives %v, %v", set, err)
	}
	if set, err := choose("neon", arm); set != NEON || err != nil {
		t.Errorf("neon gives %v, %v", set, err)
	}
	for name, runnable := range map[string][]Set{"avx512": older, "neon": older, "avx2": arm} {
		if _, err := choose(name, runnable); err == nil {
			t.Errorf("%s was accepted on a CPU that runs %v", name, runnable)
		}
	}
}
