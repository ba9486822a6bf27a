package rawscan

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/unicode/norm"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/geometry/cone"
	"github.com/imask-dicom/imask-dicom/internal/base/usertext"
	"github.com/imask-dicom/imask-dicom/internal/format/anglelist"
)

// The keys of scan.yaml.
const (
	keyVersion            = "version"
	keyProjections        = "projections"
	keySinograms          = "sinograms"
	keyFlats              = "flats"
	keyDarks              = "darks"
	keyImageKey           = "image_key"
	keyValues             = "values"
	keyAngles             = "angles"
	keyAngleStart         = "angle_start"
	keyAngleStep          = "angle_step"
	keyPixel              = "pixel_mm"
	keyCenter             = "center"
	keyCenterRow          = "center_row"
	keyRoll               = "roll_deg"
	keyWater              = "water_per_mm"
	keySourceToAxis       = "source_to_axis_mm"
	keySourceToDetector   = "source_to_detector_mm"
	keyPatientID          = "patient_id"
	keyPatientName        = "patient_name"
	keyPatientPosition    = "patient_position"
	keyStudyDescription   = "study_description"
	keyStudyDate          = "study_date"
	keyPatientOrientation = "patient_orientation"
	keySense              = "sense"
	keyAxis               = "axis"
	keyHardening          = "beam_hardening"
	// keyRowPitch is for sources that know of pixels that are not square.
	keyRowPitch = "row_mm"
	// keyWhite is for sources that know the count with no sample.
	keyWhite = "white_level"
)

const rising, falling, horizontal = "rising", "falling", "horizontal"

var (
	allKeys = []string{
		keyVersion, keyProjections, keySinograms, keyFlats, keyDarks, keyImageKey, keyValues, keyAngles, keyAngleStart, keyAngleStep,
		keyPixel, keyCenter, keyWater, keySourceToAxis, keySourceToDetector,
		keyPatientID, keyPatientName, keyPatientPosition, keyStudyDescription, keyStudyDate,
		keyPatientOrientation, keySense, keyAxis, keyHardening, keyCenterRow, keyRoll,
	}
	rangeOfKey = map[string][2]float64{
		keyAngleStart: {-1e6, 1e6}, keyAngleStep: {-360, 360}, keyPixel: {1e-7, 1e3}, keyCenter: {0, geometry.MaxColumns},
		keyWater: {1e-9, 1e3}, keySourceToAxis: {1e-3, 1e7}, keySourceToDetector: {1e-3, 1e7}, keyHardening: {0, 10},
		keyCenterRow: {-cone.MaxRows, 2 * cone.MaxRows}, keyRoll: {-mostRollDeg, mostRollDeg},
	}
	choicesOfKey = map[string][]string{
		keyValues: {counts, transmission, lineIntegrals}, keySense: {rising, falling}, keyAxis: {"vertical", horizontal},
		keyPatientPosition:    {"HFS", "HFP", "HFDR", "HFDL", "FFS", "FFP", "FFDR", "FFDL"},
		keyPatientOrientation: {"LF", "RF", "LH", "RH", "FL", "FR", "HL", "HR"},
	}
	// A comment that may be the end of the text before it, as in Rat #12.
	gluedComment       = regexp.MustCompile(`^#(\S*\d|\S+$|\s+\S*\d\S*$)`)
	thousandsOrDecimal = regexp.MustCompile(`^[+-]?[1-9]\d{0,2},\d{3}$`)
)

