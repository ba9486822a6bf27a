package recon

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/projector"
	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

// backProjection is filtered back projection with a Hann window. It widens
// the detector with zeros to the grid's corners, where the filtered views
// still have the tails that make air come out as zero.
type backProjection struct {
	columns, firstColumn int
	shares               []float64
	filter               viewFilter
	// interpolator is nil if a Fourier projector takes its place.
	interpolator *projector.Interpolator

	back    func(image, sinogram []float32)
	wide    []float32
	scratch filterScratch
}

func newBackProjection(grid geometry.Grid, beam geometry.Parallel, usesFourier bool) (f *backProjection, err error) {
	reach := float64(grid.Size) / math.Sqrt2
	before := max(0, int(math.Ceil(reach-beam.AxisColumn)))
	wide := beam
	wide.AxisColumn += float64(before)
	wide.Columns = max(before+beam.Columns, int(math.Ceil(wide.AxisColumn+reach))+1)
	f = &backProjection{columns: beam.Columns, firstColumn: before, shares: viewShares(beam.AnglesRad)}
	least := 2 * max(before+beam.Columns, wide.Columns-before)
	// Linear interpolation blurs by two boxes, and the Fourier projector's pixels by one.
	length, window := kernel.TransformLength(least), func(frequency float64) float64 { return hann(frequency) * sinc(frequency) }
	if !usesFourier {
		length, window = powerOfTwoFrom(least), hann
		f.interpolator, err = projector.NewInterpolator(grid, wide)
	}
	ramp := rampSpectrum(length)
	f.filter = newViewFilter(wide.Columns, length, func(frequency float64) float64 {
		return real(ramp[int(math.Round(frequency*float64(length)))]) * window(frequency)
	})
	return f, err
}

// rampSpectrum transforms the ramp's samples in space, which gets the lowest
// frequencies right (Kak and Slaney, Principles of Computerized Tomographic
// Imaging, section 3.3.3).
func rampSpectrum(length int) []complex128 {
	taps := make([]float64, length)
	taps[0] = 0.25
	for i := 1; i < length; i += 2 {
		distance := float64(min(i, length-i))
		taps[i] = -1 / (math.Pi * math.Pi * distance * distance)
	}
	return fourier.NewFFT(length).Coefficients(nil, taps)
}

// clone shares the scratch memory of k, if that is the Fourier projector that it needs.
func (f *backProjection) clone(k operator, threads int) *backProjection {
	clone := *f
	clone.wide, clone.scratch = kernel.Floats(len(f.shares)*f.filter.columns), make(filterScratch, threads)
	if fourier, ok := k.(*projector.Fourier); ok {
		clone.back = fourier.Window(-f.firstColumn, f.filter.columns).Back
	} else {
		clone.back = f.interpolator.Clone(threads).Back
	}
	return &clone
}

// reconstruct sets image to attenuation per pixel.
func (f *backProjection) reconstruct(image, sinogram []float32) {
	clear(f.wide)
	for view, share := range f.shares {
		kernel.Active.Scale(f.wide[view*f.filter.columns+f.firstColumn:][:f.columns], float32(share), sinogram[view*f.columns:])
	}
	f.filter.apply(f.wide, f.scratch)
	f.back(image, f.wide)
}
