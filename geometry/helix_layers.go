package geometry

import "math"

// HelixReadings are the measurements of one view.
type HelixReadings struct {
	// Stored[channel*Rows+row]*Slope + Intercept is a line integral.
	Stored           []uint16
	Slope, Intercept float64
	// Photons is the positive incident count of each channel. It is nil unless
	// HelixSlicing.Photons is set.
	Photons []float32
}

// spotTable resamples the views of one focal spot: rows become layers, and
// channels become evenly spaced values of t. What is left to do for each slice
// is then the same in every column.
type spotTable struct {
	rows, layers int
	// edges[channel*(layers+1)+k] is the lower edge of layer k.
	edges   []rowEdge
	columns []columnTaps
	// lead is each column's parallel angle less the view's, in output views.
	lead []float32
}

// rowEdge lies share of the way through a row.
type rowEdge struct {
	row   int32
	share float32
}

// columnTaps averages the channels from first on.
type columnTaps struct {
	first  int
	shares []float32
	// weights are the shares over the height of a layer in rows.
	weights []float32
	// channels is the width of the column.
	channels float32
}

func (h Helix) newSpotTable(spot FocalShift, reach helixReach, field Parallel) *spotTable {
	table := &spotTable{rows: h.Rows, layers: reach.layers}
	rowsPerLayer := make([]float64, h.Channels)
	for channel := range h.Channels {
		_, magnification := h.rayOf(spot, float64(channel))
		rowsPerLayer[channel] = reach.layerMM() * magnification / h.RowMM
		lowest := h.CentralRow + 0.5 + (reach.halfMM*magnification-spot.ZMM)/h.RowMM
		for edge := range reach.layers + 1 {
			position := lowest - float64(edge)*rowsPerLayer[channel]
			row := max(0, min(h.Rows-1, int(position)))
			table.edges = append(table.edges, rowEdge{int32(row), float32(position - float64(row))})
		}
	}
	for column := range field.Columns {
		tMM := (float64(column) - field.AxisColumn) * field.PitchMM
		middle, leadRad := h.channelOf(spot, tMM)
		left, _ := h.channelOf(spot, tMM-field.PitchMM/2)
		right, _ := h.channelOf(spot, tMM+field.PitchMM/2)
		table.columns = append(table.columns, newColumnTaps(middle, right-left, rowsPerLayer))
		table.lead = append(table.lead, float32(leadRad/math.Pi*float64(field.Views())))
	}
	return table
}

// newColumnTaps averages over a column's width, so that no channel is skipped.
// A column narrower than a channel is interpolated linearly.
func newColumnTaps(middle, width float64, rowsPerLayer []float64) columnTaps {
	width = max(1, width)
	low := max(0, middle+0.5-width/2)
	high := min(float64(len(rowsPerLayer)), middle+0.5+width/2)
	taps := columnTaps{first: int(low), channels: float32(width)}
	for channel := taps.first; float64(channel) < high; channel++ {
		share := (min(high, float64(channel+1)) - max(low, float64(channel))) / (high - low)
		taps.shares = append(taps.shares, float32(share))
		taps.weights = append(taps.weights, float32(share/rowsPerLayer[channel]))
	}
	return taps
}

// layerScratch is the working memory of one goroutine that resamples views.
type layerScratch struct {
	readings HelixReadings
	// sums[channel*layers+layer] is the sum of the stored values in a layer.
	sums []float32
}

// resample writes the line integral of a layer and column to out[layer*columns+column].
func (t *spotTable) resample(out []float32, scratch *layerScratch) {
	t.sumRows(scratch.sums, scratch.readings.Stored)
	slope, intercept := float32(scratch.readings.Slope), float32(scratch.readings.Intercept)
	var buffer [maxHelixRows + 1]float32
	mean := buffer[:t.layers]
	for column, taps := range t.columns {
		clear(mean)
		for tap, weight := range taps.weights {
			addScaled(mean, weight, scratch.sums[(taps.first+tap)*t.layers:])
		}
		for layer, value := range mean {
			out[layer*len(t.columns)+column] = value*slope + intercept
		}
	}
}

// sumRows takes differences of a running sum, so its cost does not depend on
// the height of a layer.
func (t *spotTable) sumRows(sums []float32, stored []uint16) {
	var before [maxHelixRows]int32
	for channel := range len(stored) / t.rows {
		rows := stored[channel*t.rows:][:t.rows]
		total := int32(0)
		for row, value := range rows {
			before[row%maxHelixRows] = total
			total += int32(value)
		}
		edges := t.edges[channel*(t.layers+1):][:t.layers+1]
		out := sums[channel*t.layers:][:t.layers]
		lower := float32(before[edges[0].row]) + edges[0].share*float32(rows[edges[0].row])
		for layer, edge := range edges[1:] {
			upper := float32(before[edge.row]) + edge.share*float32(rows[edge.row])
			out[layer] = lower - upper
			lower = upper
		}
	}
}

// resampleVariance writes the variance that each column would have in air, for one row.
func (t *spotTable) resampleVariance(out, photons []float32) {
	for column, taps := range t.columns {
		variance := float32(0)
		for tap, share := range taps.shares {
			variance += share / photons[taps.first+tap]
		}
		out[column] = variance / taps.channels
	}
}

// addScaled adds scale times the start of values to sum.
func addScaled(sum []float32, scale float32, values []float32) {
	values = values[:len(sum)]
	for i := range sum {
		sum[i] += scale * values[i]
	}
}
