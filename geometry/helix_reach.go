package geometry

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

const (
	// flatShare of the reach has full weight; the rest fades out, so that no
	// view enters a slice abruptly (Stierstorfer et al., Phys. Med. Biol. 49, 2004).
	flatShare = 0.6
	// A ray that is not needed for coverage is used only if it strays less than
	// one thickness from the slice within strayRadiusMM of its midpoint.
	strayRadiusMM = 100
	minLayers     = 16
)

// helixReach is the part of each view that is used. It is cut into layers by
// the height of a ray's midpoint above the focal spot, from -halfMM to halfMM.
type helixReach struct {
	halfMM float64
	layers int
	// sweepRad is the rotation that measures every line once: half a turn and the fan.
	sweepRad float64
}

func (h Helix) reach(spots []FocalShift, thicknessMM float64, views int) (helixReach, error) {
	if rowMM := h.rowAtAxisMM(); !(thicknessMM >= 0.95*rowMM) || math.IsInf(thicknessMM, 0) {
		return helixReach{}, fmt.Errorf("a thickness of %g mm is less than one detector row; use %.2f mm or more", thicknessMM, rowMM)
	}
	fanRad := 2 * math.Asin(h.fieldRadiusMM(spots)/h.SourceToAxisMM)
	reach := helixReach{
		halfMM:   h.seenHalfMM(spots),
		sweepRad: math.Pi + fanRad + 2*math.Pi/float64(views),
	}
	if reach.halfMM <= 0 {
		return helixReach{}, fmt.Errorf("the focal spot is shifted beyond the %d detector rows", h.Rows)
	}
	if h.FeedMM != 0 {
		neededMM := reach.sweepMM(h.FeedMM) / 2
		if neededMM > reach.halfMM {
			pitch := math.Abs(h.FeedMM) / (float64(h.Rows) * h.rowAtAxisMM())
			return helixReach{}, fmt.Errorf("a pitch of %.2f leaves gaps between the turns; this detector allows %.2f",
				pitch, pitch*reach.halfMM/neededMM)
		}
		wantedMM := thicknessMM * h.SourceToAxisMM / strayRadiusMM
		reach.halfMM = min(reach.halfMM, max(wantedMM, neededMM/flatShare))
	}
	layerMM := max(h.rowAtAxisMM(), min(thicknessMM/2, 2*reach.halfMM/minLayers))
	reach.layers = int(math.Ceil(2 * reach.halfMM / layerMM))
	return reach, nil
}

// seenHalfMM returns the height, above and below the focal spot, that all
// channels see at the midpoints of their rays.
func (h Helix) seenHalfMM(spots []FocalShift) float64 {
	halfMM := math.Inf(1)
	for _, spot := range spots {
		aboveMM := (h.CentralRow+0.5)*h.RowMM - spot.ZMM
		belowMM := (float64(h.Rows)-0.5-h.CentralRow)*h.RowMM + spot.ZMM
		for _, channel := range []int{0, h.Channels - 1} {
			_, magnification := h.rayOf(spot, float64(channel))
			halfMM = min(halfMM, aboveMM/magnification, belowMM/magnification)
		}
	}
	return halfMM
}

func (r helixReach) sweepMM(feedMM float64) float64 {
	return math.Abs(feedMM) * r.sweepRad / (2 * math.Pi)
}

func (r helixReach) layerMM() float64 { return 2 * r.halfMM / float64(r.layers) }

// heightMM returns the middle of a layer.
func (r helixReach) heightMM(layer int) float64 { return (float64(layer)+0.5)*r.layerMM() - r.halfMM }

// fade falls smoothly from 1 at 0 to 0 at 1.
func fade(position float64) float64 {
	cos := math.Cos(math.Pi / 2 * max(0, min(1, position)))
	return cos * cos
}

// covered returns the rising, separate ranges of z in which a slice has every ray.
func (h Helix) covered(reach helixReach, thicknessMM float64) ([][2]float64, error) {
	sweepViews := int(math.Ceil(reach.sweepRad / (2 * math.Pi) * float64(h.ViewsPerTurn)))
	if h.FeedMM == 0 {
		return h.coveredByStations(reach, thicknessMM, sweepViews)
	}
	// The ends could reach further with slanted rays alone, but less accurately.
	marginMM := (reach.sweepMM(h.FeedMM) + thicknessMM) / 2
	first, last := h.Views[0].ZMM, h.Views[len(h.Views)-1].ZMM
	low, high := min(first, last)+marginMM, max(first, last)-marginMM
	if low > high {
		needed := math.Ceil(2*marginMM/math.Abs(h.FeedMM)*float64(h.ViewsPerTurn)) + 1
		return nil, fmt.Errorf("too few views for one slice: there are %d, and a slice %g mm thick needs %.0f",
			len(h.Views), thicknessMM, needed)
	}
	return [][2]float64{{low, high}}, nil
}

func (h Helix) coveredByStations(reach helixReach, thicknessMM float64, sweepViews int) ([][2]float64, error) {
	var seen [][2]float64
	for start, end := 0, 0; start < len(h.Views); start = end {
		z := h.Views[start].ZMM
		for end < len(h.Views) && h.Views[end].ZMM == z {
			end++
		}
		if end-start < sweepViews {
			return nil, fmt.Errorf("too few views for one slice: there are %d at z = %.2f mm, and a slice needs %d",
				end-start, z, sweepViews)
		}
		seen = append(seen, [2]float64{z - reach.halfMM, z + reach.halfMM})
	}
	slices.SortFunc(seen, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })

	var ranges [][2]float64
	for next := 0; next < len(seen); {
		low, high := seen[next][0], seen[next][1]
		for ; next < len(seen) && seen[next][0] <= high; next++ {
			high = seen[next][1]
		}
		if high-low >= thicknessMM {
			ranges = append(ranges, [2]float64{low + thicknessMM/2, high - thicknessMM/2})
		}
	}
	if len(ranges) == 0 {
		return nil, fmt.Errorf("a thickness of %g mm is more than the %.2f mm that the detector covers", thicknessMM, 2*reach.halfMM)
	}
	return ranges, nil
}
