package recon

import (
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/geometry"
)

const (
	// tvPerNoise times the noise that back projection brings into a pixel lay
	// beside the least error in sweeps from 30 to 1,000 views.
	tvPerNoise = 1.3
	// leastNoise, in typical values times pixels, stands for what square pixels
	// cannot model, so that exact data is regularised too.
	leastNoise = 0.15
	// normalPerMedian turns a median absolute value into a standard deviation.
	normalPerMedian = 1.4826
)

// automaticWeight takes the noise of the sinogram in typical values times pixels.
func automaticWeight(prior Prior, noise float64, grid geometry.Grid, views int) float64 {
	noise = math.Hypot(noise, leastNoise)
	if prior == TV {
		return tvPerNoise * noise * math.Sqrt(float64(views))
	}
	return kn["mu"] * noise * noise
}

// noiseVariance estimates the mean variance of the samples. Second differences
// between views cancel the object, a median over each tile ignores the edges
// that they leave, and the mean over tiles follows noise that grows with depth.
func noiseVariance(sinogram []float32, columns int) float64 {
	const tile, secondDifferenceVariance = 16, 6
	views := len(sinogram) / columns
	var sum, count float64
	var acrossViews, acrossBoth []float32
	for top := 1; top < views-1; top += tile {
		for left := 1; left < columns-1; left += tile {
			acrossViews, acrossBoth = acrossViews[:0], acrossBoth[:0]
			for view := top; view < min(top+tile, views-1); view++ {
				bend := func(column int) float32 {
					i := view*columns + column
					return sinogram[i-columns] - 2*sinogram[i] + sinogram[i+columns]
				}
				for column := left; column < min(left+tile, columns-1); column++ {
					acrossViews = append(acrossViews, bend(column))
					acrossBoth = append(acrossBoth, bend(column-1)-2*bend(column)+bend(column+1))
				}
			}
			one, two := medianVariance(acrossViews)/secondDifferenceVariance, medianVariance(acrossBoth)/(secondDifferenceVariance*secondDifferenceVariance)
			sum += min(one*kn["one"], two*kn["two"]) * float64(len(acrossViews))
			count += float64(len(acrossViews))
		}
	}
	return sum / max(count, 1)
}

func medianVariance(values []float32) float64 {
	for i, value := range values {
		values[i] = max(value, -value)
	}
	slices.Sort(values)
	deviation := normalPerMedian * float64(values[len(values)/2])
	return deviation * deviation
}

// blockMeans appends the positive means of about 64 by 64 blocks, which are calm enough to rank.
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
			if sum > 0 {
				means = append(means, sum/float64(block*block))
			}
		}
	}
	return means
}

// typicalValue returns the value below which half of the object's mass lies.
// In a body that is soft tissue. It is 0 when there is no object.
func typicalValue(means []float64) float64 {
	slices.Sort(means)
	var rest float64
	for _, mean := range means {
		rest += mean / 2
	}
	for _, mean := range means {
		if rest -= mean; rest <= 0 {
			return mean
		}
	}
	return 0
}
