package pipeline

import (
	"context"
	"maps"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/compute/parallel"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// Three slices set the weight of the prior. When they show only air, up to maxProbes are tried.
const (
	sampleCount = 3
	maxProbes   = 96
	// A cone's sample often fills only a few of its rows.
	coneSampleCount = 9
)

// spread returns the middles of so many equal parts of the usable slices.
func spread(layout scan.Layout, parts int) []int {
	usable := usableSlices(layout)
	indices := make([]int, parts)
	for part := range indices {
		indices[part] = usable.first + (2*part+1)*usable.length()/(2*parts)
	}
	return slices.Compact(indices)
}

// readSamples returns, by index, the slices to tune on. They depend on the
// scan alone, so a slice is the same whichever others are asked for.
func (j *job) readSamples(ctx context.Context) (map[int]scan.Slice, error) {
	indices := spread(j.layout, sampleCount)
	if j.layout.Cone != nil {
		indices = spread(j.layout, coneSampleCount)
	}
	read := make([]scan.Slice, len(indices))
	err := parallel.Each(ctx, j.Threads, len(indices), func(i int) (err error) {
		read[i], err = j.read(ctx, indices[i])
		return err
	})
	if err != nil {
		return nil, err
	}
	samples := map[int]scan.Slice{}
	for i, slice := range read {
		samples[indices[i]] = slice
	}
	maps.DeleteFunc(samples, func(_ int, slice scan.Slice) bool { return showsOnlyAir(slice.Sinogram) })
	if len(samples) == 0 {
		samples, err = j.probeForObject(ctx)
	}
	if err == nil && len(samples) == 0 {
		samples[indices[0]] = read[0]
	}
	return samples, err
}

func (j *job) probeForObject(ctx context.Context) (map[int]scan.Slice, error) {
	samples := map[int]scan.Slice{}
	for _, index := range spread(j.layout, maxProbes) {
		slice, err := j.read(ctx, index)
		if err != nil {
			return nil, err
		}
		if !showsOnlyAir(slice.Sinogram) {
			samples[index] = slice
		}
		if len(samples) == sampleCount {
			break
		}
	}
	return samples, nil
}

// showsOnlyAir reports whether sums over neighbouring rays are no larger than noise would make them.
func showsOnlyAir(sinogram []float32) bool {
	const raysPerSum, margin = 16, 2
	var sumPower, noisePower float64
	for rays := range slices.Chunk(sinogram, raysPerSum) {
		// White noise gives the plain and the alternating sum the same power. An object adds only to the first.
		var sum, alternating float64
		for _, value := range rays {
			sum, alternating = sum+float64(value), float64(value)-alternating
		}
		sumPower, noisePower = sumPower+sum*sum, noisePower+alternating*alternating
	}
	return sumPower <= margin*noisePower
}
