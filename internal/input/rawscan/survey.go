package rawscan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// survey is a few views of rows from all over the detector, enough to tell
// what the values are and which rows show the sample.
type survey struct {
	rows []surveyedRow
	// showing is the rows with a clear view of the sample, the clearest first.
	showing []surveyedRow
	unlit   int
}

type surveyedRow struct {
	index int
	// sinogram holds finite values, divided by the flat field if there is one.
	sinogram
	signal, noise float32
}

func takeSurvey(ctx context.Context, d *detector, limit rowRange) (survey, error) {
	const mostViews, mostRows, mostBytes = 12, 64, 64 << 20
	views := spreadIndices(d.views.views, mostViews)
	rows := spreadIndices(limit.end-limit.first, max(min(mostRows, mostBytes/d.rowBytes(len(views))), 1))
	for i := range rows {
		rows[i] += limit.first
	}
	var loaded band
	if err := d.load(ctx, views, rows, &loaded); err != nil {
		return survey{}, err
	}
	var result survey
	for place, index := range rows {
		row := loaded.row(place, nil)
		if !row.normalize() {
			result.unlit++
			continue
		}
		result.rows = append(result.rows, surveyRow(index, row.sinogram))
	}
	switch {
	case len(result.rows) == 0 && d.flats.views > 0:
		return result, fmt.Errorf("the flat fields %v are no brighter than the dark level; set flats and darks in scan.yaml", d.flats)
	case len(result.rows) == 0:
		return result, errors.New("the images hold no finite values")
	}
	result.rank()
	return result, nil
}

// normalize applies the fields that there are, and reports false for a row with nothing in it.
func (r detectorRow) normalize() bool {
	beam, dark, isUnlit := corrector{airLevel: 1}.fields(r)
	dead := make([]bool, r.columns)
	markUnresponsive(dead, beam)
	for i := range r.values {
		r.values[i] = (r.values[i] - dark[i%r.columns]) / beam[i%r.columns]
	}
	r.fillColumns(dead)
	if isUnlit || !slices.ContainsFunc(r.values, isFinite) {
		return false
	}
	// A blank view is named later, from the rows that are read whole.
	if r.fillMissing(true, true) != nil {
		for i, value := range r.values {
			if !isFinite(value) {
				r.values[i] = 0
			}
		}
	}
	return true
}

// surveyRow measures the sample's signal, most of all the part that moves, in
// the medians of bins, which no spot or dead pixel reaches.
func surveyRow(index int, values sinogram) surveyedRow {
	const stillShare = 0.1
	row := surveyedRow{index: index, sinogram: values}
	binned := values.binned()
	still := binned.combined()
	stillMean := mean(still)
	for view := range binned.views {
		line := binned.view(view)
		level := mean(line) - stillMean
		for bin, value := range line {
			moving, fixed := value-level-still[bin], still[bin]-stillMean
			row.signal += (moving*moving + stillShare*fixed*fixed) / float32(len(binned.values))
		}
	}
	steps := make([]float32, values.columns-1)
	for column := range steps {
		line := values.view(column % values.views)
		steps[column] = line[column+1] - line[column]
	}
	row.noise = deviation(steps)
	return row
}

func (s sinogram) binned() sinogram {
	const width = 5
	result := sinogram{views: s.views, columns: s.columns / width}
	for view := range s.views {
		line := s.view(view)
		for bin := range result.columns {
			five := line[bin*width:]
			result.values = append(result.values, medianOfFive(five[0], five[1], five[2], five[3], five[4]))
		}
	}
	return result
}

func (s *survey) rank() {
	const leastShare = 0.3
	noises := make([]float32, len(s.rows))
	for i, row := range s.rows {
		noises[i] = row.noise
	}
	// Only a row far noisier than the rest is marked down for it.
	usual := 3*median(noises) + 1e-12
	score := func(row surveyedRow) float32 {
		penalty := max(row.noise/usual, 1)
		return row.signal / (penalty * penalty * penalty)
	}
	s.showing = slices.Clone(s.rows)
	slices.SortStableFunc(s.showing, func(a, b surveyedRow) int { return cmp.Compare(score(b), score(a)) })
	least := leastShare * score(s.showing[0])
	s.showing = slices.DeleteFunc(s.showing, func(row surveyedRow) bool { return score(row) < least })
}

// probeRows returns rows that show the sample well, and the row whose edges it covers most.
func (s survey) probeRows(values string, most int) (clear []int, widest int) {
	for _, row := range s.showing {
		clear = append(clear, row.index)
	}
	slices.Sort(clear)
	chosen := spreadIndices(len(clear), most)
	for i, place := range chosen {
		chosen[i] = clear[place]
	}
	cover := func(row surveyedRow) float32 {
		var sum float32
		for view := range row.views {
			sum += mean(edgeBlock(row.view(view), 0, 0, 1)) + mean(edgeBlock(row.view(view), 1, 0, 1))
		}
		if values == lineIntegrals {
			return sum
		}
		return -sum
	}
	return chosen, slices.MaxFunc(s.rows, func(a, b surveyedRow) int { return cmp.Compare(cover(a), cover(b)) }).index
}
