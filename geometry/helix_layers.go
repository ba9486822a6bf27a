package geometry

import (
	"math"

	"github.com/imask-dicom/imask-dicom/internal/compute/kernel"
)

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
	edges []rowEdge
	// layersPerRow turns a channel's sum over a layer into the mean.
	layersPerRow []float32
	columns      []columnTaps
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
	// channels is the width of the column.
	channels float32
}

func (h Helix) newSpotTable(spot FocalShift, reach helixReach, field Parallel) *spotTable {
	table := &spotTable{rows: h.Rows, layers: reach.layers}
	for channel := range h.Channels {
		_, magnification := h.rayOf(spot, float64(channel))
		rowsPerLayer := reach.layerMM() * magnification / h.RowMM
		table.layersPerRow = append(table.layersPerRow, float32(1/rowsPerLayer))
		lowest := h.CentralRow + 0.5 + (reach.halfMM*magnification-spot.ZMM)/h.RowMM
		for edge := range reach.layers + 1 {
			position := lowest - float64(edge)*rowsPerLayer
			row := max(0, min(h.Rows-1, int(position)))
			table.edges = append(table.edges, rowEdge{int32(row), float32(position - float64(row))})
		}
	}
	for column := range field.Columns {
		tMM := (float64(column) - field.AxisColumn) * field.PitchMM
		middle, leadRad := h.channelOf(spot, tMM)
		left, _ := h.channelOf(spot, tMM-field.PitchMM/2)
		right, _ := h.channelOf(spot, tMM+field.PitchMM/2)
		table.columns = append(table.columns, newColumnTaps(middle, right-left, h.Channels))
		table.lead = append(table.lead, float32(leadRad/math.Pi*float64(field.Views())))
	}
	return table
}

// newColumnTaps averages over a column's width, so that no channel is skipped.
// A column narrower than a channel is interpolated linearly.
func newColumnTaps(middle, width float64, channels int) columnTaps {
	width = max(1, width)
	low := max(0, middle+0.5-width/2)
	high := min(float64(channels), middle+0.5+width/2)
	taps := columnTaps{first: int(low), channels: float32(width)}
	for channel := taps.first; float64(channel) < high; channel++ {
		share := (min(high, float64(channel+1)) - max(low, float64(channel))) / (high - low)
		taps.shares = append(taps.shares, float32(share))
	}
	return taps
}

// layerScratch is the working memory of one goroutine that resamples views.
type layerScratch struct {
	readings HelixReadings
	// byChannel and byColumn hold the layers of each side by side, padded to stride.
	byChannel, byColumn []float32
	stride              int
}

func (r *HelixRebinner) newLayerScratch() *layerScratch {
	const vectorLength = 8
	stride := (r.reach.layers + vectorLength - 1) / vectorLength * vectorLength
	scratch := &layerScratch{
		readings:  HelixReadings{Stored: make([]uint16, r.helix.Channels*r.helix.Rows)},
		byChannel: make([]float32, r.helix.Channels*stride),
		byColumn:  make([]float32, r.field.Columns*stride),
		stride:    stride,
	}
	if r.slicing.Photons {
		scratch.readings.Photons = make([]float32, r.helix.Channels)
	}
	return scratch
}

// resample writes the line integral of a layer and column to out[layer*columns+column].
func (t *spotTable) resample(out []float32, scratch *layerScratch) {
	t.averageRows(scratch)
	stride := scratch.stride
	for column, taps := range t.columns {
		mean, channels := scratch.byColumn[column*stride:][:stride], scratch.byChannel[taps.first*stride:]
		switch shares := taps.shares; len(shares) {
		case 2:
			kernel.Active.Mix(mean, shares[0], channels, shares[1], channels[stride:])
		case 3:
			kernel.Active.Mix3(mean, shares[0], channels, shares[1], channels[stride:], shares[2], channels[2*stride:])
		default:
			clear(mean)
			for tap, share := range shares {
				addScaled(mean, share, channels[tap*stride:])
			}
		}
	}
	kernel.Active.Transpose(kernel.Matrix{Values: out, Stride: len(t.columns)},
		kernel.Matrix{Values: scratch.byColumn, Stride: stride}, len(t.columns), t.layers, false)
}

// averageRows takes differences of a running sum, so its cost does not depend on
// the height of a layer.
func (t *spotTable) averageRows(scratch *layerScratch) {
	var before [maxHelixRows]int32
	slope, intercept := float32(scratch.readings.Slope), float32(scratch.readings.Intercept)
	for channel, layersPerRow := range t.layersPerRow {
		rows := scratch.readings.Stored[channel*t.rows:][:t.rows]
		sumBefore(before[:], rows)
		edges := t.edges[channel*(t.layers+1):][:t.layers+1]
		out, gain := scratch.byChannel[channel*scratch.stride:][:t.layers], slope*layersPerRow
		lower := float32(before[edges[0].row]) + edges[0].share*float32(rows[edges[0].row])
		for layer, edge := range edges[1:] {
			upper := float32(before[edge.row]) + edge.share*float32(rows[edge.row])
			out[layer] = (lower-upper)*gain + intercept
			lower = upper
		}
	}
}

// sumBefore sets each of sums to the total of the words before it.
func sumBefore(sums []int32, words []uint16) {
	total := int32(0)
	for ; len(words) >= 4 && len(sums) >= 4; words, sums = words[4:], sums[4:] {
		one := total + int32(words[0])
		two := one + int32(words[1])
		three := two + int32(words[2])
		sums[0], sums[1], sums[2], sums[3] = total, one, two, three
		total = three + int32(words[3])
	}
	for i, word := range words {
		sums[i] = total
		total += int32(word)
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
	kernel.Active.Mix(sum, 1, sum, scale, values)
}
