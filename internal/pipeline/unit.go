package pipeline

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

const (
	// relativeTypical is the typical value in the relative unit: what water is above air in HU.
	relativeTypical = 1000
	// stepsInTypical is how finely 1/mm are stored: well within the solver's
	// tolerance, and with room for 65 times the typical value, as steel in water needs.
	stepsInTypical = 500
)

func (j *job) unit() string {
	switch {
	case j.layout.WaterPerMM > 0:
		return report.UnitHU
	case j.Settings.Unit == report.UnitRelative:
		return report.UnitRelative
	}
	return report.UnitAttenuation
}

// shortDecimal keeps three digits, which survive a trip through DS text.
func shortDecimal(value float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', 2, 64), 64)
	return short
}

// toUnit turns attenuation into what is written.
func (j *job) toUnit(values []float32, typicalPerMM float64) {
	switch j.unit() {
	case report.UnitHU:
		toHU(values, j.layout.WaterPerMM, j.layout.OffsetHU)
	case report.UnitRelative:
		gain := float32(relativeTypical / typicalPerMM)
		for i := range values {
			values[i] *= gain
		}
	}
}

// setScale gives a series without HU its one slope, and a window from air to well
// above the typical value. That value comes from slices which the scan alone fixes.
func (j *job) setScale(output *dicomio.Output, typicalPerMM float64) {
	const windowInTypicals = 2.5
	typical := typicalPerMM
	switch j.unit() {
	case report.UnitHU:
		return
	case report.UnitRelative:
		output.Slope, typical = 1, relativeTypical
		output.Comments = append(output.Comments, fmt.Sprintf("They are relative: %d is the typical value, %.6g/mm.", relativeTypical, typicalPerMM))
	default:
		output.Slope = shortDecimal(typicalPerMM / stepsInTypical)
	}
	width := shortDecimal(windowInTypicals * typical)
	output.Uncalibrated, output.Window = true, dicomio.Window{Center: width / 2, Width: width}
}

// slopeWarnings names the slices that were too dense for the slope of the series.
func (j *job) slopeWarnings(solver report.Solver, work *workFolder) []string {
	wanted := cmp.Or(j.output(solver).Slope, 1)
	var dense []int
	for index := j.first; index < j.end; index++ {
		header, _ := part10.ReadHeader(work.slicePath(index)) // publishing meets the same fault
		if slope, isRead := header.Number(part10.RescaleSlope); isRead && slope != wanted {
			dense = append(dense, index)
		}
	}
	if len(dense) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d of %d slices, from slice %d on, hold parts too dense for the slope of the series. Nothing was clipped: "+
		"each has a larger RescaleSlope of its own, which a reader must apply", len(dense), j.end-j.first, dense[0])}
}
