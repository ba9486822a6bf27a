package rawscan

import (
	"math"
	"slices"
)

// sinogram is one detector row in every view.
type sinogram struct {
	values         []float32
	views, columns int
}

func (s sinogram) view(index int) []float32 { return s.values[index*s.columns:][:s.columns] }

// scale is the size of a sinogram's line integrals, which thresholds follow.
type scale struct {
	// peak is nearly the largest value, and noise the deviation of a typical one.
	peak, noise float32
	// airNoise is the deviation at 0 of noise that grows as that of counts does.
	airNoise float32
}

// unit is 1 for measured line integrals, and more for those in units of their own.
func (s scale) unit() float32 { return max(1, s.peak/8) }

// measureScale samples the sinogram, which must be finite.
func (s sinogram) measureScale() scale {
	const samples = 4096
	var values, bends []float32
	// An odd stride does not stay in a few columns.
	for i := s.columns; i < len(s.values)-s.columns; i += len(s.values)/samples | 1 {
		values = append(values, s.values[i])
		bends = append(bends, s.values[i-s.columns]-2*s.values[i]+s.values[i+s.columns])
	}
	size := scale{peak: quantile(slices.Clone(values), 0.995), noise: deviation(slices.Clone(bends)) / float32(math.Sqrt(6))}
	for i, value := range values {
		values[i] = bends[i] / size.growth(value)
	}
	size.airNoise = deviation(values) / float32(math.Sqrt(6))
	return size
}

func (s scale) growth(integral float32) float32 {
	return float32(math.Exp(float64(integral / s.unit() / 2)))
}

// quantile reorders values. It is 0 if there are none.
func quantile(values []float32, share float64) float32 {
	if len(values) == 0 {
		return 0
	}
	place := share * float64(len(values)-1)
	settleRank(values, int(place))
	below, above := values[int(place)], values[int(math.Ceil(place)):]
	settleRank(above, 0)
	return below + float32(place-math.Floor(place))*(above[0]-below)
}

// settleRank puts in its place the value that sorting would, with the lesser ones before it.
func settleRank(values []float32, rank int) {
	const fewValues = 12
	for len(values) > fewValues {
		pivot, lesser := values[len(values)/2], 0
		if math.IsNaN(float64(pivot)) {
			break
		}
		// Swapping every time spares a branch that no CPU could predict. Not-a-number sorts first.
		for i, value := range values {
			values[i], values[lesser] = values[lesser], value
			lesser += asInt(!(value >= pivot))
		}
		if rank < lesser {
			values = values[:lesser]
			continue
		}
		equal := lesser
		for i := lesser; i < len(values); i++ {
			value := values[i]
			values[i], values[equal] = values[equal], value
			equal += asInt(value <= pivot)
		}
		if rank < equal {
			return
		}
		values, rank = values[equal:], rank-equal
	}
	slices.Sort(values)
}

func asInt(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// median reorders values.
func median(values []float32) float32 { return quantile(values, 0.5) }

func medianOfFive(a, b, c, d, e float32) float32 {
	low, high := max(min(a, b), min(d, e)), min(max(a, b), max(d, e))
	return max(min(low, high), min(max(low, high), c))
}

// deviation estimates the standard deviation of values about 0, whatever their outliers. It overwrites them.
func deviation(values []float32) float32 {
	const medianOfNormal = 0.6745
	for i, value := range values {
		values[i] = abs(value)
	}
	return median(values) / medianOfNormal
}

func mean(values []float32) float32 {
	var sum float64
	for _, value := range values {
		sum += float64(value)
	}
	return float32(sum / float64(len(values)))
}

func abs(value float32) float32 { return math.Float32frombits(math.Float32bits(value) &^ (1 << 31)) }

func isFinite(value float32) bool { return abs(value) <= math.MaxFloat32 }
