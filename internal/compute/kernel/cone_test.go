package kernel

import "testing"

func TestShadowsAgreeWithTheirTwins(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		voxels, columns := 1+b.random.IntN(20), 2+b.random.IntN(20)
		shadows := make([]Shadow, b.random.IntN(50))
		for i := range shadows {
			shadows[i] = Shadow{
				Voxel: int32(b.random.IntN(voxels) * PillarLength), Column: int32(b.random.IntN(columns-1) * PillarLength),
				Weights: [2]float32{b.random.Float32(), b.random.Float32()},
			}
		}
		s.CastShadows(b.floats(voxels*PillarLength), b.floats(columns*PillarLength), shadows)
		s.CollectShadows(b.floats(voxels*PillarLength), b.floats(columns*PillarLength), shadows)
	})
}

func TestPillarsAgreeWithTheirTwins(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		rows, columns := 1+b.random.IntN(40), (1+b.random.IntN(4))*PillarBlock
		stride, taps := columns+b.random.IntN(5), make(RowTaps, (1+b.random.IntN(4))*PillarLength)
		for i := range taps {
			taps[i] = RowTap{Row: int32(b.random.IntN(rows) * stride), Weight: b.random.Float32()}
		}
		s.RowsToPillars(b.floats(columns*PillarLength), b.floats((rows-1)*stride+columns), taps)
		s.PillarsToRows(b.floats(columns*PillarLength), b.floats((rows-1)*stride+columns), taps)
	})
}

func TestAddProductAgreesWithItsTwin(t *testing.T) {
	agree(t, func(s Set, b *bench) {
		rows, columns := b.random.IntN(6), b.random.IntN(40)
		matrix := func() Matrix {
			stride := columns + b.random.IntN(9)
			return Matrix{b.floats(rows * stride), stride}
		}
		s.AddProduct(matrix(), matrix(), matrix(), rows, columns)
	})
}