func (d *description) set(key string, pair usertext.Pair) (err error) {
	node := pair.Value
	if !slices.Contains(allKeys, key) {
		return fmt.Errorf("%.40q is not a key; the keys are %s", key, strings.Join(allKeys, ", "))
	}
	if slices.Contains([]string{keyPatientID, keyPatientName, keyStudyDescription}, key) {
		if err := pair.CheckWhole(gluedComment); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	if usertext.IsNull(node) {
		return nil
	}
	items, err := scalarsOf(node)
	switch {
	case err != nil:
	case key == keyAngles && node.Kind == yaml.SequenceNode:
		err = d.setAngles(items)
	case slices.Contains([]string{keyProjections, keySinograms, keyFlats, keyDarks, keyAngles, keyImageKey}, key):
		for _, item := range items {
			d.patterns[key] = append(d.patterns[key], strings.ReplaceAll(item, `\`, "/"))
		}
	case node.Kind != yaml.ScalarNode:
		err = errors.New("it takes one value, not a list")
	default:
		err = d.setScalar(key, items[0])
	}
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

// scalarsOf keeps values as typed, so that an ID of 007 does not become 7.
func scalarsOf(node *yaml.Node) ([]string, error) {
	nodes := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode && len(node.Content) > 0 {
		nodes = node.Content
	}
	var items []string
	for _, item := range nodes {
		if item.Kind != yaml.ScalarNode {
			return nil, errors.New("it takes a plain value; put it in quotes")
		}
		if strings.ContainsRune(item.Value, utf8.RuneError) {
			return nil, errors.New("its letters are in an unknown code page; save the file as UTF-8")
		}
		items = append(items, strings.TrimSpace(item.Value))
	}
	return items, nil
}

func (d *description) setAngles(items []string) error {
	for _, item := range items {
		angle, err := parseNumber(item)
		if err != nil {
			return err
		}
		d.anglesDeg = append(d.anglesDeg, angle)
	}
	return anglelist.Check(d.anglesDeg)
}

func (d *description) setScalar(key, text string) error {
	switch limits, isNumber := rangeOfKey[key]; {
	case isNumber:
		number, err := parseNumber(text)
		if err == nil && !(number >= limits[0] && number <= limits[1]) {
			err = fmt.Errorf("%g is outside %g to %g", number, limits[0], limits[1])
		}
		d.numbers[key] = number
		return err
	case key == keyVersion:
		if version, err := parseNumber(text); err != nil || version != descriptionVersion {
			return fmt.Errorf("this program reads version %d, not %.20q; upgrade imask-dicom", descriptionVersion, text)
		}
	case choicesOfKey[key] != nil:
		bare := strings.NewReplacer("_", "", "-", "", " ", "", `\`, "", "/", "", ",", "")
		choice := slices.IndexFunc(choicesOfKey[key], func(choice string) bool {
			return strings.EqualFold(bare.Replace(choice), bare.Replace(usertext.Keyword(text)))
		})
		if choice < 0 {
			return fmt.Errorf("%.40q is none of %s", text, strings.Join(choicesOfKey[key], ", "))
		}
		d.texts[key] = choicesOfKey[key][choice]
	case key == keyStudyDate:
		date, err := usertext.ParseDate(text)
		d.texts[key] = date.Format("20060102")
		return err
	default:
		d.texts[key] = norm.NFC.String(text)
	}
	return nil
}

func parseNumber(text string) (float64, error) {
	if thousandsOrDecimal.MatchString(text) {
		return 0, fmt.Errorf("the comma in %s may mark thousands or decimals; use a decimal point and no other mark", text)
	}
	number, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a number; write it without a unit", text)
	}
	return number, nil
}

func (d *description) checkTogether() error {
	isListed := d.patterns[keyAngles] != nil || d.anglesDeg != nil
	switch {
	case d.patterns[keyProjections] != nil && d.patterns[keySinograms] != nil:
		return errors.New("set projections or sinograms, not both")
	case isListed && (d.has(keyAngleStart) || d.has(keyAngleStep)):
		return errors.New("set angles, or angle_start and angle_step, not both")
	case d.has(keyAngleStep) && d.numbers[keyAngleStep] == 0:
		return errors.New("angle_step is 0; give the degrees from one view to the next")
	case !d.mayBeCounts() && (d.patterns[keyFlats] != nil || d.patterns[keyDarks] != nil):
		return fmt.Errorf("flats and darks apply to counts, but values is %s; leave out one or the other", d.texts[keyValues])
	}
	return nil
}

func (d *description) mayBeCounts() bool { return !d.has(keyValues) || d.texts[keyValues] == counts }
