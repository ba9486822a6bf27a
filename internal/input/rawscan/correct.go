package rawscan

import (
	"fmt"
	"math"
	"slices"
)

// The corrections, by their names in the skip-corrections setting.
const (
	correctFlat        = "flat"
	correctDark        = "dark"
	correctNaN         = "nan"
	correctNonPositive = "non-positive"
	correctDeadPixels  = "dead-pixels"
	correctDrift       = "drift"
	correctSpots       = "spots"
	correctRings       = "rings"
	correctHardening   = "beam-hardening"
	correctTruncation  = "truncation"
)

// corrector turns a detector row into line integrals.
type corrector struct {
	values string
	// airLevel stands in for a flat field where there is none.
	airLevel float32
	// hardening is the weight of a line integral's square that is added to it.
	hardening float32
	// drift has a level for each view. If it is nil, each row finds its own.
	drift   []float32
	skipped []string
	// axisColumn is NaN while it is unknown.
	axisColumn float64
}

// correctedRow is the line integrals of a row.
type correctedRow struct {
	sinogram
	// beam is the count of each column with no sample, or nil for line integrals.
	beam      []float32
	hasAir    bool
	hardening float32
	// isUnlit marks a row that the beam misses, whose line integrals are all 0.
	isUnlit bool
}

// blankViewError is a view in which a row has no usable value.
type blankViewError struct{ place int }

func (e blankViewError) Error() string { return fmt.Sprintf("view %d is blank", e.place) }

func (c corrector) does(correction string) bool { return !slices.Contains(c.skipped, correction) }

// correct overwrites the row.
func (c corrector) correct(row detectorRow) (correctedRow, error) {
	result := correctedRow{sinogram: row.sinogram}
	dead := make([]bool, row.columns)
	if c.values != lineIntegrals {
		var dark []float32
		if result.beam, dark, result.isUnlit = c.fields(row); result.isUnlit {
			clear(row.values)
			return result, nil
		}
		row.takeLogarithm(result.beam, dark)
		markUnresponsive(dead, result.beam)
	}
	if c.does(correctDeadPixels) {
		row.markAlwaysMissing(dead)
		row.fillColumns(dead)
	}
	if err := row.fillMissing(c.does(correctNaN), c.does(correctNonPositive)); err != nil {
		return result, err
	}
	size := row.measureScale()
	if c.does(correctDeadPixels) {
		row.fillColumns(row.erraticColumns(size, c.axisColumn))
	}
	if c.does(correctDrift) {
		levels := c.drift
		if levels == nil {
			levels = row.airLevels(size)
		}
		row.subtractLevels(levels)
		result.hasAir = levels != nil
	}
	if c.does(correctSpots) {
		row.removeSpots(size)
	}
	if c.does(correctRings) {
		row.removeStripes(size, c.axisColumn)
	}
	for i := 0; c.hardening != 0 && i < len(row.values); i++ {
		row.values[i] += c.hardening * row.values[i] * max(row.values[i], 0)
	}
	result.hardening = c.hardening
	return result, nil
}

// fields returns each column's count above its dark level with no sample, and that level.
func (c corrector) fields(row detectorRow) (beam, dark []float32, isUnlit bool) {
	beam, dark = make([]float32, row.columns), make([]float32, row.columns)
	if row.darks.views > 0 && c.does(correctDark) {
		dark = row.darks.combined()
	}
	if row.flats.views == 0 {
		for column := range beam {
			beam[column] = c.airLevel
		}
		return beam, dark, false
	}
	for column, flat := range row.flats.combined() {
		if beam[column] = flat - dark[column]; !isFinite(beam[column]) {
			beam[column] = 0
		}
	}
	isUnlit = isNoise(beam)
	if !c.does(correctFlat) {
		level := median(slices.Clone(beam))
		for column := range beam {
			beam[column] = level
		}
	}
	return beam, dark, isUnlit
}

// isNoise reports a flat field that hardly rises above the dark one.
func isNoise(beam []float32) bool {
	steps := make([]float32, len(beam)-1)
	for i := range steps {
		steps[i] = beam[i+1] - beam[i]
	}
	return quantile(slices.Clone(beam), 0.9) <= 2*deviation(steps)
}

// combined averages the middle half of each column's values, which leaves out bright spots.
func (s sinogram) combined() []float32 {
	result := make([]float32, s.columns)
	values := make([]float32, 0, s.views)
	for column := range result {
		values = values[:0]
		for view := range s.views {
			if value := s.values[view*s.columns+column]; isFinite(value) {
				values = append(values, value)
			}
		}
		slices.Sort(values)
		trim := (len(values) + 1) / 4
		result[column] = mean(values[trim : len(values)-trim])
	}
	return result
}

// takeLogarithm leaves +Inf where nothing was transmitted, and NaN where nothing was measured.
func (s sinogram) takeLogarithm(beam, dark []float32) {
	for view := range s.views {
		line := s.view(view)
		for column, count := range line {
			switch signal := count - dark[column]; {
			case !isFinite(signal) || !(beam[column] > 0):
				line[column] = notMeasured
			case signal <= 0:
				line[column] = opaque
			default:
				line[column] = float32(math.Log(float64(beam[column]) / float64(signal)))
			}
		}
	}
}

// photons returns the counts that the corrected line integrals stand for.
func (r correctedRow) photons() []float32 {
	// The bounds are relative, because a flat field may have been scaled.
	level := max(quantile(slices.Clone(r.beam), 0.9), 1e-6)
	least, most := min(1e-6*level, 1e24), min(10*level, 1e30)
	photons := make([]float32, len(r.values))
	for i, integral := range r.values {
		// The correction of hardening raised the integral, and its noise by this gain.
		gain := float32(1)
		if r.hardening != 0 && integral > 0 {
			gain = float32(math.Sqrt(float64(1 + 4*r.hardening*integral)))
			integral *= 2 / (1 + gain)
		}
		photons[i] = max(min(r.beam[i%r.columns]*float32(math.Exp(-float64(max(integral, -10))))/(gain*gain), most), least)
	}
	return photons
}
