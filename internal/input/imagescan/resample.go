package imagescan

import "math"

// axis is a row of pixels, or a column.
type axis struct {
	count int
	// firstMM is the centre of the first pixel.
	firstMM, stepMM float64
}

// taps is the weights of the source pixels from first on.
type taps struct {
	first   int
	weights []float32
}

// tapsOnto interpolates linearly, with a triangle that widens to average when
// the new pixels are larger. Pixels that coincide are copied exactly, and all
// beyond the source's edge is air.
func (source axis) tapsOnto(target axis) []taps {
	step := target.stepMM / source.stepMM
	reach := max(step, 1)
	all := make([]taps, target.count)
	for i := range all {
		centre := (target.firstMM-source.firstMM)/source.stepMM + float64(i)*step
		if nearest := math.Round(centre); math.Abs(centre-nearest) < snap*min(step, 1) {
			centre = nearest
		}
		covered := (min(centre+step/2, float64(source.count)-0.5) - max(centre-step/2, -0.5)) / step
		if covered < snap*min(1/step, 1) {
			continue
		}
		first, last := int(max(math.Floor(centre-reach)+1, 0)), int(min(math.Ceil(centre+reach), float64(source.count)))-1
		weight := func(index int) float64 { return 1 - math.Abs(float64(index)-centre)/reach }
		var sum float64
		for index := first; index <= last; index++ {
			sum += weight(index)
		}
		all[i].first = first
		for index := first; index <= last; index++ {
			all[i].weights = append(all[i].weights, float32(covered*weight(index)/sum))
		}
	}
	return all
}

// resample returns an image with a pixel for each pair of taps.
func resample(source []float32, columns int, across, down []taps) []float32 {
	image := make([]float32, len(across)*len(down))
	blended := make([]float32, columns)
	for row, vertical := range down {
		clear(blended)
		for i, weight := range vertical.weights {
			for column, value := range source[(vertical.first+i)*columns:][:columns] {
				blended[column] += weight * value
			}
		}
		line := image[row*len(across):][:len(across)]
		for column, horizontal := range across {
			var sum float32
			for i, weight := range horizontal.weights {
				sum += weight * blended[horizontal.first+i]
			}
			line[column] = sum
		}
	}
	return image
}
