package geometry

import (
	"errors"
	"math"
	"slices"
)

// OrbitRebinner maps an orbit's sinograms to parallel views over half a turn.
// Opposed rays are averaged, so a full turn far off centre is stitched. Parallel
// views keep their angles; a fan is interpolated. It is safe for concurrent use.
type OrbitRebinner struct {
	orbit  Orbit
	circle *viewCircle
	grid   Grid
	beam   Parallel
	// rays has one entry for each column of the beam, and first:end are on the detector.
	rays       []orbitRay
	first, end int
}

// orbitRay says where the detector measures one column of the beam.
type orbitRay struct {
	firstTap int
	taps     []float32
	nearest  int
	fanRad   float64
	// weight is 0 off the detector and fades towards its edges, which hides the seam of a stitch.
	weight float32
}

// NewOrbitRebinner prepares a beam that has the grid's pitch and sees all of
// its corners. A positive maxViews thins the beam's views evenly.
func NewOrbitRebinner(orbit Orbit, grid Grid, maxViews int) (*OrbitRebinner, error) {
	if err := errors.Join(orbit.Validate(), grid.Validate()); err != nil {
		return nil, err
	}
	r := &OrbitRebinner{orbit: orbit, grid: grid, beam: Covering(grid, 0)}
	r.circle = newViewCircle(orbit.AnglesRad, 2*math.Pi, orbit.sameAngleRad())
	r.placeRays()
	if orbit.isFan() {
		r.beam.AnglesRad = r.fanAngles()
	} else {
		r.beam.AnglesRad = r.foldedAngles()
	}
	if r.beam.Views() < 2 {
		return nil, errors.New("the views are too few or too close together to give two whole parallel views")
	}
	if maxViews > 0 {
		r.beam.AnglesRad = spread(r.beam.AnglesRad, maxViews)
	}
	return r, r.beam.Validate()
}

// Beam returns the geometry of the rebinned sinograms.
func (r *OrbitRebinner) Beam() Parallel { return r.beam }

func (r *OrbitRebinner) placeRays() {
	const fadeColumns = 32
	o := r.orbit
	last := float64(o.Columns - 1)
	fade := min(fadeColumns, o.AxisColumn+0.5, last-o.AxisColumn+0.5)
	r.rays = make([]orbitRay, r.beam.Columns)
	r.first = len(r.rays)
	for i := range r.rays {
		column := o.columnAt((float64(i) - r.beam.AxisColumn) * r.beam.PitchMM)
		inside := min(column, last-column) + 0.5
		if !(inside > 0) {
			continue
		}
		r.first, r.end = min(r.first, i), i+1
		ray := orbitRay{nearest: int(math.Round(column)), fanRad: o.fanAngle(column), weight: float32(min(inside/fade, 1))}
		ray.firstTap, ray.taps = windowedSinc(column, max(r.beam.PitchMM/o.PitchAtAxisMM(), 1), o.Columns)
		r.rays[i] = ray
	}
}

// windowedSinc returns Lanczos weights that sample a row of count columns at a
// place, stretched to average over width columns.
func windowedSinc(place, width float64, count int) (first int, taps []float32) {
	const lobes, rounding = 3, 1e-3
	if math.Abs(place-math.Round(place)) < rounding && width < 1+rounding {
		return int(math.Round(place)), []float32{1}
	}
	first = int(max(math.Ceil(place-lobes*width), 0))
	last := int(min(math.Floor(place+lobes*width), float64(count-1)))
	var total float32
	for column := first; column <= last; column++ {
		weight := 1.0
		if x := math.Pi * (float64(column) - place) / width; x != 0 {
			weight = lobes * math.Sin(x) * math.Sin(x/lobes) / (x * x)
		}
		taps = append(taps, float32(weight))
		total += float32(weight)
	}
	for i := range taps {
		taps[i] /= total
	}
	return first, taps
}

// foldedAngles returns the distinct directions of parallel views.
func (r *OrbitRebinner) foldedAngles() []float64 {
	half := newViewCircle(r.orbit.AnglesRad, math.Pi, r.circle.sameRad)
	even := Covering(r.grid, len(half.angles)).AnglesRad
	if slices.EqualFunc(half.angles, even, func(a, b float64) bool { return math.Abs(a-b) < half.sameRad/2 }) {
		return even
	}
	if first, _, gap := half.ends(); gap > half.widestRad {
		return startingAt(half.angles, first)
	}
	return half.angles
}

