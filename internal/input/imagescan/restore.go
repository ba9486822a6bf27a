package imagescan

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// restoredFloorHU stands for no attenuation. It lies below air, so that the noise in air and lungs keeps its mean.
const restoredFloorHU = -1024

// restoringViews sample an image fully, with the margin that its square needs.
func restoringViews(grid geometry.Grid) int {
	const viewsPerPixel = 1.2
	return min(2*int(viewsPerPixel/2*float64(grid.Size))+2, geometry.MaxViews)
}

// restorer reads slices as their own noise-free projections, and tells how noisy each ray and image was.
type restorer struct {
	*imageScan
	mutex sync.Mutex
	// noisePerMM holds what is known so far, by slice.
	noisePerMM map[int]float64
}

func (r *restorer) Read(ctx context.Context, index int) (scan.Slice, error) {
	if err := r.checkIndex(ctx, index); err != nil {
		return scan.Slice{}, err
	}
	image, padding, err := r.field(ctx, index)
	if err != nil {
		return scan.Slice{}, readFault(err)
	}
	slice := scan.Slice{Padding: padding, Sinogram: r.project(image)}
	if r.options.WantPhotons {
		slice.Photons = trustInRays(slice.Sinogram)
	}
	slice.ImageNoisePerMM, err = r.smoothedNoise(ctx, index)
	return slice, readFault(err)
}

// field returns a source slice on the grid, in 1/mm, and notes its noise. The
// scanned field is continued over the padding, so that its edge is none to the prior.
func (r *restorer) field(ctx context.Context, index int) ([]float32, scan.Padding, error) {
	place, source := r.target.placements[index], make([]float32, r.series.Columns*r.series.Rows)
	padding, err := place.source.ReadPaddedHU(ctx, source)
	if err == nil {
		err = r.checkGuess(place, padding.IsGuessed)
	}
	if err != nil {
		return nil, scan.Padding{}, err
	}
	huToAttenuation(source, restoredFloorHU)
	inside := slices.Repeat([]float32{1}, len(source))
	for i, isOutside := range padding.Covers {
		if isOutside {
			source[i], inside[i] = 0, 0
		}
	}
	image, inside := r.onGrid(place, source), r.onGrid(place, inside)
	covers := make([]bool, len(image))
	for i, share := range inside {
		if covers[i] = share < 0.5; !covers[i] && share != 1 {
			image[i] /= share
		}
	}
	noise := imageNoise(image, covers, r.layout.Grid.Size)
	r.mutex.Lock()
	r.noisePerMM[index] = noise
	r.mutex.Unlock()
	continueOver(image, covers, r.layout.Grid.Size)
	return image, scan.Padding{Covers: covers, HU: padding.HU, IsDeclared: padding.IsDeclared}, nil
}

// continueOver gives each covered pixel the value of the nearest other one in its row, or else in its column.
func continueOver(image []float32, covers []bool, size int) {
	firstRow := -1
	for row := range size {
		values, covered := image[row*size:][:size], covers[row*size:][:size]
		first := slices.Index(covered, false)
		switch {
		case first < 0 && firstRow >= 0:
			copy(values, image[(row-1)*size:])
		case first >= 0:
			for column, last := 0, values[first]; column < size; column++ {
				if covered[column] {
					values[column] = last
				}
				last = values[column]
			}
			if firstRow < 0 {
				firstRow = row
			}
		}
	}
	for row := range firstRow {
		copy(image[row*size:][:size], image[firstRow*size:])
	}
}

// smoothedNoise is a geometric mean over the slices nearby, so that the strength does not flicker.
func (r *restorer) smoothedNoise(ctx context.Context, index int) (float64, error) {
	const reachSlices, reachMM = 2, 12.0
	var sum, total float64
	for other := max(0, index-reachSlices); other <= min(index+reachSlices, len(r.layout.Planes)-1); other++ {
		_, _, distanceMM := r.layout.Planes[index].OffsetTo(r.layout.Planes[other])
		share := 1 - max(math.Abs(distanceMM)/reachMM, math.Abs(float64(other-index))/(reachSlices+1))
		if share <= 0 {
			continue
		}
		if r.knownNoise(other) == 0 {
			if _, _, err := r.field(ctx, other); err != nil {
				return 0, err
			}
		}
		sum, total = sum+share*math.Log(r.knownNoise(other)), total+share
	}
	return math.Exp(sum / total), nil
}

func (r *restorer) knownNoise(index int) float64 {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.noisePerMM[index]
}

// imageNoise is the median over tiles of soft tissue, or else of any matter, of how
// far pixels lie from those two steps away. Nearer ones share their noise. It is positive.
func imageNoise(image []float32, covers []bool, size int) float64 {
	const tile, lag, deviationsPerMedian, leastHU = 16, 2, 1.4826 / 1.118, 0.5
	var tissue, matter []float32
	residuals := make([]float32, 0, tile*tile/4)
	for top := lag; top+tile+lag <= size; top += max(tile, size/32) {
		for left := lag; left+tile+lag <= size; left += max(tile, size/32) {
			residuals = residuals[:0]
			var sum float32
			for row := top; row < top+tile; row += 2 {
				for i := row*size + left; i < row*size+left+tile && !covers[i]; i += 2 {
					residual := image[i] - (image[i-lag]+image[i+lag]+image[i-lag*size]+image[i+lag*size])/4
					residuals, sum = append(residuals, max(residual, -residual)), sum+image[i]
				}
			}
			waters := sum / float32(cap(residuals)) / waterPerMM
			if len(residuals) < cap(residuals) || waters < 0.2 {
				continue
			}
			if matter = append(matter, median(residuals)); waters > 0.85 && waters < 1.25 {
				tissue = append(tissue, matter[len(matter)-1])
			}
		}
	}
	if len(tissue) < len(matter)/10+1 {
		tissue = append(matter, 0)
	}
	return max(deviationsPerMedian*float64(median(tissue)), leastHU*waterPerMM/1000)
}

// median reorders its values.
func median(values []float32) float32 {
	slices.Sort(values)
	return values[len(values)/2]
}

// trustInRays gives back what the scanner knew: rays through much tissue were
// noisy. A filter before the patient and the detector's own noise flatten both ends.
func trustInRays(sinogram []float32) []float32 {
	const thinnest, thickest, perIntegral = 1.5, 12, 0.8
	trust := make([]float32, len(sinogram))
	for i, integral := range sinogram {
		trust[i] = 1
		if integral > thinnest {
			trust[i] = float32(transmission(float64(perIntegral * (min(integral, thickest) - thinnest))))
		}
	}
	return trust
}
