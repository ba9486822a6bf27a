package imagescan

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

func (s *imageScan) facts() []scan.Fact {
	const headers = "DICOM headers"
	series := s.series
	var facts []scan.Fact
	add := func(key, source, value string) {
		facts = append(facts, scan.Fact{Key: key, Value: value, Source: source})
	}

	add("source images", headers, fmt.Sprintf("%d of %d x %d pixels of %g x %g mm",
		len(series.Slices), series.Columns, series.Rows, series.PixelWidthMM, series.PixelHeightMM))
	if steps := stepsMM(series); len(steps) > 0 {
		add("slice spacing", headers, describeSteps(steps))
	}
	if tilt := tiltDegrees(series.Slices[0].Plane); tilt >= 0.05 {
		add("tilt", headers, fmt.Sprintf("%.1f degrees from axial", tilt))
	}
	if series.Parts > 1 {
		add("source series", headers, fmt.Sprintf("divided into %d by size, orientation, folder, acquisition or patient", series.Parts))
	}
	if series.Identity.LossyCompressed {
		add("source compression", headers, "lossy")
	}
	if s.options.Restore {
		return facts
	}
	noise := "none"
	if s.options.Photons > 0 {
		noise = fmt.Sprintf("Poisson, %g photons a ray", s.options.Photons)
	}
	add("simulated noise", "settings", noise)
	return facts
}

// stepsMM returns the distances between neighbouring slices, along their normal.
func stepsMM(series *dicomio.Series) []float64 {
	steps := make([]float64, len(series.Slices)-1)
	for i := range steps {
		_, _, steps[i] = series.Slices[i].Plane.OffsetTo(series.Slices[i+1].Plane)
	}
	return steps
}

func describeSteps(steps []float64) string {
	const rounding = 1.02
	least, most := slices.Min(steps), slices.Max(steps)
	if most <= rounding*least {
		return fmt.Sprintf("%.3g mm", (least+most)/2)
	}
	return fmt.Sprintf("uneven, %.3g to %.3g mm", least, most)
}

func tiltDegrees(plane dicomio.Plane) float64 {
	return math.Asin(min(math.Hypot(plane.Orientation[2], plane.Orientation[5]), 1)) * 180 / math.Pi
}

// origin numbers the parts of a series that was divided, since they share its description.
func origin(series *dicomio.Series) dicomio.Origin {
	origin := series.Origin
	if series.Parts > 1 {
		origin.Description = strings.TrimSpace(fmt.Sprintf("%s part %d", origin.Description, series.Part))
	}
	return origin
}

func assumptions(series *dicomio.Series, guessedPadding, mendedSign bool) []scan.Assumption {
	var made []scan.Assumption
	if gaps := len(scan.Gaps(stepsMM(series))); gaps > 0 {
		made = append(made, scan.Assumption{Key: "ImagePositionPatient", Text: fmt.Sprintf(
			"The source series was taken as complete, but slices seem to be missing at %d of its steps.", gaps)})
	}
	if series.AssumedHU {
		made = append(made, scan.Assumption{
			Key: "RescaleType", Text: "The source calls its unit unspecified; it was taken as HU, as original CT images must be."})
	}
	if mendedSign {
		made = append(made, scan.Assumption{
			Key: "PixelRepresentation", Text: "The source's pixels wrap around with the sign that its header gives them, so they were read with the other sign."})
	}
	if guessedPadding {
		made = append(made, scan.Assumption{
			Key: "PixelPaddingValue", Text: "A border denser than bone around the source images was taken as padding, and became air."})
	}
	return made
}
