package imagescan

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestExpansionMatchesThePoissonDistribution(t *testing.T) {
	for _, mean := range []float64{leastExpandedMean, 150.5, 1e3, 1e5} {
		var worst float64
		for z := -6.0; z < 6; z += 0.05 {
			count := math.Round(mean + z*math.Sqrt(mean))
			low, high := -8.0, 8.0
			for range 50 {
				if middle := (low + high) / 2; poissonQuantile(mean, middle) < count+1 {
					low = middle
				} else {
					high = middle
				}
			}
			worst = max(worst, math.Abs(distuv.UnitNormal.CDF(low)-distuv.Poisson{Lambda: mean}.CDF(count)))
		}
		if worst > 1e-5 {
			t.Errorf("mean %g: a cumulative probability is off by %g", mean, worst)
		}
	}
}

func TestCountsHavePoissonMoments(t *testing.T) {
	const samples, incident = 100_001, 1e5
	for _, mean := range []float64{9, 70, 110, 2500, incident} {
		sinogram := slices.Repeat([]float32{float32(math.Log(incident / mean))}, samples)
		counts, wide := make([]float32, samples), make([]float64, samples)
		addNoise(sinogram, counts, incident, noiseSource(1, 2))
		for i, count := range counts {
			wide[i] = float64(count)
			if want := math.Log(incident / wide[i]); math.Abs(float64(sinogram[i])-want) > 1e-6 {
				t.Fatalf("%g counts gave the integral %g, want %g", count, sinogram[i], want)
			}
		}
		gotMean, variance := stat.MeanVariance(wide, nil)
		correlation := stat.Correlation(wide[1:], wide[:samples-1], nil)
		if math.Abs(gotMean-mean) > 4*math.Sqrt(mean/samples) || math.Abs(variance/mean-1) > 0.02 || math.Abs(correlation) > 0.015 {
			t.Errorf("mean %g: got mean %g, variance %g, correlation %g", mean, gotMean, variance, correlation)
		}
	}
}

func TestStarvedRaysStayFinite(t *testing.T) {
	sinogram := []float32{50, 1e4, math.MaxFloat32}
	addNoise(sinogram, nil, 100, noiseSource(0, 0))
	for _, integral := range sinogram {
		if integral != float32(math.Log(100/leastCount)) {
			t.Errorf("a ray without photons gave %g", integral)
		}
	}
}

func TestTransmissionIsTheExponential(t *testing.T) {
	for integral := -0.5; integral < 20; integral += 0.0007 {
		if ratio := transmission(integral) / math.Exp(-integral); math.Abs(ratio-1) > 1e-8 {
			t.Fatalf("exp(-%g) is off by a factor of %v", integral, ratio)
		}
	}
}
