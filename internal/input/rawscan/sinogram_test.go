package rawscan

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSettleRankAgreesWithSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		values, kinds := make([]float32, 1+random.IntN(200)), 2+random.IntN(300)
		for i := range values {
			values[i] = float32(math.Log(float64(random.IntN(kinds) - 1)))
		}
		sorted, rank := slices.Sorted(slices.Values(values)), random.IntN(len(values))
		settleRank(values, rank)
		slices.Sort(values[:rank])
		slices.Sort(values[rank+1:])
		if slices.CompareFunc(values, sorted, cmp.Compare) != 0 {
			t.Fatalf("rank %d: got %v, want %v", rank, values, sorted)
		}
	}
}
