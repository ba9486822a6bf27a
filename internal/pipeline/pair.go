package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// pairScans gives each DICOM-CT-PD scan the scanner's images of it: those that
// refer to it, or else those of its patient and dose. A scan with more than one
// choice, or that shares its choice with another, is made to fail.
func pairScans(candidates []scan.Candidate) {
	var helices []*scan.Candidate
	var images []scan.Candidate
	for i, candidate := range candidates {
		if candidate.Kind == scan.CTPD {
			helices = append(helices, &candidates[i])
		} else if isAxialSeries(candidate) {
			images = append(images, candidate)
		}
	}
	choices := make([][]scan.Candidate, len(helices))
	claims := func(series scan.Candidate) (count int) {
		for _, choice := range choices {
			count += len(keep(choice, func(other scan.Candidate) bool { return other.Images == series.Images }))
		}
		return count
	}
	for i, helix := range helices {
		choices[i] = narrowed(keep(images, func(series scan.Candidate) bool {
			return helix.SeriesUID != "" && slices.Contains(series.Images.RawDataUIDs, helix.SeriesUID)
		}), *helix)
	}
	unclaimed := keep(images, func(series scan.Candidate) bool { return claims(series) == 0 })
	for i, helix := range helices {
		if dose := doseOf(*helix); len(choices[i]) == 0 {
			choices[i] = narrowed(keep(unclaimed, func(series scan.Candidate) bool {
				return patientOf(*helix) != "" && patientOf(series) == patientOf(*helix) && (dose == "" || cmp.Or(doseOf(series), dose) == dose)
			}), *helix)
		}
	}
	for i, helix := range helices {
		switch choice := choices[i]; {
		case len(choice) > 1:
			refusePair(helix, fmt.Sprintf("%d image series fit it, such as %s and %s", len(choice), choice[0].Name, choice[1].Name))
		case len(choice) == 1 && claims(choice[0]) > 1:
			refusePair(helix, choice[0].Name+" fits another scan as well")
		case len(choice) == 1:
			pair(helix, choice[0])
		case patientOf(*helix) == "" && len(unclaimed) > 0:
			refusePair(helix, "it names no patient, and no image series refers to it")
		}
	}
}

func pair(helix *scan.Candidate, series scan.Candidate) {
	open := helix.Open
	helix.Paired, helix.Open = &series, func(ctx context.Context, options scan.Options) (scan.Scan, error) {
		options.Paired = series.Images
		return open(ctx, options)
	}
}

func refusePair(helix *scan.Candidate, cause string) {
	open := helix.Open
	helix.Open = func(ctx context.Context, options scan.Options) (scan.Scan, error) {
		// A fault of the scan itself comes first, since it may be why the patient is unknown.
		source, err := open(ctx, options)
		if err != nil {
			return nil, err
		}
		_ = source.Close() // nothing was read
		return nil, scan.Refuse(fmt.Errorf("--pair is ambiguous for this scan: %s; convert it alone, and name its images with --like", cause))
	}
}

// isAxialSeries leaves out reformats, whose grid a helix cannot take.
func isAxialSeries(candidate scan.Candidate) bool {
	if candidate.Images == nil || candidate.Images.Err != nil {
		return false
	}
	orientation := candidate.Images.Slices[0].Plane.Orientation
	return math.Hypot(orientation[2], orientation[5]) < 1e-3
}

// narrowed applies each sign of belonging together that some of the series show.
func narrowed(images []scan.Candidate, helix scan.Candidate) []scan.Candidate {
	for _, key := range []func(scan.Candidate) string{
		doseOf,
		func(c scan.Candidate) string { return c.Identity.FrameOfReferenceUID },
		func(c scan.Candidate) string { return c.Identity.StudyUID },
	} {
		if alike := keep(images, func(series scan.Candidate) bool { return key(series) == key(helix) }); key(helix) != "" && len(alike) > 0 {
			images = alike
		}
	}
	return images
}

func keep(candidates []scan.Candidate, wanted func(scan.Candidate) bool) []scan.Candidate {
	return slices.DeleteFunc(slices.Clone(candidates), func(candidate scan.Candidate) bool { return !wanted(candidate) })
}

func patientOf(candidate scan.Candidate) string {
	return cmp.Or(candidate.Identity.PatientID, strings.TrimRight(candidate.Identity.PatientName, "^= "))
}

var doseWord = regexp.MustCompile(`(?i)(?:^|[^a-z])(?:(full|fd|(?:routine|standard|normal).?dose)|(low|ld|quarter|qd|reduced.?dose)|(half))(?:dose)?(?:$|[^a-z])`)

// doseOf goes by words, since simulated low doses inherit the tags of the full
// one: those of the description, or else of the nearest folder that has one.
func doseOf(candidate scan.Candidate) string {
	for _, text := range slices.Backward(append(strings.Split(candidate.Name, "/"), candidate.Description)) {
		if groups := doseWord.FindStringSubmatch(text); groups != nil {
			return []string{"full", "low", "half"}[slices.IndexFunc(groups[1:], func(word string) bool { return word != "" })]
		}
	}
	return ""
}
