package geometry

import "math"

const (
	// minGradientMM is the least distance, either side of a slice, over which its
	// gradient in z is fitted. A shorter one would add noise to thin slices.
	minGradientMM = 3
	// endFadeTurns of a helix fade in and out at its ends.
	endFadeTurns = 0.125
)

// raySum gathers the weighted measurements of one parallel ray.
type raySum struct {
	weight   float32
	integral float32
	// gradient is the change of the integral per millimetre of z.
	gradient float32
	// riseMM is the height of the slice above the focal spot.
	riseMM float32
}

// sliceSums is the working memory of one slice.
type sliceSums struct {
	*HelixRebinner
	// rays holds a whole turn of parallel views, and margin more at either end
	// so that the inner loop need not wrap. Each column is moved back by its
	// shear, so that a measured view adds to neighbouring memory.
	rays   []raySum
	shear  []int
	margin int
	// leads holds, for each focal spot, what is left of its lead after the shear.
	leads [][]float32
	// folded holds half a turn, without shear.
	folded []raySum
	// variances lies beside rays.
	variances []float32
	// layerWeights fade the outer layers.
	layerWeights []float64
	// The view being added, cut at the slice.
	viewIntegrals, viewGradients []float32
	// The sinograms over the field that fold makes.
	integrals, gradients, tilts, photons []float32
	cone                                 *coneCorrector
}

func (r *HelixRebinner) newSliceSums() *sliceSums {
	s := &sliceSums{
		HelixRebinner: r,
		viewIntegrals: make([]float32, r.field.Columns),
		viewGradients: make([]float32, r.field.Columns),
		integrals:     make([]float32, r.field.Samples()),
		gradients:     make([]float32, r.field.Samples()),
		tilts:         make([]float32, r.field.Samples()),
		cone:          newConeCorrector(r.field),
	}
	for _, lead := range r.tables[0].lead {
		s.shear = append(s.shear, int(math.Floor(float64(lead))))
	}
	for _, table := range r.tables {
		left := make([]float32, len(s.shear))
		for column, lead := range table.lead {
			left[column] = lead - float32(s.shear[column])
			s.margin = max(s.margin, 3+int(math.Abs(float64(left[column]))))
		}
		s.leads = append(s.leads, left)
	}
	s.folded = make([]raySum, r.field.Samples())
	s.rays = make([]raySum, 2*(r.field.Views()+s.margin)*r.field.Columns)
	if r.slicing.Photons {
		s.variances = make([]float32, len(s.rays))
		s.photons = make([]float32, r.field.Samples())
	}
	for layer := range r.reach.layers {
		outward := math.Abs(r.reach.heightMM(layer)) / r.reach.halfMM
		s.layerWeights = append(s.layerWeights, fade((outward-flatShare)/(1-flatShare)))
	}
	return s
}

func (s *sliceSums) reset() {
	clear(s.rays)
	clear(s.folded)
	clear(s.photons)
	clear(s.variances)
}

// addView cuts a resampled view at the slice, and shares each of its columns
// between the two nearest parallel views.
func (s *sliceSums) addView(index int, layers []float32, zMM float64) {
	view := s.helix.Views[index]
	riseMM := zMM - view.ZMM - view.Shift.ZMM
	weight := float32(s.cutIntegrals(layers, riseMM, s.endWeight(index)))
	if weight == 0 {
		return
	}
	s.cutGradients(layers, riseMM, float64(weight))

	turns := view.AngleRad / (2 * math.Pi)
	start := float32((turns-math.Floor(turns))*float64(2*s.field.Views()) + float64(s.margin))
	lead := s.leads[s.spotOfView[index]]
	s.spread(start, lead, weight, weight*float32(riseMM))
	if s.slicing.Photons {
		s.spreadVariance(start, lead, weight, layers[s.reach.layers*len(lead):])
	}
}

func (s *sliceSums) endWeight(index int) float64 {
	if s.helix.FeedMM == 0 {
		return 1
	}
	fromEnd := min(index+1, len(s.helix.Views)-index)
	return fade(1 - float64(fromEnd)/(endFadeTurns*float64(s.helix.ViewsPerTurn)))
}

// layersWithin returns the half-open range of layers that come within distanceMM of a height.
func (s *sliceSums) layersWithin(distanceMM, heightMM float64) (first, end int) {
	low := (heightMM - distanceMM + s.reach.halfMM) / s.reach.layerMM()
	high := (heightMM + distanceMM + s.reach.halfMM) / s.reach.layerMM()
	return max(0, int(low)), min(s.reach.layers, int(math.Ceil(high)))
}

