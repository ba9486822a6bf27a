package kernel

//go:generate go run -C _gen . -cone -out ../cone_amd64.s -stubs ../cone_amd64.go -pkg kernel

// A pillar is PillarLength values, one above the other along the axis of a
// cone beam. Voxels and detector columns meet as pillars, so that the lanes of
// a vector share their weights and no load needs a permute.
const (
	PillarLength = 32
	// PillarBlock is how many columns are turned into pillars at once.
	PillarBlock = avx2Lanes
)

// coneRoutines is the assembly of one set.
type coneRoutines struct {
	castShadows, collectShadows  func(voxels, columns *float32, shadows *int32, count int)
	rowsToPillars, pillarsToRows func(pillars, rows *float32, taps *int32, depth, blocks int)
	addProduct                   func(dst, x, y *float32, dstBytes, xBytes, yBytes, rows, count int)
}

// Shadow joins a pillar of voxels to those of two neighbouring columns. Voxel
// and Column count elements, and the assembly trusts them.
type Shadow struct {
	Voxel, Column int32
	Weights       [2]float32
}

func pillar(values []float32, first int32) *[PillarLength]float32 {
	return (*[PillarLength]float32)(values[first:])
}

// CastShadows adds the voxels to their columns.
func (s Set) CastShadows(voxels, columns []float32, shadows []Shadow) {
	if routine := coneAssembly[s].castShadows; routine != nil && len(shadows) > 0 {
		routine(&voxels[0], &columns[0], &shadows[0].Voxel, len(shadows))
		return
	}
	for _, shadow := range shadows {
		left, right := pillar(columns, shadow.Column), pillar(columns, shadow.Column+PillarLength)
		for i, value := range pillar(voxels, shadow.Voxel) {
			left[i] += shadow.Weights[0] * value
			right[i] += shadow.Weights[1] * value
		}
	}
}

// CollectShadows is the transpose of CastShadows.
func (s Set) CollectShadows(voxels, columns []float32, shadows []Shadow) {
	if routine := coneAssembly[s].collectShadows; routine != nil && len(shadows) > 0 {
		routine(&voxels[0], &columns[0], &shadows[0].Voxel, len(shadows))
		return
	}
	for _, shadow := range shadows {
		left, right, voxel := pillar(columns, shadow.Column), pillar(columns, shadow.Column+PillarLength), pillar(voxels, shadow.Voxel)
		for i := range voxel {
			voxel[i] += shadow.Weights[0]*left[i] + shadow.Weights[1]*right[i]
		}
	}
}

// RowTap is the share of one detector row in one place of a pillar. Row counts
// elements, and the assembly trusts it.
type RowTap struct {
	Row    int32
	Weight float32
}

// RowTaps has equally many taps for each place of a pillar.
type RowTaps []RowTap

// At returns one tap of a place. The taps of eight places lie side by side.
func (t RowTaps) At(place, tap int) *RowTap {
	return &t[(place/PillarBlock*t.depth()+tap)*PillarBlock+place%PillarBlock]
}

func (t RowTaps) depth() int { return len(t) / PillarLength }

// eachRun gives use the row and the weight of every tap that counts.
func (t RowTaps) eachRun(rows []float32, columns int, use func(place int, row []float32, weight float32)) {
	for place := range PillarLength {
		for tap := range t.depth() {
			if at := t.At(place, tap); at.Weight != 0 {
				use(place, rows[at.Row:][:columns], at.Weight)
			}
		}
	}
}

// RowsToPillars fills whole blocks of pillars, one for each column of rows.
func (s Set) RowsToPillars(pillars, rows []float32, taps RowTaps) {
	columns := len(pillars) / PillarLength
	if routine := coneAssembly[s].rowsToPillars; routine != nil {
		routine(&pillars[0], &rows[0], &taps[0].Row, taps.depth(), columns/PillarBlock)
		return
	}
	clear(pillars)
	taps.eachRun(rows, columns, func(place int, row []float32, weight float32) {
		for column, value := range row {
			pillars[column*PillarLength+place] += weight * value
		}
	})
}

// PillarsToRows adds the transpose of RowsToPillars to rows, and clears the pillars.
func (s Set) PillarsToRows(pillars, rows []float32, taps RowTaps) {
	columns := len(pillars) / PillarLength
	if routine := coneAssembly[s].pillarsToRows; routine != nil {
		routine(&pillars[0], &rows[0], &taps[0].Row, taps.depth(), columns/PillarBlock)
		return
	}
	taps.eachRun(rows, columns, func(place int, row []float32, weight float32) {
		for column := range row {
			row[column] += weight * pillars[column*PillarLength+place]
		}
	})
	clear(pillars)
}

// AddProduct adds x*y to dst, element by element, in the first rows and columns.
func (s Set) AddProduct(dst, x, y Matrix, rows, columns int) {
	if rows == 0 || columns == 0 {
		return
	}
	routine := coneAssembly[s].addProduct
	done := vectorPart(routine != nil, columns, avx2Lanes)
	if done > 0 {
		first := func(m Matrix) *float32 { return &m.Values[:(rows-1)*m.Stride+columns][0] }
		routine(first(dst), first(x), first(y), dst.Stride*floatBytes, x.Stride*floatBytes, y.Stride*floatBytes, rows, done)
	}
	for row := 0; row < rows && done < columns; row++ {
		for i := done; i < columns; i++ {
			dst.Values[row*dst.Stride+i] += x.Values[row*x.Stride+i] * y.Values[row*y.Stride+i]
		}
	}
}
