package rawscan

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
)

// Two views half a turn apart mirror each other about the axis, but for their
// magnification. That moves a detail straight away from the central ray, while
// a roll moves it round that ray, so the two can be told apart.

const mostRollDeg = 10

// rollFit has an infinite deviation when the views show nothing.
type rollFit struct{ rollDeg, deviationDeg float64 }

func (a *aim) measureRoll(ctx context.Context, d *detector, c corrector, columnsPerRow float64) (rollFit, error) {
	const leastPairs, leastDeviationDeg = 3, 0.003
	pairs := opposedViews(a.orbit.AnglesRad)
	if len(pairs) < 2*leastPairs {
		return rollFit{deviationDeg: math.Inf(1)}, nil
	}
	views, err := a.readThumbnails(ctx, d, c, pairs, columnsPerRow)
	if err != nil {
		return rollFit{}, err
	}
	rolls := make([]float64, len(pairs)/2)
	err = parallel.Each(ctx, d.views.threads, len(rolls), func(i int) error {
		var fit mirrorFit
		first, second := views[2*i], views[2*i+1]
		rolls[i] = math.NaN()
		if fit.refine(first.halved(), second.halved()); fit.refine(first, second) {
			rolls[i] = fit.rollRad / degree
		}
		return nil
	})
	if rolls = slices.DeleteFunc(rolls, math.IsNaN); len(rolls) < leastPairs {
		return rollFit{deviationDeg: math.Inf(1)}, err
	}
	slices.Sort(rolls)
	if len(rolls) > leastPairs+2 {
		// A pair may have slid into a false match.
		rolls = rolls[1 : len(rolls)-1]
	}
	middle, spread := stat.MeanStdDev(rolls, nil)
	// The pairs of a short scan all see much the same, so they do not average their errors away.
	independent := 1 + float64(len(rolls)-1)*min(1, math.Abs(a.orbit.AnglesRad[pairs[len(pairs)-2]]-a.orbit.AnglesRad[pairs[0]])/math.Pi)
	return rollFit{middle, max(spread/math.Sqrt(independent), leastDeviationDeg)}, err
}

// opposedViews returns the places of a few views, each followed by the one opposite.
func opposedViews(anglesRad []float64) (places []int) {
	const mostPairs, mostMissRad = 12, 2.5 * degree
	var firsts, seconds []int
	for _, first := range spreadIndices(len(anglesRad), 32*mostPairs) {
		miss := func(angle float64) float64 {
			return math.Abs(math.Remainder(angle-anglesRad[first]-math.Pi, 2*math.Pi))
		}
		nearest := slices.MinFunc(anglesRad, func(a, b float64) int { return cmp.Compare(miss(a), miss(b)) })
		if second := slices.Index(anglesRad, nearest); miss(nearest) < mostMissRad && second > first {
			firsts, seconds = append(firsts, first), append(seconds, second)
		}
	}
	for _, i := range spreadIndices(len(firsts), mostPairs) {
		places = append(places, firsts[i], seconds[i])
	}
	return places
}

// thumbnail is a small view of line integrals. Places on it count in detector columns from the central ray, right and up.
type thumbnail struct {
	values        []float32
	rows, columns int
	// left and top place the first sample.
	left, top, width, height float64
}

