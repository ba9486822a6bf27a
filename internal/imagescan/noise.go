package imagescan

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// leastCount stands for a count of zero, whose logarithm would be infinite.
const leastCount = 0.5

// noiseSource gives each slice its own stream, so that the order of reading does not matter.
func noiseSource(seed uint64, slice int) rand.Source {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[8:], uint64(slice))
	return rand.NewChaCha8(key)
}

// addNoise replaces each line integral by the one that a photon counter would
// measure. It stores the counts too, unless counts is nil.
func addNoise(sinogram, counts []float32, incident float64, source rand.Source) {
	for i, integral := range sinogram {
		count := max(distuv.Poisson{Lambda: incident * math.Exp(-float64(integral)), Src: source}.Rand(), leastCount)
		sinogram[i] = float32(math.Log(incident / count))
		if counts != nil {
			counts[i] = float32(count)
		}
	}
}