// fanAngles returns even directions, as dense as the views, without those
// whose rays were not all measured.
func (r *OrbitRebinner) fanAngles() []float64 {
	const symmetries, rounding = 4, 0.01
	coveredRad := 0.0
	for i := range r.circle.angles {
		if gap := r.circle.gapAfter(i); gap <= r.circle.widestRad {
			coveredRad += gap
		} else {
			coveredRad += r.circle.stepRad
		}
	}
	views := min(float64(len(r.circle.angles))*math.Pi/coveredRad, MaxViews)
	var whole []float64
	afterGap, wasWhole := 0, true
	for _, angle := range Covering(r.grid, symmetries*int(math.Ceil(views/symmetries-rounding))).AnglesRad {
		isWhole := r.isWhole(angle)
		if isWhole && !wasWhole {
			afterGap = len(whole)
		}
		if wasWhole = isWhole; isWhole {
			whole = append(whole, angle)
		}
	}
	return startingAt(whole, afterGap)
}

// startingAt keeps a limited range of directions in one rising run.
func startingAt(angles []float64, first int) []float64 {
	turned := slices.Clone(angles[first:])
	for _, angle := range angles[:first] {
		turned = append(turned, angle+math.Pi)
	}
	return turned
}

// isWhole reports whether the lines of a direction were measured, from one
// side or the other, as far out as both sides reach.
func (r *OrbitRebinner) isWhole(angle float64) bool {
	for i := r.first; i < r.end; i++ {
		ray := r.rays[i]
		if r.rays[len(r.rays)-1-i].weight > 0 &&
			!r.circle.locate(angle+ray.fanRad).covered && !r.circle.locate(angle+math.Pi-ray.fanRad).covered {
			return false
		}
	}
	return true
}

// Sinogram rebins line integrals. Lines that miss the detector are air, unless
// extend is set, which continues a sample that is wider than the detector.
func (r *OrbitRebinner) Sinogram(measured []float32, extend bool) []float32 {
	sinogram, spans := r.rebin(measured, false)
	if extend {
		cutViews{r.beam, sinogram, spans}.extend(float64(r.grid.Size) / 2)
	}
	return sinogram
}

// Photons rebins counts. A line that misses the detector counts as much as the nearest that meets it.
func (r *OrbitRebinner) Photons(measured []float32) []float32 {
	photons, spans := r.rebin(measured, true)
	for view, span := range spans {
		row := photons[view*r.beam.Columns:][:r.beam.Columns]
		for column := range row {
			row[column] = row[max(min(column, span.last), span.first)]
		}
	}
	return photons
}

// measuredSpan is the first and last column of a view that the detector saw.
type measuredSpan struct{ first, last int }

func (r *OrbitRebinner) rebin(measured []float32, areCounts bool) ([]float32, []measuredSpan) {
	rows := r.circle.merged(measured, r.orbit.Columns)
	for i, row := range rows {
		rows[i] = r.resampleRow(row, areCounts)
	}
	sinogram := make([]float32, r.beam.Samples())
	spans := make([]measuredSpan, r.beam.Views())
	for view, angle := range r.beam.AnglesRad {
		spans[view] = r.blendView(sinogram[view*r.beam.Columns:][:r.beam.Columns], rows, angle, areCounts)
	}
	return sinogram, spans
}

func (r *OrbitRebinner) resampleRow(row []float32, areCounts bool) []float32 {
	resampled := make([]float32, len(r.rays))
	for i := r.first; i < r.end; i++ {
		ray := &r.rays[i]
		if areCounts {
			resampled[i] = row[ray.nearest]
			continue
		}
		var sum float32
		for tap, value := range row[ray.firstTap:][:len(ray.taps)] {
			sum += ray.taps[tap] * value
		}
		resampled[i] = sum
	}
	return resampled
}

// blendView averages each line's ray and the opposed one. Their counts add.
func (r *OrbitRebinner) blendView(view []float32, rows [][]float32, angle float64, areCounts bool) measuredSpan {
	span := measuredSpan{first: len(view) / 2, last: len(view) / 2}
	direct, opposed := r.circle.locate(angle), r.circle.locate(angle+math.Pi)
	isFan := r.orbit.isFan()
	for column := range view {
		mirrored := len(view) - 1 - column
		weight, opposedWeight := r.rays[column].weight, r.rays[mirrored].weight
		if isFan && weight+opposedWeight > 0 {
			direct = r.circle.locate(angle + r.rays[column].fanRad)
			opposed = r.circle.locate(angle + math.Pi + r.rays[mirrored].fanRad)
		}
		// Interpolation blurs, so beside a measured parallel ray it only fills in.
		switch {
		case !direct.covered && !opposed.covered:
			continue
		case !direct.covered:
			weight = 0
		case !opposed.covered:
			opposedWeight = 0
		case !isFan && !opposed.exact:
			opposedWeight *= 1 - weight
		case !isFan && !direct.exact:
			weight *= 1 - opposedWeight
		}
		divisor := weight + opposedWeight
		if divisor == 0 {
			continue
		}
		if areCounts {
			divisor = max(weight, opposedWeight)
		}
		view[column] = (weight*direct.valueIn(rows, column) + opposedWeight*opposed.valueIn(rows, mirrored)) / divisor
		span.first, span.last = min(span.first, column), max(span.last, column)
	}
	return span
}
