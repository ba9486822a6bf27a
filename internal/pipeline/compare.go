package pipeline

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/likeness"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
)

// compare adds to a report how the written slices agree with the scanner's own images, if there are any.
func (j *job) compare(ctx context.Context, summary *report.Report, work *workFolder) {
	if len(j.layout.Scanner) == 0 || j.unit() != report.UnitHU {
		return
	}
	result, err := likeness.Compare(likeness.Pair{
		Columns: j.layout.Crop.Dx(), Rows: j.layout.Crop.Dy(), Count: len(j.layout.Scanner), First: j.first, End: j.end,
		Ours: func(index int, hu []float32) error { return readWritten(ctx, work.slicePath(index), hu) },
		Theirs: func(index int, hu []float32) error {
			_, err := j.layout.Scanner[index].ReadHU(ctx, hu)
			return err
		},
	})
	if err != nil {
		// The cause names a file, which a report may not.
		summary.Warnings = append(summary.Warnings, "The scanner's images could not be read, so nothing was compared; convert them alone to see why")
		return
	}
	comparison := &report.Comparison{MeanDifferenceHU: result.MeanHU, RMSDifferenceHU: result.RMSHU}
	summary.Comparison = comparison
	if result.Unlike {
		summary.Warnings = append(summary.Warnings, fmt.Sprintf(
			"The series differs from the scanner's images by %.0f HU (RMS), and no mirror image or shift mends that; they may be of another scan or patient", result.RMSHU))
	}
	if result.Better != (likeness.Move{}) {
		comparison.BetterFit = j.describeMove(result.Better)
		doubt := scan.Assumption{Key: "like", Mirrors: result.Better.Mirrors(),
			Text: "The series would fit the scanner's images better " + comparison.BetterFit + "; it was left as the projections' headers place it."}
		summary.Input.Assumptions = append(summary.Input.Assumptions, doubt)
		summary.Warnings = append(summary.Warnings, doubt.String())
	}
}

func readWritten(ctx context.Context, path string, values []float32) error {
	header, err := part10.ReadHeader(path)
	if err != nil {
		return err
	}
	err = header.Pixels.ReadRows(ctx, 0, 0, values)
	slope, _ := header.Number(part10.RescaleSlope)
	for i := range values {
		values[i] *= float32(slope)
	}
	return err
}

// describeMove speaks of the patient, and not of the image's axes.
func (j *job) describeMove(move likeness.Move) string {
	ends := [3][2]string{{"right", "left"}, {"front", "back"}, {"feet", "head"}}
	planes, pixelMM := j.layout.Planes, j.layout.Grid.PixelMM
	var stepsMM [3][3]float64
	for axis := range ends {
		stepsMM[0][axis], stepsMM[1][axis] = pixelMM*planes[0].Orientation[axis], pixelMM*planes[0].Orientation[3+axis]
		stepsMM[2][axis] = (planes[len(planes)-1].PositionMM[axis] - planes[0].PositionMM[axis]) / float64(max(len(planes)-1, 1))
	}
	var mirrors, shifts []string
	for along, stepMM := range stepsMM {
		axis := 0
		for other := range stepMM {
			if math.Abs(stepMM[other]) > math.Abs(stepMM[axis]) {
				axis = other
			}
		}
		if move.Mirror[along] {
			mirrors = append(mirrors, fmt.Sprintf("mirrored between %s and %s", ends[axis][1], ends[axis][0]))
		}
		if shiftMM := float64(move.Shift[along]) * stepMM[axis]; shiftMM < 0 {
			shifts = append(shifts, fmt.Sprintf("shifted %.3g mm to the %s", -shiftMM, ends[axis][0]))
		} else if shiftMM > 0 {
			shifts = append(shifts, fmt.Sprintf("shifted %.3g mm to the %s", shiftMM, ends[axis][1]))
		}
	}
	return strings.Join(append(mirrors, shifts...), ", ")
}
