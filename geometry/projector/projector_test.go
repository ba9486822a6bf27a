package projector_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
)

type setup struct {
	grid     geometry.Grid
	beam     geometry.Parallel
	xMM, yMM float64
}

// randomSetup reaches every kernel: shared and lone views, all pixel widths,
// narrow detectors and far axes.
func randomSetup(random *rand.Rand) setup {
	s := setup{grid: geometry.Grid{Size: 1 + random.IntN(37), PixelMM: 0.2 + random.Float64()}}
	pixelColumns := []float64{1, 1, 1, 2, 4, 16, 1 + random.Float64(), 2 + 5*random.Float64(), 0.2 + random.Float64()}[random.IntN(9)]
	if pixelColumns > 2 {
		s.grid.Size = 1 + s.grid.Size/3
	}
	s.beam.PitchMM = s.grid.PixelMM / pixelColumns
	s.beam.Columns = 1 + random.IntN(int(2*float64(s.grid.Size)*pixelColumns)+2)
	s.beam.AxisColumn = (1.4*random.Float64() - 0.2) * float64(s.beam.Columns)
	if random.IntN(2) == 0 {
		s.beam.AxisColumn = math.Round(2*s.beam.AxisColumn) / 2
	}
	views, turn, even := 1+random.IntN(24), math.Pi*float64(1+random.IntN(2)), random.IntN(3) > 0
	for view := range views {
		angle := 20*random.Float64() - 10
		if even {
			angle = turn * float64(view) / float64(views)
		}
		s.beam.AnglesRad = append(s.beam.AnglesRad, angle)
	}
	if random.IntN(4) == 0 {
		s.xMM, s.yMM = 4*random.Float64()-2, 4*random.Float64()-2
	}
	return s
}

