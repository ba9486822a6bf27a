package ctpd

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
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
	// Copies lists the files that repeat a view, and are left out.
	Copies []string
	// UID and Origin are those of the first file that tells them.
	UID    string
	Origin dicomio.Origin
	// Err says why the scan cannot be used, and then the fields below are not set.
	Err error

	// Helix has the central channel as the header stores it, which is wrong for GE.
	// Where the header has none it is NaN, and the caller must supply it.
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
	// Assumptions stand in for what the headers lack, each as an attribute and a sentence.
	Assumptions [][2]string

	views []*view
}

func newSeries(views []*view) *Series {
	series := &Series{}
	if err := series.assemble(views); err != nil {
		series = &Series{Err: err}
	}
	for _, file := range views {
		series.Paths = append(series.Paths, file.path)
		if series.UID == "" && file.fault == nil {
			series.UID, series.Origin = file.seriesUID.Value(), file.description.Value().origin
		}
	}
	if series.Err == nil && !views[0].description.Value().isDescribed {
		series.Origin.Description = describeDose(views)
	}
	return series
}

// describeDose tells apart the doses of the 2016 release, which have no description.
func describeDose(views []*view) string {
	sumMA := 0.0
	for _, v := range views {
		sumMA += v.tubeMA
	}
	tag := fmt.Sprintf("Scan %04X", uint16(crc32.ChecksumIEEE([]byte(views[0].seriesUID.Value()))))
	if sumMA > 0 {
		return fmt.Sprintf("%s at %.0f mA", tag, sumMA/float64(len(views)))
	}
	return tag
}

func (s *Series) assume(attribute, sentence string) {
	if sentence != "" {
		s.Assumptions = append(s.Assumptions, [2]string{attribute, sentence})
	}
}

func (s *Series) assemble(views []*view) error {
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
	step, err := checkNumbers(views)
	if err != nil {
		return err
	}
	if first := views[0].number; first > step {
		s.assume("InstanceNumber", fmt.Sprintf("The scan starts at view %d; the views before it were taken as left out on purpose.", first))
	}
	viewsPerTurn, assumption := countViewsPerTurn(views)
	s.assume("NumberofSourceAngularSteps", assumption)
	isOld := isOldLayout(views)
	if s.Helix, err = trace(views, viewsPerTurn, isOld); err != nil {
		return err
	}
	if views[0].setup.Value().lacksCounts {
		s.assume("NumberofDetectorColumns", "The headers do not give the detector's size; the longer side of a view was taken as its channels.")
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
	if lack, isLack := errors.AsType[lackError](faulty[0].fault); isLack && len(faulty) == len(views) && len(views) > 1 {
		return fmt.Errorf("unsupported headers: %s, in %s and all its %d views; it cannot be inferred, so export the scan with it", lack, faulty[0].path, len(views))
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