// cutIntegrals sums the layers within the slice, and returns their total weight.
func (s *sliceSums) cutIntegrals(layers []float32, riseMM, scale float64) (total float64) {
	clear(s.viewIntegrals)
	halfSlice, halfLayer := s.slicing.ThicknessMM/2, s.reach.layerMM()/2
	first, end := s.layersWithin(halfSlice, riseMM)
	for layer := first; layer < end; layer++ {
		heightMM := s.reach.heightMM(layer)
		overlap := min(heightMM+halfLayer, riseMM+halfSlice) - max(heightMM-halfLayer, riseMM-halfSlice)
		weight := scale * s.layerWeights[layer] * max(0, overlap) / s.slicing.ThicknessMM
		// A slanted ray is longer than its shadow in the slice.
		tilt := heightMM / s.helix.SourceToAxisMM
		cosine := 1 / math.Sqrt(1+tilt*tilt)
		addScaled(s.viewIntegrals, float32(weight*cosine), layers[layer*s.field.Columns:])
		total += weight
	}
	return total
}

// cutGradients fits a straight line through the layers near the slice.
func (s *sliceSums) cutGradients(layers []float32, riseMM, scale float64) {
	clear(s.viewGradients)
	withinMM := max(minGradientMM, s.slicing.ThicknessMM, 2*s.reach.layerMM())
	first, end := s.layersWithin(withinMM, riseMM)
	fitWeight := func(layer int) (weight, offsetMM float64) {
		offsetMM = s.reach.heightMM(layer) - riseMM
		return max(0, 1-math.Abs(offsetMM)/withinMM), offsetMM
	}
	var total, moment, square float64
	count := 0
	for layer := first; layer < end; layer++ {
		if weight, offsetMM := fitWeight(layer); weight > 0 {
			total += weight
			moment += weight * offsetMM
			square += weight * offsetMM * offsetMM
			count++
		}
	}
	spread := square - moment*moment/total
	if count < 2 || spread < 1e-9 {
		return
	}
	for layer := first; layer < end; layer++ {
		if weight, offsetMM := fitWeight(layer); weight > 0 {
			slope := weight * (offsetMM - moment/total) / spread
			addScaled(s.viewGradients, float32(scale*slope), layers[layer*s.field.Columns:])
		}
	}
}

func (s *sliceSums) spread(start float32, lead []float32, weight, riseMM float32) {
	columns, rays := len(lead), s.rays
	integrals, gradients := s.viewIntegrals[:columns], s.viewGradients[:columns]
	for column, ahead := range lead {
		position := start + ahead
		view := int(position)
		share := position - float32(view)
		integral, gradient := integrals[column], gradients[column]
		rays[view*columns+column].add(1-share, weight, integral, gradient, riseMM)
		rays[(view+1)*columns+column].add(share, weight, integral, gradient, riseMM)
	}
}

func (r *raySum) add(share, weight, integral, gradient, riseMM float32) {
	r.weight += share * weight
	r.integral += share * integral
	r.gradient += share * gradient
	r.riseMM += share * riseMM
}

func (s *sliceSums) spreadVariance(start float32, lead []float32, weight float32, inAir []float32) {
	columns := len(lead)
	for column, ahead := range lead {
		position := start + ahead
		view := int(position)
		share := position - float32(view)
		variance := weight * weight * inAir[column]
		s.variances[view*columns+column] += (1 - share) * variance
		s.variances[(view+1)*columns+column] += share * variance
	}
}

// fold joins each ray with its opposite and divides by the weights. It reports
// whether every ray was measured.
func (s *sliceSums) fold() bool {
	views, columns := s.field.Views(), s.field.Columns
	s.foldOntoHalfTurn()
	perLength := make([]float32, columns)
	for column := range perLength {
		tMM := (float64(column) - s.field.AxisColumn) * s.field.PitchMM
		perLength[column] = float32(1 / math.Sqrt(s.helix.SourceToAxisMM*s.helix.SourceToAxisMM-tMM*tMM))
	}
	rowsInSlice := float32(s.slicing.ThicknessMM / s.helix.rowAtAxisMM())
	for view := range views {
		for column, ray := range s.folded[view*columns:][:columns] {
			if !(ray.weight > 0) {
				return false
			}
			sample, perWeight := view*columns+column, 1/ray.weight
			s.integrals[sample] = ray.integral * perWeight
			s.gradients[sample] = ray.gradient * perWeight
			s.tilts[sample] = ray.riseMM * perWeight * perLength[column]
			if s.slicing.Photons {
				inAir := rowsInSlice * ray.weight * ray.weight / s.photons[sample]
				s.photons[sample] = inAir * float32(math.Exp(-float64(s.integrals[sample])))
			}
		}
	}
	return true
}

// foldOntoHalfTurn adds each ray to the one in the first half turn that has
// the same line. It leaves the variances in photons.
func (s *sliceSums) foldOntoHalfTurn() {
	views, columns := s.field.Views(), s.field.Columns
	for row := range len(s.rays) / columns {
		for column, ray := range s.rays[row*columns:][:columns] {
			view := row - s.margin + s.shear[column]
			for view < 0 {
				view += 2 * views
			}
			to := column
			for ; view >= views; view -= views {
				// The opposite ray has -t, and slants the other way.
				to, ray.riseMM = columns-1-to, -ray.riseMM
			}
			s.folded[view*columns+to].add(1, ray.weight, ray.integral, ray.gradient, ray.riseMM)
			if s.slicing.Photons {
				s.photons[view*columns+to] += s.variances[row*columns+column]
			}
		}
	}
}
