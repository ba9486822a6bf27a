package recon

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// normalPerMedian turns a median absolute value into a standard deviation.
const normalPerMedian = 1.4826

// noiseVariance estimates the variance of the rays through the object. Second
// differences cancel the object, a median over each tile ignores the edges
// that they leave, and the tiles count by their attenuation, so that air and
// padding do not.
func noiseVariance(sinogram []float32, columns int) float64 {
	const tile, tilesEachWay, secondDifferenceVariance, manyViews = 16, 32, 6, 256
	views := len(sinogram) / columns
	// Rebinning and blur make neighbours share their noise, so the differences
	// skip a column. Where views lie close, they also pool blocks of 2 by 2,
	// which counts shared noise at the strength that reaches the image.
	const columnLag = 2
	viewLag, sample := 1, func(i int) float32 { return sinogram[i] }
	if views >= manyViews {
		viewLag, sample = 2, func(i int) float32 {
			return (sinogram[i] + sinogram[i+1] + sinogram[i+columns] + sinogram[i+columns+1]) / 2
		}
	}
	bend := func(i int) float32 { return sample(i-viewLag*columns) - 2*sample(i) + sample(i+viewLag*columns) }
	endView, endColumn := views-viewLag-1, columns-columnLag-1
	var sum, mass float64
	var alongViews, alongBoth []float32
	for top := viewLag; top < endView; top += max(tile, views/tilesEachWay) {
		for left := columnLag; left < endColumn; left += max(tile, columns/tilesEachWay) {
			alongViews, alongBoth = alongViews[:0], alongBoth[:0]
			var tileMass float64
			for view := top; view < min(top+tile, endView); view++ {
				for i := view*columns + left; i < view*columns+min(left+tile, endColumn); i++ {
					alongViews = append(alongViews, bend(i))
					alongBoth = append(alongBoth, bend(i-columnLag)-2*bend(i)+bend(i+columnLag))
					tileMass += math.Abs(float64(sinogram[i]))
				}
			}
			// What is left of the object only adds to either estimate.
			variance := min(medianVariance(alongViews), medianVariance(alongBoth)/secondDifferenceVariance) / secondDifferenceVariance
			sum, mass = sum+tileMass*variance, mass+tileMass
		}
	}
	if mass == 0 {
		return 0
	}
	return sum / mass
}

func medianVariance(values []float32) float64 {
	for i, value := range values {
		values[i] = max(value, -value)
	}
	slices.Sort(values)
	deviation := normalPerMedian * float64(values[len(values)/2])
	return deviation * deviation
}

// blockMeans appends the means of about 64 by 64 blocks, which are calm enough to rank.
func blockMeans(means []float64, image []float32, size int) []float64 {
	block := max(1, size/64)
	for top := 0; top+block <= size; top += block {
		for left := 0; left+block <= size; left += block {
			var sum float64
			for row := top; row < top+block; row++ {
				for _, value := range image[row*size+left:][:block] {
					sum += float64(value)
				}
			}
			means = append(means, sum/float64(block*block))
		}
	}
	return means
}

// typicalValue returns the value below which half of the object's mass lies.
// In a body that is soft tissue. It is 0 when there is no object. The streaks of
// few views can outweigh a small object; discounting cancels the bright against the dark.
func typicalValue(means []float64, discountsStreaks bool) float64 {
	// An air level that is too low is dark too, and must not cancel everything.
	const mostDiscounted = 0.9
	slices.Sort(means)
	dark, _ := slices.BinarySearch(means, math.SmallestNonzeroFloat64)
	var rest float64
	for _, mean := range means[dark:] {
		rest += mean / 2
	}
	if discountsStreaks {
		rest += min(-floats.Sum(means[:dark])/2, mostDiscounted*rest)
	}
	for _, mean := range means[dark:] {
		if rest -= mean; rest <= 0 {
			return mean
		}
	}
	return 0
}
