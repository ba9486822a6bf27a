package pipeline

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// checkResult refuses a slice of raw projections whose values no material has. With
// a sinogram, which may be nil, it records the misfit. The image is on the whole grid.
func (j *job) checkResult(record *report.Slice, sinogram, imagePerMM []float32) error {
	if j.layout.Kind != scan.RawFolder {
		return nil
	}
	if err := checkValues(sinogram, imagePerMM, j.layout.WaterPerMM); err != nil || sinogram == nil {
		return scan.Refuse(err)
	}
	beam, sinogram, err := j.asParallel(sinogram)
	if err != nil {
		return err
	}
	misfit, err := measureMisfit(j.layout.Grid, beam, sinogram, imagePerMM)
	record.Misfit = &misfit
	return err
}

// measuresMisfit is true of the middle slice in each of a few equal parts.
func (j *job) measuresMisfit(index int) bool {
	const mostParts, leastSlices = 5, 4
	count := j.end - j.first
	parts := min((count+leastSlices-1)/leastSlices, mostParts)
	for part := range parts {
		if index == j.first+(2*part+1)*count/(2*parts) {
			return j.layout.Kind == scan.RawFolder
		}
	}
	return false
}

// checkValues can judge only where the scale is known. Steel is about 20,000 HU,
// and no detector sees through a line integral of 30.
func checkValues(sinogram, imagePerMM []float32, waterPerMM float64) error {
	const leastShare, opaqueHU, impossibleHU, mostIntegral, leastMeanIntegral = 0.02, 3e4, 3e5, 30, -0.3
	if waterPerMM == 0 {
		return nil
	}
	var peak, sum float32
	for _, integral := range sinogram {
		peak, sum = max(peak, integral), sum+integral/float32(len(sinogram))
	}
	if sum < leastMeanIntegral && peak < -sum {
		return errors.New("the sample has a negative attenuation, which no material has; " +
			"check that the flats were taken as the projections were, and values in scan.yaml")
	}
	limitHU := impossibleHU
	if peak > mostIntegral {
		limitHU = opaqueHU
	}
	limit, count, total := float32(waterPerMM*(1+limitHU/huPerWater)), 0.0, 0.0
	for _, value := range imagePerMM {
		if value > limit {
			count, total = count+1, total+float64(value)
		}
	}
	if count > leastShare*float64(len(imagePerMM)) {
		return fmt.Errorf("much of the image is at about %.2g HU, which no material has; the views may be inverted or scaled, "+
			"or a unit wrong: check values, pixel_mm and water_per_mm in scan.yaml", total/count/waterPerMM*huPerWater)
	}
	return nil
}

// overallMisfit pools the slices that were measured. It is nil if none was.
func overallMisfit(solved []report.Slice) *report.Misfit {
	var all report.Misfit
	var count float64
	explained := map[string]float64{}
	for _, slice := range solved {
		if one := slice.Misfit; one != nil {
			all.Signal, all.Unexplained, all.Noise = math.Hypot(all.Signal, one.Signal), math.Hypot(all.Unexplained, one.Unexplained), math.Hypot(all.Noise, one.Noise)
			explained[one.Cause] += one.CauseShare * one.Unexplained * one.Unexplained
			count++
		}
	}
	if count == 0 {
		return nil
	}
	for _, cause := range []string{report.CauseCenter, report.CauseAngles, report.CauseBeam} {
		if share := explained[cause] / (all.Unexplained * all.Unexplained); share > max(all.CauseShare, leastCauseShare) {
			all.Cause, all.CauseShare = cause, share
		}
	}
	root := math.Sqrt(count)
	all.Signal, all.Unexplained, all.Noise = all.Signal/root, all.Unexplained/root, all.Noise/root
	return &all
}

var adviceForCause = map[string]string{
	report.CauseCenter: "It looks like a wrong centre of rotation; check center",
	report.CauseAngles: "It looks like a wrong range of angles, or a fan beam; check the angle list or angle_step, and the distances",
	report.CauseBeam:   "It looks like a fan or cone beam that was taken as parallel, or a wrong distance; check source_to_axis_mm and source_to_detector_mm",
	"": "Likely causes are wrong angles, a wrong beam, distance or centre, a horizontal axis, or a sample that moved; " +
		"check angles, source_to_axis_mm, source_to_detector_mm, center and axis",
}

// misfitWarnings holds one warning if the data contradict the geometry.
func misfitWarnings(misfit *report.Misfit, layout scan.Layout) []string {
	// Scatter, drift and hardening leave a few percent in real scans, and a sample wider than the detector any amount.
	const mostShare, timesNoise, leastSignal = 0.04, 2, 0.1
	if misfit == nil {
		return nil
	}
	isCut := slices.ContainsFunc(layout.Assumptions, func(a scan.Assumption) bool { return a.Key == "truncation" })
	if misfit.Cause == "" && (isCut || misfit.Signal < leastSignal || misfit.Unexplained < max(mostShare*misfit.Signal, timesNoise*misfit.Noise)) {
		return nil
	}
	return []string{fmt.Sprintf("The image does not fit the measured views: the misfit is %.1f %% of the signal, and the noise %.1f %%. %s in scan.yaml.",
		100*misfit.Unexplained/misfit.Signal, 100*misfit.Noise/misfit.Signal, adviceForCause[misfit.Cause])}
}
