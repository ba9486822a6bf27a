package pipeline

import (
	"fmt"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// metalHU is above bone, and just below where most scanners' images saturate.
const metalHU = 3000

// metalPerMM is 0 for a scan without HU.
func (j *job) metalPerMM() float64 { return j.layout.WaterPerMM * (1 + metalHU/huPerWater) }

func (j *job) metalAreaMM2(imagePerMM []float32) float64 {
	least, count := float32(j.metalPerMM()), 0
	if least == 0 {
		return 0
	}
	for _, value := range imagePerMM {
		if value >= least {
			count++
		}
	}
	return shortDecimal(float64(count) * j.layout.Grid.PixelMM * j.layout.Grid.PixelMM)
}

func metalWarnings(solved []report.Slice) []string {
	const leastMM2 = 3
	with := slices.DeleteFunc(slices.Clone(solved), func(slice report.Slice) bool { return slice.MetalMM2 < leastMM2 })
	if len(with) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d of %d slices, from slice %d on, hold metal or something as dense (over %d HU). "+
		"Values near it and between two pieces are not reliable.", len(with), len(solved), with[0].Index, metalHU)}
}
