package pipeline

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// setting is a key that does not have its default. A switch has no value.
type setting struct{ key, value string }

func (s setting) String() string { return strings.TrimSpace(s.key + " " + s.value) }

// givenSettings goes by the JSON names of the fields, which are their keys, so that a new setting needs no line here.
func givenSettings(settings config.Reconstruction) (given []setting) {
	var defaults config.Reconstruction
	config.SetDefaults(&defaults)
	// The default prior depends on other settings.
	unnamed := settings
	unnamed.Prior = defaults.Prior
	settings.Prior, defaults.Prior = settings.ChosenPrior(), unnamed.ChosenPrior()
	for field, value := range reflect.ValueOf(settings).Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		usual := reflect.ValueOf(defaults).FieldByIndex(field.Index)
		if key == "-" || key == "" || reflect.DeepEqual(value.Interface(), usual.Interface()) {
			continue
		}
		switch value := reflect.Indirect(value).Interface().(type) {
		case bool:
			given = append(given, setting{key: key})
		case config.SliceRange:
			given = append(given, setting{key, strings.Replace(fmt.Sprintf("%d:%d", value.First, value.End), ":0", ":", 1)})
		default:
			if text := strings.ReplaceAll(strings.Trim(fmt.Sprint(value), "[]"), " ", "+"); text != "" {
				given = append(given, setting{key, text})
			}
		}
	}
	if settings.Pair {
		given = append(given, setting{key: "pair"})
	}
	return given
}

// scope is the scans that some settings have an effect on. All others apply to every scan.
type scope struct {
	keys  []string
	scans string
	holds func(scan.Layout, config.Reconstruction) bool
}

var scopes = []scope{
	{[]string{"photons"}, "CT images that are simulated", func(layout scan.Layout, _ config.Reconstruction) bool { return layout.Simulated }},
	{[]string{"restore"}, "CT image series", isKind(scan.ImageSeries)},
	{[]string{"thickness", "spacing", "table-height", "central-channel", "pair"}, "DICOM-CT-PD", isKind(scan.CTPD)},
	{[]string{"center"}, "raw projections", isKind(scan.RawFolder)},
	{[]string{"skip-corrections"}, "raw projections, and for truncation DICOM-CT-PD", func(layout scan.Layout, settings config.Reconstruction) bool {
		return layout.Kind == scan.RawFolder || layout.Kind == scan.CTPD && slices.Contains(settings.SkipCorrections, "truncation")
	}},
	{[]string{"unit"}, "scans without HU", func(layout scan.Layout, _ config.Reconstruction) bool { return layout.WaterPerMM == 0 }},
	{[]string{"patient-position"}, "scans that tell no position", func(layout scan.Layout, settings config.Reconstruction) bool {
		// The other kinds say themselves when their headers overrule it.
		return layout.Kind != scan.ImageSeries || layout.Identity.PatientPosition == settings.PatientPosition
	}},
	{
		[]string{"prior", "strength", "lambda", "z-weight", "weights", "levels", "probabilities", "iterations", "tolerance"},
		"solvers other than fbp", func(_ scan.Layout, settings config.Reconstruction) bool { return settings.Solver != solverFBP },
	},
}

func isKind(kind scan.Kind) func(scan.Layout, config.Reconstruction) bool {
	return func(layout scan.Layout, _ config.Reconstruction) bool { return layout.Kind == kind }
}

// missedScope returns the scope of a setting that has no effect on any of the scans, and otherwise nil.
func missedScope(key string, settings config.Reconstruction, layouts ...scan.Layout) *scope {
	for i, scope := range scopes {
		if slices.Contains(scope.keys, key) && !slices.ContainsFunc(layouts, func(layout scan.Layout) bool { return scope.holds(layout, settings) }) {
			return &scopes[i]
		}
	}
	return nil
}

// likelyLayouts stands for the scans of an input before they are opened.
func likelyLayouts(candidates []scan.Candidate, settings config.Reconstruction) (layouts []scan.Layout) {
	for _, candidate := range candidates {
		layout := scan.Layout{Kind: kindOf(candidate), Simulated: candidate.Kind == scan.ImageSeries && !settings.Restore}
		layout.Identity.PatientPosition = cmp.Or(candidate.Identity.PatientPosition, settings.PatientPosition)
		if layout.Kind != scan.RawFolder {
			layout.WaterPerMM = 1
		}
		layouts = append(layouts, layout)
	}
	return layouts
}

// settingWarnings names each setting that applies neither to a scan nor to the others of its input.
func settingWarnings(settings config.Reconstruction, layout scan.Layout, others []scan.Layout) (warnings []string) {
	for _, given := range givenSettings(settings) {
		if scope := missedScope(given.key, settings, append([]scan.Layout{layout}, others...)...); scope != nil {
			warnings = append(warnings, fmt.Sprintf("--%s applies to no scan of this input, and had no effect; it is for %s", given.key, scope.scans))
		}
	}
	if settings.Pair && layout.Kind == scan.CTPD && len(layout.Scanner) == 0 {
		warnings = append(warnings, "--pair found no image series of this scan's patient and dose, so it has a grid of its own and was compared with nothing")
	}
	return warnings
}
