package pipeline

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

const (
	reasonNotChosen = "a scan that --only or --series leaves out"
	reasonPaired    = "the scanner's images of a DICOM-CT-PD scan, which is compared with them"
)

// choose pairs the scans, and keeps those that the settings ask for. It fails if that leaves none.
func (f *findings) choose(settings config.Reconstruction) error {
	if settings.Pair {
		pairScans(f.candidates)
	}
	pattern := seriesPattern(settings.Series)
	isChosen := func(candidate scan.Candidate) bool {
		// What could not be read may be anything, and must not be lost in silence.
		return len(candidate.Files) == 0 || (len(settings.Only) == 0 || slices.Contains(settings.Only, string(kindOf(candidate)))) &&
			pattern.MatchString(cmp.Or(candidate.Description, candidate.Name))
	}
	var kept []scan.Candidate
	var offered []string
	for _, candidate := range f.candidates {
		isReference := slices.ContainsFunc(f.candidates, func(other scan.Candidate) bool {
			return other.Paired != nil && other.Paired.Images == candidate.Images && isChosen(other)
		})
		switch {
		case isReference:
			f.skipped = append(f.skipped, scan.Skipped{Name: candidate.Name, Reason: reasonPaired})
		case isChosen(candidate):
			kept = append(kept, candidate)
		default:
			f.skipped = append(f.skipped, scan.Skipped{Name: candidate.Name, Reason: reasonNotChosen})
			offered = append(offered, fmt.Sprintf("%q (%s)", cmp.Or(candidate.Description, candidate.Name), kindOf(candidate)))
		}
	}
	if len(kept) > 1 {
		all := likelyLayouts(kept, settings)
		for i := range kept {
			kept[i].Among = all
		}
	}
	if f.candidates = kept; len(kept) > 0 {
		return nil
	}
	const maxOffered = 10
	slices.Sort(offered)
	offered = slices.Compact(offered)
	return scan.Refuse(fmt.Errorf("%w that --only and --series choose; the input holds %s",
		ErrNoScan, strings.Join(offered[:min(len(offered), maxOffered)], ", ")))
}

func kindOf(candidate scan.Candidate) scan.Kind { return cmp.Or(candidate.Kind, scan.RawFolder) }

// seriesPattern finds the text anywhere, in any letter case. Only *, ? and | are special.
func seriesPattern(text string) *regexp.Regexp {
	wildcards := strings.NewReplacer(`\*`, ".*", `\?`, ".")
	var choices []string
	for choice := range strings.SplitSeq(strings.ToValidUTF8(text, "?"), "|") {
		if choice = strings.TrimSpace(choice); choice != "" {
			choices = append(choices, wildcards.Replace(regexp.QuoteMeta(choice)))
		}
	}
	return regexp.MustCompile("(?is)" + strings.Join(choices, "|"))
}
