package imagescan

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// leastCount stands for a count of zero, whose logarithm would be infinite.
	leastCount = 0.5
	// From this mean on, the expansion in poisson is off by less than 1e-5 in any cumulative probability.
	leastExpandedMean = 100
)

// noiseSource gives each slice its own stream, so that the order of reading does not matter.
func noiseSource(seed uint64, slice int) *rand.Rand {
	order := binary.LittleEndian
	key := sha256.Sum256(order.AppendUint64(order.AppendUint64(nil, seed), uint64(slice)))
	return rand.New(rand.NewPCG(order.Uint64(key[:]), order.Uint64(key[8:])))
}

// addNoise replaces each line integral by the one that a photon counter would
// measure. It stores the counts too, unless counts is nil.
func addNoise(sinogram, counts []float32, incident float64, random *rand.Rand) {
	// Each step has a loop of its own, in which the CPU can overlap the samples.
	var means, photons [256]float64
	for start := 0; start < len(sinogram); start += len(means) {
		integrals := sinogram[start:min(start+len(means), len(sinogram))]
		for i, integral := range integrals {
			means[i] = incident * transmission(float64(integral))
		}
		for i := range integrals {
			photons[i] = poisson(means[i], random)
		}
		for i, integral := range integrals {
			// log(mean/count) is 2 artanh(s), whose series is exact in a float32 while s is small.
			if s := (means[i] - photons[i]) / (means[i] + photons[i]); math.Abs(s) < 0.1 {
				integrals[i] = float32(float64(integral) + s*(2+s*s*(2.0/3+s*s*(2.0/5))))
			} else {
				integrals[i] = float32(math.Log(incident / photons[i]))
			}
			if counts != nil {
				counts[start+i] = float32(photons[i])
			}
		}
	}
}

const stepsPerUnit = 64

var transmissionSteps = func() (steps [16 * stepsPerUnit]float64) {
	for i := range steps {
		steps[i] = math.Exp(-float64(i) / stepsPerUnit)
	}
	return steps
}()

// transmission is exp(-integral) to eight digits, several times faster.
func transmission(integral float64) float64 {
	if !(integral >= 0 && integral < float64(len(transmissionSteps)/stepsPerUnit)) {
		return math.Exp(-integral)
	}
	step := int(integral * stepsPerUnit)
	rest := float64(step)/stepsPerUnit - integral
	return transmissionSteps[step] * (1 + rest*(1+rest*(1.0/2+rest*(1.0/6))))
}

// poisson draws a count, never zero. For a large mean it maps a normal deviate through
// the Cornish-Fisher expansion of the Poisson quantile, which needs no rejection.
func poisson(mean float64, random *rand.Rand) float64 {
	if mean < leastExpandedMean {
		return max(distuv.Poisson{Lambda: mean, Src: random}.Rand(), leastCount)
	}
	return float64(max(int64(poissonQuantile(mean, random.NormFloat64())), 1))
}

// poissonQuantile passes k+1 where the normal probability below z equals that of at most k counts.
func poissonQuantile(mean, z float64) float64 {
	deviation := math.Sqrt(mean)
	return mean + deviation*z + (2+z*z)*(1.0/6) - z*(2+z*z)/(72*deviation)
}
