package pipeline

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/imask-dicom/imask-dicom/internal/output/deidentify"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/recon"
)

func (j *job) summarize(solver report.Solver, work *workFolder) *report.Report {
	summary := &report.Report{
		Program: currentProgram(),
		Series: report.Series{
			UID:          j.seriesUID,
			StudyUID:     j.layout.Identity.StudyUID,
			Description:  j.description(),
			Unit:         j.unit(),
			Deidentified: j.Key != nil,
		},
		Input:       describeInput(j.candidate, j.layout),
		Settings:    j.Settings,
		Solver:      solver,
		Seconds:     secondsSince(j.started),
		Convergence: report.Convergence{Slice: j.previewIndex(), History: listOf(work.records[j.previewIndex()].History)},
	}
	const maxSkipped = 1000
	skipped := append(summary.Input.Skipped, j.strays...)
	summary.Input.Skipped = skipped[:min(len(skipped), maxSkipped)]
	if j.Key != nil {
		summary.Input.Name = ""
		summary.Input.Skipped = listOf(deidentify.WithoutNames(summary.Input.Skipped))
	}
	for index := j.first; index < j.end; index++ {
		summary.Slices = append(summary.Slices, work.records[index].Slice)
	}
	summary.RMSErrorHU = overallError(summary.Slices)
	summary.Misfit = overallMisfit(summary.Slices)
	summary.Warnings = append(j.warnings(summary.Slices), misfitWarnings(summary.Misfit, j.layout)...)
	summary.Warnings = append(summary.Warnings, metalWarnings(summary.Slices)...)
	summary.Warnings = append(summary.Warnings, j.slopeWarnings(solver, work)...)
	summary.Warnings = append(summary.Warnings, j.coverageWarnings()...)
	summary.Warnings = append(summary.Warnings, settingWarnings(j.Settings, j.layout, j.candidate.Among)...)
	return summary
}

func overallError(slices []report.Slice) *float64 {
	sum := 0.0
	for _, slice := range slices {
		if slice.RMSErrorHU == nil {
			return nil
		}
		sum += *slice.RMSErrorHU * *slice.RMSErrorHU
	}
	return new(math.Sqrt(sum / float64(len(slices))))
}

func (j *job) warnings(slices []report.Slice) []string {
	warnings := []string{}
	for _, assumption := range j.layout.Assumptions {
		warnings = append(warnings, assumption.String())
	}
	capped := 0
	for _, slice := range slices {
		if slice.Stop == string(recon.StopCap) {
			capped++
		}
	}
	if capped > 0 && !solverOptions(j.Settings).RunToCap {
		warnings = append(warnings, fmt.Sprintf(
			"%d of %d slices hit the cap on iterations before they converged; raise --iterations", capped, len(slices)))
	}
	return warnings
}

func (j *job) previewIndex() int { return (j.first + j.end) / 2 }

// preview is drawn last, so that it is marked by whatever the finished series showed.
func (j *job) preview(ctx context.Context, summary *report.Report, work *workFolder) ([]byte, error) {
	index, values := j.previewIndex(), make([]float32, j.layout.Crop.Dx()*j.layout.Crop.Dy())
	if err := readWritten(ctx, work.slicePath(index), values); err != nil {
		return nil, err
	}
	return report.Preview{
		Pixels:          values,
		Columns:         j.layout.Crop.Dx(),
		Rows:            j.layout.Crop.Dy(),
		Unit:            j.unit(),
		Orientation:     j.layout.Planes[index].Orientation,
		AssumedPosition: summary.Input.AssumedPatientPosition(),
		Simulated:       j.layout.Simulated,
		Restored:        j.layout.Restored,
		Index:           index,
	}.Encode()
}

// thinned keeps evenly spaced values of a long history, without those that JSON cannot hold.
func thinned(history []float64) []float64 {
	const maxPoints = 1000
	var kept []float64
	for i := 0; i < len(history); i += (len(history) + maxPoints - 1) / maxPoints {
		if value := history[i]; !math.IsNaN(value) && !math.IsInf(value, 0) {
			kept = append(kept, value)
		}
	}
	return kept
}

func secondsSince(start time.Time) float64 { return float64(time.Since(start).Milliseconds()) / 1000 }
