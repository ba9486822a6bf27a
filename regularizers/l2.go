// Package regularizers holds the priors of the reconstruction, each with its
// value and its proximal map
//
//	prox(v) = argmin ½‖x − v‖² + step·R(x).
package regularizers

import "github.com/imask-dicom/imask-dicom/internal/compute/kernel"

// L2 is the ridge prior (Mu/2)‖x‖².
type L2 struct{ Mu float64 }

// Value returns the prior at x.
func (r L2) Value(x []float32) float64 { return r.Mu / 2 * kernel.Dot(x, x) }

// Begin does nothing, since L2 neither remembers an image nor couples slices.
func (L2) Begin([]float64) {}

// Prox sets dst to the proximal map at v.
func (r L2) Prox(dst, v []float32, step float64) {
	kernel.Active.Scale(dst, float32(1/(1+step*r.Mu)), v)
}
