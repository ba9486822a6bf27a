package study

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/recon"
)

// Subject is the image that the experiments scan.
type Subject struct {
	Grid  geometry.Grid
	PerMM []float32
}

// Phantom returns the project's body phantom.
func Phantom(size int) Subject {
	grid := geometry.Grid{Size: size, PixelMM: 2.2 * phantom.BodyRadiusMM / float64(size)}
	return Subject{Grid: grid, PerMM: phantom.Body().Section(10).Raster(grid, 3)}
}

// FromSlice returns the source image of a slice, or reconstructs a measured one.
func FromSlice(ctx context.Context, layout scan.Layout, slice scan.Slice, threads int) (Subject, error) {
	if slice.TruthPerMM != nil {
		return Subject{Grid: layout.Grid, PerMM: slice.TruthPerMM}, nil
	}
	data := recon.Data{Sinogram: slice.Sinogram, Photons: slice.Photons}
	plan, err := recon.NewPlan(layout.Grid, layout.Beam, []recon.Data{data}, recon.Options{Threads: threads})
	if err != nil {
		return Subject{}, scan.Refuse(err)
	}
	subject := Subject{Grid: layout.Grid, PerMM: make([]float32, layout.Grid.Pixels())}
	_, err = plan.NewWorker(threads).Solve(ctx, data, subject.PerMM)
	return subject, err
}

// square is the paper's last phantom: water whose edges are those of the coarsest blocks.
func square(grid geometry.Grid) Subject {
	s := Subject{Grid: grid, PerMM: make([]float32, grid.Pixels())}
	inside := func(index int) bool { return 4*index >= grid.Size && 4*index < 3*grid.Size }
	for i := range s.PerMM {
		if inside(i%grid.Size) && inside(i/grid.Size) {
			s.PerMM[i] = phantom.WaterPerMM
		}
	}
	return s
}

// measurement is a simulated scan. Its lengths count in pixels, as the solver's weights do.
type measurement struct {
	grid  geometry.Grid
	beam  geometry.Parallel
	truth []float32
	data  recon.Data
}

// measure scans as the paper does. With 0 photons it adds no noise.
func (s Subject) measure(views int, photons float64, seed uint64) (*measurement, error) {
	m := &measurement{grid: geometry.Grid{Size: s.Grid.Size, PixelMM: 1}, truth: slices.Clone(s.PerMM)}
	m.beam = geometry.Covering(m.grid, views)
	for i := range m.truth {
		m.truth[i] *= float32(s.Grid.PixelMM)
	}
	whole, err := projector.New(m.grid, m.beam)
	if err != nil {
		return nil, err
	}
	m.data.Sinogram = make([]float32, m.beam.Samples())
	whole.Forward(m.data.Sinogram, m.truth)
	if photons == 0 {
		return m, nil
	}
	source := rand.NewPCG(seed, 0)
	for i, integral := range m.data.Sinogram {
		count := max(1, distuv.Poisson{Lambda: photons * math.Exp(-float64(integral)), Src: source}.Rand())
		m.data.Sinogram[i], m.data.Photons = float32(math.Log(photons/count)), append(m.data.Photons, float32(count))
	}
	return m, nil
}
