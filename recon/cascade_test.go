package recon

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/dense"
)

func TestAThinnedImageMovesAsFastAsTheWhole(t *testing.T) {
	const size, slices = 1024, 8
	m := cascade{feasible: dense.Noise(rand.New(rand.NewPCG(1, 2)), slices*size*size)}
	// The motion lies in a few columns of the last slice, where a careless sample would miss it.
	for i := range m.feasible {
		if i < (slices-1)*size*size || i%size%8 != 3 {
			m.feasible[i] = 0
		}
	}
	rest, watched := make([]float32, len(m.feasible)), m.watched()
	if len(watched) > len(rest)/4 {
		t.Errorf("%d of %d values are watched", len(watched), len(rest))
	}
	if ratio := rmsDistance(watched, rest[:len(watched)]) / rmsDistance(m.feasible, rest); math.Abs(ratio-1) > 0.02 {
		t.Errorf("the sample moves %g times as fast", ratio)
	}
}
