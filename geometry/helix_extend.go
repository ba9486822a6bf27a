package geometry

import "math"

// SampleRadiusMM estimates, from views all along a scan, how far from the axis a
// patient reaches who is wider than the detector. It is 0 for one who fits.
// Each view holds one line integral for each channel.
func (h Helix) SampleRadiusMM(views [][]float32) float64 {
	pitchMM := h.ChannelMM * h.SourceToAxisMM / h.SourceToDetectorMM
	half := int(h.fieldRadiusMM([]FocalShift{{}}) / pitchMM)
	if half < 1 || len(views) == 0 {
		return 0
	}
	// A view's rays are not parallel, but they fall off with t as parallel ones do.
	shadows := cutViews{beam: Parallel{Columns: 2 * half, PitchMM: pitchMM, AxisColumn: float64(half) - 0.5}}
	for _, view := range views {
		for column := range shadows.beam.Columns {
			channel, _ := h.channelOf(FocalShift{}, (float64(column)-shadows.beam.AxisColumn)*pitchMM)
			left := max(0, min(int(channel), h.Channels-2))
			share := float32(max(0, min(channel-float64(left), 1)))
			shadows.sinogram = append(shadows.sinogram, (1-share)*view[left]+share*view[left+1])
		}
		shadows.spans = append(shadows.spans, measuredSpan{0, shadows.beam.Columns - 1})
	}
	return shadows.sampleRadiusMM()
}

// extended returns a sinogram over the field with each view continued as far as ExtendMM.
func (r *HelixRebinner) extended(measured []float32) (Parallel, []float32) {
	reach := r.slicing.ExtendMM / r.field.PitchMM
	margin := int(math.Ceil(reach - r.field.AxisColumn))
	if margin <= 0 {
		return r.field, measured
	}
	wide := cutViews{beam: r.field}
	wide.beam.Columns, wide.beam.AxisColumn = r.field.Columns+2*margin, r.field.AxisColumn+float64(margin)
	wide.sinogram = make([]float32, wide.beam.Samples())
	for view := range r.field.Views() {
		copy(wide.sinogram[view*wide.beam.Columns+margin:], measured[view*r.field.Columns:][:r.field.Columns])
		wide.spans = append(wide.spans, measuredSpan{margin, margin + r.field.Columns - 1})
	}
	wide.extend(reach)
	return wide.beam, wide.sinogram
}
