// Package rawsim simulates an instrument that scans an analytic phantom, and
// writes its folder of raw projections. It shares no geometry code with the reader.
package rawsim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

const (
	// maxSamples keeps a scan within 1 GB of memory.
	maxSamples = 1 << 27
	// mostIntegerCount leaves room below 16 bits for noise and gain.
	mostIntegerCount = 55000
	noiseFreeCount   = 50000
	darkShare        = 0.002
	fieldImages      = 8
)

// Instrument is a circular scanner with a flat detector.
type Instrument struct {
	AnglesDeg     []float64
	Rows, Columns int
	// PitchMM is measured at the detector.
	PitchMM    float64
	AxisColumn float64
	// RowOffset is how many rows below the middle the source faces the detector. AxisColumn holds there.
	RowOffset float64
	// RollDeg leans the top of the axis towards the first column.
	RollDeg float64
	// Both distances are 0 for a parallel beam.
	SourceToAxisMM, SourceToDetectorMM float64
	// Photons is the mean count with no sample; 0 adds no noise.
	Photons float64
	Seed    uint64
	// Flawed adds dead pixels, bright spots, a drifting beam and gains that the flat field does not show.
	Flawed bool
}

// Measurement is what an Instrument records.
type Measurement struct {
	Instrument
	Projections, Flats, Darks arrayfile.Array
}

// EvenAngles returns views from 0, the last one step short of rangeDeg.
func EvenAngles(views int, rangeDeg float64) []float64 {
	angles := make([]float64, views)
	for view := range angles {
		angles[view] = rangeDeg * float64(view) / float64(views)
	}
	return angles
}

// Validate reports an instrument that cannot be simulated.
func (in Instrument) Validate() error {
	orbit := geometry.Orbit{
		AnglesRad: in.AnglesDeg, Columns: in.Columns, PitchMM: in.PitchMM, AxisColumn: in.AxisColumn,
		SourceToAxisMM: in.SourceToAxisMM, SourceToDetectorMM: in.SourceToDetectorMM,
	}
	if err := orbit.Validate(); err != nil {
		return err
	}
	switch {
	case in.Rows < 1 || in.Rows > arrayfile.MaxSide || (len(in.AnglesDeg)+2*fieldImages)*in.Rows*in.Columns > maxSamples:
		return fmt.Errorf("a simulated scan has at least one row and at most %d samples", maxSamples)
	case !(math.Abs(in.RowOffset) <= arrayfile.MaxSide && math.Abs(in.RollDeg) <= 45):
		return errors.New("the central row must lie near the detector, and the roll within 45 degrees")
	case in.Photons != 0 && !(in.Photons >= 1 && in.Photons <= 1e15):
		return errors.New("the photons a ray must be 0, or from 1 to 1e15")
	}
	return nil
}

// Integral returns the phantom's line integral at a place on the detector. The first row has the largest z.
func (in Instrument) Integral(object phantom.Volume, angleDeg, row, column float64) float64 {
	const parallelMM = 1e4
	sin, cos := math.Sincos(angleDeg * math.Pi / 180)
	place := func(acrossMM, alongMM, zMM float64) [3]float64 {
		return [3]float64{acrossMM*cos - alongMM*sin, acrossMM*sin + alongMM*cos, zMM}
	}
	acrossMM, zMM := (column-in.AxisColumn)*in.PitchMM, (float64(in.Rows-1)/2+in.RowOffset-row)*in.PitchMM
	if in.RollDeg != 0 {
		lean, upright := math.Sincos(-in.RollDeg * math.Pi / 180)
		acrossMM, zMM = acrossMM*upright-zMM*lean, acrossMM*lean+zMM*upright
	}
	if in.SourceToAxisMM == 0 {
		return object.Integral(place(acrossMM, -parallelMM, zMM), place(acrossMM, parallelMM, zMM))
	}
	// The ray goes on past the detector, so that no distance cuts the phantom.
	const beyond = 3
	return object.Integral(place(0, -in.SourceToAxisMM, 0), place(beyond*acrossMM, beyond*in.SourceToDetectorMM-in.SourceToAxisMM, beyond*zMM))
}

// Measure scans the object. Each pixel averages a few rays.
func (in Instrument) Measure(ctx context.Context, object phantom.Volume) (Measurement, error) {
	if err := in.Validate(); err != nil {
		return Measurement{}, err
	}
	camera := in.newCamera()
	m := Measurement{Instrument: in, Projections: camera.stack(len(in.AnglesDeg)), Flats: camera.stack(fieldImages), Darks: camera.stack(fieldImages)}
	for range fieldImages {
		m.Darks.Values = camera.expose(m.Darks.Values, func(int) float64 { return 0 })
		m.Flats.Values = camera.expose(m.Flats.Values, func(int) float64 { return 1 })
	}
	for view, angleDeg := range in.AnglesDeg {
		if err := ctx.Err(); err != nil {
			return Measurement{}, err
		}
		m.Projections.Values = camera.expose(m.Projections.Values, func(pixel int) float64 {
			const rays = 3
			row, column, integral := float64(pixel/in.Columns), float64(pixel%in.Columns), 0.0
			for ray := range rays {
				across, down := (float64(ray)+0.5)/rays-0.5, (float64((ray+1)%rays)+0.5)/rays-0.5
				if in.SourceToAxisMM == 0 {
					down = 0
				}
				integral += in.Integral(object, angleDeg, row+down, column+across) / rays
			}
			return camera.withFlaws(math.Exp(-integral), view, pixel)
		})
	}
	return m, nil
}

// camera holds each pixel's response.
type camera struct {
	Instrument
	random          *rand.Rand
	count           float64
	gain, laterGain []float64
}

func (in Instrument) newCamera() *camera {
	const gainSpread, laterSpread, deadShare = 0.02, 0.01, 0.01
	c := &camera{Instrument: in, random: rand.New(rand.NewPCG(in.Seed, 1)), count: in.Photons}
	if in.Photons == 0 {
		c.count = noiseFreeCount
	}
	for pixel := range in.Rows * in.Columns {
		across := float64(pixel%in.Columns)/float64(in.Columns) - 0.5
		gain := (1 - 0.4*across*across) * (1 + gainSpread*c.random.NormFloat64())
		if isDead := c.random.Float64() < deadShare; isDead && in.Flawed {
			gain = 0
		}
		c.gain, c.laterGain = append(c.gain, gain), append(c.laterGain, 1+laterSpread*c.random.NormFloat64())
	}
	return c
}

func (c *camera) stack(pages int) arrayfile.Array {
	return arrayfile.Array{
		Shape:  arrayfile.Shape{Pages: pages, Rows: c.Rows, Columns: c.Columns},
		Values: make([]float32, 0, pages*c.Rows*c.Columns), Counts: c.Photons > 0 && c.Photons <= mostIntegerCount,
	}
}

func (c *camera) withFlaws(transmitted float64, view, pixel int) float64 {
	const drift, spotShare = 0.05, 0.002
	if !c.Flawed {
		return transmitted
	}
	if c.random.Float64() < spotShare {
		transmitted += 0.2 + c.random.Float64()
	}
	return transmitted * c.laterGain[pixel] * (1 - drift + drift*math.Cos(float64(view)/7))
}

func (c *camera) expose(values []float32, transmitted func(pixel int) float64) []float32 {
	dark := math.Round(darkShare * c.count)
	for pixel, gain := range c.gain {
		count := c.count * gain * transmitted(pixel)
		if c.Photons > 0 && count > 0 {
			count = distuv.Poisson{Lambda: count, Src: c.random}.Rand()
		}
		values = append(values, float32(dark+count))
	}
	return values
}