func (s setup) projector(t *testing.T) *projector.Projector {
	t.Helper()
	p, err := projector.NewOffCenter(s.grid, s.beam, s.xMM, s.yMM)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestMatchesClippedLines(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 150 {
		s := randomSetup(random)
		if trial < 4 {
			// Several bands of the octet path, the last with one edge or more.
			s = setup{grid: geometry.Grid{Size: 63 + trial, PixelMM: 1}}
			s.beam = geometry.Covering(s.grid, 5+trial)
		}
		if dense.GrazesAnEdge(s.grid, s.beam, s.xMM, s.yMM) {
			continue
		}
		p, matrix := s.projector(t), dense.Projection(s.grid, s.beam, s.xMM, s.yMM)
		image, sinogram := dense.Noise(random, s.grid.Pixels()), dense.Noise(random, s.beam.Samples())
		// Outputs start as noise, which must not survive.
		projected, smeared := dense.Noise(random, len(sinogram)), dense.Noise(random, len(image))
		p.Forward(projected, image)
		p.Back(smeared, sinogram)
		if got := dense.RelativeError(projected, dense.Apply(matrix, image)); got > 1e-5 {
			t.Errorf("trial %d: forward error %g for %+v", trial, got, s)
		}
		if got := dense.RelativeError(smeared, dense.Apply(matrix.T(), sinogram)); got > 1e-5 {
			t.Errorf("trial %d: back error %g for %+v", trial, got, s)
		}
	}
}

func TestAdjointIdentity(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	full := geometry.Grid{Size: 512, PixelMM: 0.7}
	onEdges := geometry.Covering(full, 12)
	onEdges.AxisColumn += 0.5
	setups := []setup{{grid: full, beam: geometry.Covering(full, 20)}, {grid: full, beam: onEdges}}
	for range 100 {
		setups = append(setups, randomSetup(random))
	}
	for _, s := range setups {
		p := s.projector(t)
		if got := dense.AdjointError(random, s.grid.Pixels(), s.beam.Samples(), p.Forward, p.Back); got > 1e-5 {
			t.Errorf("adjoint error %g for %+v", got, s)
		}
	}
}

// The octet path takes differences of running sums, which must not cost
// precision at full size, where a smooth image makes the sums large.
func TestFullSizeKeepsItsPrecision(t *testing.T) {
	grid := geometry.Grid{Size: 511, PixelMM: 1}
	beam := geometry.Covering(grid, 24)
	beam.AnglesRad = append(beam.AnglesRad, 1e-9, 1e-4, 3e-3)
	random := rand.New(rand.NewPCG(7, 8))
	image, sinogram := dense.Noise(random, grid.Pixels()), dense.Noise(random, beam.Samples())
	for _, values := range [][]float32{image, sinogram} {
		for i := range values {
			values[i] = 1 + values[i]/100
		}
	}
	// A pixel that is not quite the pitch takes the band path, which sums directly.
	var projected, smeared [2][]float32
	for i, pixelMM := range []float64{1, 1 + 1e-12} {
		p := setup{grid: geometry.Grid{Size: grid.Size, PixelMM: pixelMM}, beam: beam}.projector(t)
		projected[i], smeared[i] = make([]float32, len(sinogram)), make([]float32, len(image))
		p.Forward(projected[i], image)
		p.Back(smeared[i], sinogram)
	}
	forward, back := dense.RelativeError(projected[0], projected[1]), dense.RelativeError(smeared[0], smeared[1])
	t.Logf("the paths differ by %.1e forward and %.1e back", forward, back)
	if forward > 1e-5 || back > 1e-5 {
		t.Fail()
	}
}

func TestRayAlongAnEdgeTakesHalfOfEachSide(t *testing.T) {
	s := setup{
		grid: geometry.Grid{Size: 2, PixelMM: 1},
		beam: geometry.Parallel{AnglesRad: []float64{0, math.Pi / 2}, Columns: 3, PitchMM: 1, AxisColumn: 1},
	}
	got := make([]float32, 6)
	s.projector(t).Forward(got, []float32{1, 2, 4, 8})
	// The second view runs from the bottom row to the top one.
	if want := []float32{2.5, 7.5, 5, 6, 7.5, 1.5}; dense.RelativeError(got, want) > 1e-6 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestThreadsDoNotChangeTheResult(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 30 {
		s := randomSetup(random)
		s.grid.Size *= 3
		one := s.projector(t)
		image, sinogram := dense.Noise(random, s.grid.Pixels()), dense.Noise(random, s.beam.Samples())
		pair := func(p *projector.Projector) []float32 {
			both := make([]float32, len(image)+len(sinogram))
			p.Back(both[:len(image)], sinogram)
			p.Forward(both[len(image):], image)
			return both
		}
		if !slices.Equal(pair(one), pair(one.Clone(3))) {
			t.Errorf("three threads differ from one for %+v", s)
		}
	}
}

func TestEarlierCallsLeaveNoTrace(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for range 60 {
		s := randomSetup(random)
		// The detector reaches far past the grid's shadow.
		s.beam.Columns, s.beam.AxisColumn = s.beam.Columns+400, s.beam.AxisColumn+200
		image, sinogram := dense.Noise(random, s.grid.Pixels()), dense.Noise(random, s.beam.Samples())
		projected, smeared := make([]float32, len(sinogram)), make([]float32, len(image))
		s.projector(t).Forward(projected, image)
		s.projector(t).Back(smeared, sinogram)
		used, gotSinogram, gotImage := s.projector(t), slices.Clone(sinogram), slices.Clone(image)
		for range 2 {
			used.Back(gotImage, sinogram)
			used.Forward(gotSinogram, image)
		}
		if !slices.Equal(gotSinogram, projected) || !slices.Equal(gotImage, smeared) {
			t.Errorf("a used projector differs from a new one for %+v", s)
		}
	}
}

func TestRefusesImpossibleGeometry(t *testing.T) {
	grid := geometry.Grid{Size: 8, PixelMM: 1}
	for name, change := range map[string]func(*setup){
		"no pixels":   func(s *setup) { s.grid.Size = 0 },
		"no views":    func(s *setup) { s.beam.AnglesRad = nil },
		"NaN angle":   func(s *setup) { s.beam.AnglesRad[0] = math.NaN() },
		"NaN axis":    func(s *setup) { s.beam.AxisColumn = math.NaN() },
		"NaN centre":  func(s *setup) { s.xMM = math.NaN() },
		"tiny pitch":  func(s *setup) { s.beam.PitchMM = 1e-9 },
		"giant pitch": func(s *setup) { s.beam.PitchMM = 1e12 },
	} {
		s := setup{grid: grid, beam: geometry.Covering(grid, 4)}
		change(&s)
		if _, err := projector.NewOffCenter(s.grid, s.beam, s.xMM, s.yMM); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}
