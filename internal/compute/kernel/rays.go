package kernel

// RayStep is the two halves of a dual step on weighted rays, between which the change is filtered.
//
// A ray's weight w damps its dual by 1/w. So that a light ray does not overshoot, its filtered
// change is scaled by min(1, w(1+Stiffness)/(1+w*Stiffness)). Scaling by the root on both
// sides of the filter would be symmetric, but diverges where neighbouring weights differ much.
type RayStep struct {
	// Change comes in as the projection, and goes out as the dual that leads by Lead.
	Change, Dual, Measured, Weights []float32
	Stiffness, Relaxation, Lead     float32
}

func (r *RayStep) lightness(i int) float32 {
	weight := min(r.Weights[i], 1)
	return weight * (1 + r.Stiffness) / (1 + weight*r.Stiffness)
}

// RayResidual sets Change to the residual, Change − Measured − Dual/Weights.
func (s Set) RayResidual(r *RayStep) {
	count, routine := len(r.Change), assembly[s].rayResidual
	done := vectorPart(routine != nil, count, avx2Lanes)
	if done > 0 {
		routine(&r.Change[0], &r.Dual[:count][0], &r.Measured[:count][0], &r.Weights[:count][0], done)
	}
	for i := done; i < count; i++ {
		r.Change[i] = r.Change[i] - r.Measured[i] - r.Dual[i]/r.Weights[i]
	}
}

// RayAdvance scales Change, and moves Dual along it by Relaxation.
func (s Set) RayAdvance(r *RayStep) {
	count, routine := len(r.Change), assembly[s].rayAdvance
	done := vectorPart(routine != nil, count, avx2Lanes)
	if done > 0 {
		routine(&r.Change[0], &r.Dual[:count][0], &r.Weights[:count][0], done, r.Stiffness, r.Relaxation, r.Lead)
	}
	for i := done; i < count; i++ {
		change := r.lightness(i) * r.Change[i]
		r.Change[i], r.Dual[i] = r.Dual[i]+r.Lead*change, r.Dual[i]+r.Relaxation*change
	}
}
