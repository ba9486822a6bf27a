package rawscan

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// A pixel whose gain is wrong adds a stripe to the sinogram, and a ring to the
// image. The views are averaged in a few sectors: a stripe is the same in all
// of them, while the sample's detail lingers in a column for only one or two.

const sectors = 9

// removeStripes takes nothing from data that have no stripes.
func (s sinogram) removeStripes(size scale, axisColumn float64) {
	const leastWidth = 16
	if s.views < 2*sectors || s.columns < leastWidth {
		return
	}
	profiles := s.sectorMeans()
	stripes := make([]float32, s.columns)
	fine, noise := stripeDeviation(profiles)
	removeStrongStripes(profiles, stripes, max(4*float32(math.Hypot(float64(fine), float64(noise/3))), 1e-3*size.peak), axisColumn)
	// These pass waves longer than about 8 and 25 columns. The sample's detail
	// disturbs the first far less, so it works where the second must hold back.
	for _, stiffness := range []float64{3, 250} {
		if fine > 0 {
			removeFineStripes(profiles, stripes, stiffness, fine, noise)
		}
	}
	for view := range s.views {
		line := s.view(view)
		for column, stripe := range stripes {
			line[column] -= stripe
		}
	}
}

func (s sinogram) sectorMeans() (profiles [sectors][]float32) {
	for sector := range profiles {
		first, end := sector*s.views/sectors, (sector+1)*s.views/sectors
		profiles[sector] = make([]float32, s.columns)
		for view := first; view < end; view++ {
			for column, value := range s.view(view) {
				profiles[sector][column] += value / float32(end-first)
			}
		}
	}
	return profiles
}

// stripeDeviation splits the profiles' roughness into the stripes that they share and the noise of one.
func stripeDeviation(profiles [sectors][]float32) (stripes, noise float32) {
	var sums, differences []float32
	for sector, profile := range profiles {
		other := profiles[(sector+sectors/2)%sectors]
		for column := 2; column < len(profile)-2; column += 3 {
			own, opposite := fourthDifference(profile, column), fourthDifference(other, column)
			sums, differences = append(sums, own+opposite), append(differences, own-opposite)
		}
	}
	// The difference multiplies a variance by 70.
	const gain = 70
	chance := 1 + 6/float32(math.Sqrt(float64(len(sums))))
	together, apart := deviation(sums), deviation(differences)
	shared := max(together*together-chance*chance*apart*apart, 0) / 4
	return float32(math.Sqrt(float64(shared / gain))), apart / float32(math.Sqrt(2*gain))
}

func fourthDifference(profile []float32, at int) float32 {
	return profile[at-2] + profile[at+2] - 4*(profile[at-1]+profile[at+1]) + 6*profile[at]
}

// removeStrongStripes moves narrow stripes, which stand clear of a straight
// line through the columns beside them, from the profiles to stripes.
func removeStrongStripes(profiles [sectors][]float32, stripes []float32, least float32, axisColumn float64) {
	var heights, bends [sectors]float32
	for width := 1; width <= widestFault; width++ {
		for left := 1; left+width+2 < len(stripes); left++ {
			right := left + width + 1
			var offsets [widestFault]float32
			isStripe := true
			for i := 0; i < width && isStripe; i++ {
				for sector, profile := range profiles {
					heights[sector] = profile[left+1+i] - between(profile, left, right, left+1+i)
					bends[sector] = flankBend(profile, left, right)
				}
				offsets[i] = median(heights[:])
				isStripe = abs(offsets[i]) > least && offsets[i]*offsets[0] > 0 && abs(offsets[i]) > 1.5*median(bends[:]) &&
					abs(offsets[i]) > 2*(heights[sectors-3]-heights[2]) && !isOnAxis(left+1+i, axisColumn)
			}
			for i := 0; i < width && isStripe; i++ {
				stripes[left+1+i] += offsets[i]
				for _, profile := range profiles {
					profile[left+1+i] -= offsets[i]
				}
			}
		}
	}
}

// removeFineStripes moves the roughness that the sectors agree on from the profiles to stripes.
func removeFineStripes(profiles [sectors][]float32, stripes []float32, stiffness float64, fine, noise float32) {
	var rough [sectors][]float32
	for sector, profile := range profiles {
		rough[sector] = roughness(profile, stiffness, float32(math.Hypot(float64(fine), float64(noise))))
	}
	var votes [sectors]float32
	for column := range stripes {
		for sector := range votes {
			votes[sector] = rough[sector][column]
		}
		agreed := median(votes[:])
		// The standard error of a median of nine is a third of the range between their quartiles.
		doubt := (votes[sectors-3] - votes[2]) / 3
		stripe := min(max(agreed*fine*fine/(fine*fine+doubt*doubt), -4*fine), 4*fine)
		stripes[column] += stripe
		for _, profile := range profiles {
			profile[column] -= stripe
		}
	}
}

// roughness returns what Whittaker's smoother takes from a profile. The
// smoother may bend freely wherever the profile bends by more than stripes and
// noise of the given deviation can, so that an edge leaves no echo.
func roughness(profile []float32, stiffness float64, deviation float32) []float32 {
	const edgeDeviations = 4
	count := len(profile)
	bend := [3]float64{1, -2, 1}
	mostBend := edgeDeviations * float32(math.Sqrt(6)) * deviation
	const bandwidth = 2
	band, values := make([]float64, count*(bandwidth+1)), make([]float64, count)
	for column, value := range profile {
		band[column*(bandwidth+1)], values[column] = 1, float64(value)
	}
	isEdge := func(first int) bool {
		return first >= 0 && first+2 < count && abs(profile[first]-2*profile[first+1]+profile[first+2]) > mostBend
	}
	for first := range count - 2 {
		if isEdge(first-1) || isEdge(first) || isEdge(first+1) {
			continue
		}
		for i := range bend {
			for j := i; j < len(bend); j++ {
				band[(first+i)*(bandwidth+1)+j-i] += stiffness * bend[i] * bend[j]
			}
		}
	}
	// Package mat would also estimate the condition, which takes far longer than the solution.
	rough := make([]float32, count)
	factor, isDefinite := lapack64.Pbtrf(blas64.SymmetricBand{Uplo: blas.Upper, N: count, K: bandwidth, Data: band, Stride: bandwidth + 1})
	if isDefinite {
		lapack64.Pbtrs(factor, blas64.General{Rows: count, Cols: 1, Data: values, Stride: 1})
		for column, value := range profile {
			rough[column] = value - float32(values[column])
		}
	}
	return rough
}
