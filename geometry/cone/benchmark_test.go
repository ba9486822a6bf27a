package cone

import (
	"errors"
	"testing"
)

// BenchmarkPair projects 256³ to 180 views and back, on one thread.
func BenchmarkPair(b *testing.B) {
	g := nineDegrees(256, 180)
	slab := g.SlabFor(g.Covered())
	p, err := NewProjector(g, slab, 1)
	if err != nil {
		b.Fatal(err)
	}
	views, volume := noise(1, slab.Rows.Count()*g.Samples()), noise(2, slab.Slices.Count()*g.Grid.Pixels())
	back := make([]float32, len(volume))
	for b.Loop() {
		if err := errors.Join(p.Forward(b.Context(), views, volume), p.Back(b.Context(), back, views)); err != nil {
			b.Fatal(err)
		}
	}
}