// readThumbnails takes every few rows, and bins the columns.
func (a *aim) readThumbnails(ctx context.Context, d *detector, c corrector, places []int, columnsPerRow float64) ([]thumbnail, error) {
	const mostBytes, darkest = 64 << 20, 1e-3
	every := func(count int) int { return max(1, min(count/96, 2), (count+255)/256) }
	rowStep, columns := every(a.lit.Count()), newBins(d.views.columns, float64(every(d.views.columns)))
	var rows []int
	for row := a.lit.First; row < a.lit.End; row += rowStep {
		rows = append(rows, row)
	}
	files, small := slices.Clone(places), make([]thumbnail, len(places))
	for i, place := range places {
		if d.order != nil {
			files[i] = d.order[place]
		}
		width := columns[0].to - columns[0].from
		small[i] = thumbnail{
			rows: len(rows), columns: len(columns), left: -columns.place(a.orbit.AxisColumn) * width, width: width,
			top: (a.centerRow - float64(rows[0])) * columnsPerRow, height: float64(rowStep) * columnsPerRow,
		}
	}
	rising := slices.Compact(slices.Sorted(slices.Values(files)))
	for i, file := range files {
		files[i] = slices.Index(rising, file)
	}
	var loaded band
	for some := range slices.Chunk(rows, max(1, mostBytes/d.rowBytes(len(files)))) {
		if err := d.load(ctx, rising, some, &loaded); err != nil {
			return nil, err
		}
		means := make([][]float32, len(some))
		err := parallel.Each(ctx, d.views.threads, len(some), func(place int) error {
			row := loaded.row(place, files)
			if !row.normalize() {
				clear(row.values)
			}
			means[place] = columns.apply(row.sinogram, indices(0, len(files)))
			for i, value := range means[place] {
				if c.values != lineIntegrals {
					means[place][i] = -float32(math.Log(float64(max(value/c.airLevel, darkest))))
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		for i := range small {
			for _, row := range means {
				small[i].values = append(small[i].values, row[i*len(columns):][:len(columns)]...)
			}
		}
	}
	for i := range small {
		small[i] = small[i].blurred(1).blurred(1)
	}
	return small, nil
}

func (t thumbnail) halved() thumbnail { return t.blurred(2).blurred(1).blurred(1) }

// blurred filters by 1, 2, 1 both ways, and keeps one sample in every step.
func (t thumbnail) blurred(step int) thumbnail {
	soft := thumbnail{
		rows: max(t.rows-2+step-1, 0) / step, columns: max(t.columns-2+step-1, 0) / step,
		left: t.left + t.width, top: t.top - t.height, width: t.width * float64(step), height: t.height * float64(step),
	}
	along := func(i int) float32 { return t.values[i] + 2*t.values[i+1] + t.values[i+2] }
	for row := range soft.rows {
		for column := range soft.columns {
			i := step * (row*t.columns + column)
			soft.values = append(soft.values, (along(i)+2*along(i+t.columns)+along(i+2*t.columns))/16)
		}
	}
	return soft
}

// at interpolates the value and its slopes.
func (t *thumbnail) at(right, up float64) (value, perRight, perUp float64, isInside bool) {
	column, row := (right-t.left)/t.width, (t.top-up)/t.height
	if !(column >= 0 && row >= 0 && column < float64(t.columns-1) && row < float64(t.rows-1)) {
		return 0, 0, 0, false
	}
	i, x, y := int(row)*t.columns+int(column), column-float64(int(column)), row-float64(int(row))
	topSlope, bottomSlope := float64(t.values[i+1]-t.values[i]), float64(t.values[i+t.columns+1]-t.values[i+t.columns])
	top, bottom := float64(t.values[i])+x*topSlope, float64(t.values[i+t.columns])+x*bottomSlope
	return top + y*(bottom-top), (topSlope + y*(bottomSlope-topSlope)) / t.width, (top - bottom) / t.height, true
}

// mirrorFit is how one view mirrors the opposite one. The first is larger by growth, and darker by level.
type mirrorFit struct{ rollRad, shift, growth, level float64 }

// refine takes Gauss and Newton's steps, and reports whether they came to rest.
func (f *mirrorFit) refine(first, second thumbnail) bool {
	const mostSteps, restingRad, unknowns = 12, 0.002 * degree, 4
	for range mostSteps {
		var normal [unknowns * unknowns]float64
		var pull [unknowns]float64
		sin, cos := math.Sincos(f.rollRad)
		// look returns the value at an upright place, and how it follows the first three unknowns.
		look := func(t *thumbnail, right, up, sign float64) (value float64, slopes [3]float64, isInside bool) {
			x, y := (1+sign*f.growth)*(right*cos-up*sin), (1+sign*f.growth)*(right*sin+up*cos)
			value, perRight, perUp, isInside := t.at(x+f.shift, y)
			return value, [3]float64{x*perUp - y*perRight, perRight, sign * (x*perRight + y*perUp)}, isInside
		}
		for i := range first.values {
			right, up := first.left+float64(i%first.columns)*first.width, first.top-float64(i/first.columns)*first.height
			a, aSlopes, isInFirst := look(&first, right, up, 1)
			b, bSlopes, isInSecond := look(&second, -right, up, -1)
			if !isInFirst || !isInSecond {
				continue
			}
			slopes := [unknowns]float64{aSlopes[0] - bSlopes[0], aSlopes[1] - bSlopes[1], aSlopes[2] - bSlopes[2], -1}
			for j, slope := range slopes {
				pull[j] += slope * (b + f.level - a)
				for k := j; k < unknowns; k++ {
					normal[j*unknowns+k] += slope * slopes[k]
				}
			}
		}
		var factors mat.Cholesky
		var step mat.VecDense
		if !factors.Factorize(mat.NewSymDense(unknowns, normal[:])) || factors.SolveVecTo(&step, mat.NewVecDense(unknowns, pull[:])) != nil {
			return false
		}
		*f = mirrorFit{f.rollRad + step.AtVec(0), f.shift + step.AtVec(1), f.growth + step.AtVec(2), f.level + step.AtVec(3)}
		if math.Abs(step.AtVec(0)) < restingRad+0.005*math.Abs(f.rollRad) {
			return true
		}
	}
	return false
}
