package ctpd

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/geometry"
)

// Series is one scan.
type Series struct {
	// Paths lists the files, in the order of measurement unless Err is set.
	Paths []string
	// Err says why the scan cannot be used, and then only Paths is set.
	Err error

	// Helix has the central channel as the header stores it, which is wrong for GE.
	Helix        geometry.Helix
	Identity     dicomio.Identity
	Manufacturer string
	// FirstNumber is the instance number of the first view. A whole scan starts at 1.
	FirstNumber int
	// WaterPerMM and FieldMM are 0 when the headers do not tell them.
	WaterPerMM, FieldMM float64
	// HasPhotons is set when every view gives a positive count of incident photons for each channel.
	HasPhotons bool
	// Notes describe the acquisition, each as a subject and a text. Their wording may change.
	Notes [][2]string

	views []*view
}

func newSeries(views []*view) *Series {
	series := &Series{}
	if err := series.assemble(views); err != nil {
		series = &Series{Err: err}
	}
	for _, file := range views {
		series.Paths = append(series.Paths, file.path)
	}
	return series
}

func (s *Series) assemble(views []*view) (err error) {
	if len(views) > maxViews {
		return fmt.Errorf("%d views exceed the limit of %d in a scan; convert it in parts", len(views), maxViews)
	}
	if err := firstFault(views); err != nil {
		return err
	}
	if err := checkOneSeries(views); err != nil {
		return err
	}
	slices.SortStableFunc(views, func(a, b *view) int { return cmp.Compare(a.number, b.number) })
	if err := checkNumbers(views); err != nil {
		return err
	}
	isOld := isOldLayout(views)
	if s.Helix, err = trace(views, isOld); err != nil {
		return err
	}
	about := views[0].description.Value()
	s.views, s.FirstNumber = views, views[0].number
	s.Identity, s.Manufacturer, s.FieldMM = about.identity, about.manufacturer, about.fieldMM
	s.WaterPerMM = views[0].setup.Value().waterPerMM
	s.HasPhotons = countWithPhotons(views) == len(views)
	s.Notes = notes(views, isOld)
	return nil
}

func firstFault(views []*view) error {
	faulty := slices.DeleteFunc(slices.Clone(views), func(v *view) bool { return v.fault == nil })
	if len(faulty) == 0 {
		return nil
	}
	err := faulty[0].named(faulty[0].fault)
	if len(faulty) > 1 {
		err = fmt.Errorf("%w (%d of the %d files are unusable)", err, len(faulty), len(views))
	}
	return err
}

// named adds the file's name and, to damage, the remedy.
func (v *view) named(cause error) error {
	if errors.Is(cause, part10.ErrMalformed) || errors.Is(cause, part10.ErrNotDICOM) || errors.Is(cause, errNoView) {
		return fmt.Errorf("truncated or damaged view: %s: %w; copy or download the file again", v.path, cause)
	}
	return fmt.Errorf("%s: %w", v.path, cause)
}

func checkOneSeries(views []*view) error {
	first := views[0]
	for _, other := range views {
		if other.seriesUID == first.seriesUID && other.setup == first.setup {
			continue
		}
		difference := "their detector, geometry or calibration"
		switch a, b := first.setup.Value(), other.setup.Value(); {
		case other.seriesUID != first.seriesUID:
			difference = "their SeriesInstanceUID"
		case a.patientID != b.patientID || a.patientPosition != b.patientPosition:
			difference = "the patient or the patient's position"
		case a.spectrum != b.spectrum:
			difference = "their spectrum or source"
		}
		return fmt.Errorf("mixed series: %s and %s differ in %s; give each scan its own folder", first.path, other.path, difference)
	}
	return nil
}

func checkNumbers(sorted []*view) error {
	var gap error
	for i := 1; i < len(sorted); i++ {
		before, after := sorted[i-1], sorted[i]
		if after.number == before.number {
			return fmt.Errorf("doubled view: %s and %s are both view %d; remove one", before.path, after.path, after.number)
		}
		if after.number > before.number+1 && gap == nil {
			span := sorted[len(sorted)-1].number - sorted[0].number + 1
			gap = fmt.Errorf("missing view: number %d should follow %s (%d of %d are missing); copy or download the scan again",
				before.number+1, before.path, span-len(sorted), span)
		}
	}
	return gap
}

func countWithPhotons(views []*view) (count int) {
	for _, v := range views {
		if v.hasPhotons {
			count++
		}
	}
	return count
}

func notes(views []*view, isOld bool) [][2]string {
	about := views[0].description.Value()
	layout := "TCIA"
	if isOld {
		layout = "2016"
	}
	found := [][2]string{{"layout", layout}}
	add := func(isKnown bool, subject, format string, values ...any) {
		if isKnown {
			found = append(found, [2]string{subject, fmt.Sprintf(format, values...)})
		}
	}
	byCurrent := func(a, b *view) int { return cmp.Compare(a.tubeMA, b.tubeMA) }
	lowMA, highMA := slices.MinFunc(views, byCurrent).tubeMA, slices.MaxFunc(views, byCurrent).tubeMA
	add(strings.HasPrefix(about.spotMode, "FFS"), "focal spot mode", "%.8s", about.spotMode)
	add(highMA > 0, "tube current", "%g to %g mA", lowMA, highMA)
	add(about.turnMS > 0, "time of a turn", "%g ms", about.turnMS)
	add(about.pitch > 0, "nominal pitch", "%.4g", about.pitch)
	add(about.uncorrected != "", "not corrected for", "%s", about.uncorrected)
	add(true, "photon counts", "in %d of %d views", countWithPhotons(views), len(views))
	add(about.waterWasGivenPerCM, "water's unit", "1/cm, converted to 1/mm")
	return found
}
