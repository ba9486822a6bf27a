package ctpd

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"
	"unique"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// view is what is kept of a header. What all views repeat is held once.
type view struct {
	path      string
	seriesUID unique.Handle[string]
	// fault names no file. With one, the fields below are not valid.
	fault error

	setup       unique.Handle[setup]
	description unique.Handle[description]
	number      int
	angleRad    float64
	zMM         float64
	// firstShift and secondShift are an angle and a height, in an order that
	// depends on the layout.
	firstShift, secondShift, radialShiftMM float64
	tubeMA                                 float64
	hasPhotons                             bool
	slope, intercept                       float64
	pixels                                 part10.Pixels
}

// setup must be the same in all views of a scan.
type setup struct {
	channels, rows   int
	channelMM, rowMM float64
	// centralChannel and centralRow count from 1.
	centralChannel, centralRow         float64
	sourceToAxisMM, sourceToDetectorMM float64
	waterPerMM                         float64
	isAxial, lacksCentre, lacksCounts  bool
	spectrum                           int
	patientID, patientPosition         string
}

// description is taken from the first view of a scan.
type description struct {
	identity                           dicomio.Identity
	origin                             dicomio.Origin
	manufacturer, creator, spotMode    string
	viewsPerTurn                       int
	fieldMM, turnMS, pitch             float64
	uncorrected                        string
	isDescribed                        bool
	hasOldWaterTag, waterWasGivenPerCM bool
}

// fields reads the elements of a header, and remembers the first fault.
type fields struct {
	part10.Dataset
	fault error
}

func (f *fields) lack(tag part10.Tag, name string) {
	if f.fault == nil {
		f.fault = lackError(fmt.Sprintf("the %s %v is missing or invalid", name, tag))
	}
}

// lackError is damage in one view, and the way of their writer when all views share it.
type lackError string

func (e lackError) Error() string { return string(e) }

func (lackError) Unwrap() error { return part10.ErrMalformed }

func (f *fields) isAbsent(tag part10.Tag) bool { return len(f.Bytes(tag)) == 0 }

func (f *fields) floats(tag part10.Tag, name string, count int) []float64 {
	const largest = 1e6
	stored, values := f.Float32s(tag), make([]float64, count)
	for i := range values {
		if len(stored) != count || !(math.Abs(float64(stored[i])) < largest) {
			f.lack(tag, name)
			break
		}
		values[i] = float64(stored[i])
	}
	return values
}

func (f *fields) float(tag part10.Tag, name string) float64 { return f.floats(tag, name, 1)[0] }

// shift may be absent only where the focal spot does not fly.
func (f *fields) shift(tag part10.Tag) float64 {
	if mode := f.code(focalSpotModeTag); f.isAbsent(tag) && (mode == "" || mode == "FFSNONE") {
		return 0
	}
	return f.float(tag, "focal spot shift")
}

// count returns the fallback for an element that is absent.
func (f *fields) count(tag part10.Tag, name string, fallback int) int {
	if f.isAbsent(tag) {
		return fallback
	}
	value, _ := f.Uint16(tag)
	if value == 0 {
		f.lack(tag, name)
	}
	return int(value)
}

func (f *fields) decimal(tag part10.Tag, name string, low, high float64) float64 {
	value, ok := f.Number(tag)
	if !ok || value < low || value > high {
		f.lack(tag, name)
		return 0
	}
	return value
}

func (f *fields) code(tag part10.Tag) string { return strings.ToUpper(f.Text(tag)) }

func (v *view) parse(header *part10.File) error {
	if err := cmp.Or(header.Pixels.Check(), checkLengths(header)); err != nil {
		return err
	}
	f := &fields{Dataset: header.Dataset}
	number := f.decimal(part10.InstanceNumber, "instance number", 0, math.MaxInt32)
	if v.number = int(number); float64(v.number) != number {
		f.lack(part10.InstanceNumber, "instance number")
	}
	v.angleRad, v.zMM = f.float(angleTag, "view angle"), f.float(zTag, "table position")
	v.firstShift, v.secondShift, v.radialShiftMM = f.shift(firstShiftTag), f.shift(secondShiftTag), f.shift(radialShiftTag)
	v.slope = f.decimal(part10.RescaleSlope, "rescale slope", 1e-9, 0.1)
	v.intercept = f.decimal(part10.RescaleIntercept, "rescale intercept", -100, 100)
	v.tubeMA, _ = f.Number(tubeCurrentTag)
	v.pixels = header.Pixels

	shared, about := f.setup(v.pixels.Format), f.description()
	shared.waterPerMM, about.waterWasGivenPerCM = f.water()
	v.hasPhotons = arePhotons(f.Float32s(photonsTag), shared.channels)
	if err := cmp.Or(f.checkSupport(), f.fault, shared.checkPixels(v.pixels.Format)); err != nil {
		return err
	}
	v.setup, v.description = unique.Make(shared), unique.Make(about)
	return nil
}

func (f *fields) setup(format part10.Format) setup {
	central := make([]float64, 2)
	if !f.isAbsent(centralElementTag) {
		central = f.floats(centralElementTag, "central element", 2)
	}
	spectrum, _ := f.Uint16(spectrumIndexTag)
	return setup{
		channels:           f.count(channelsTag, "number of channels", max(format.Rows, format.Columns)),
		rows:               f.count(rowsTag, "number of detector rows", min(format.Rows, format.Columns)),
		lacksCounts:        f.isAbsent(channelsTag) && f.isAbsent(rowsTag),
		lacksCentre:        f.isAbsent(centralElementTag),
		channelMM:          f.float(channelWidthTag, "channel width"),
		rowMM:              f.float(rowHeightTag, "row height"),
		centralChannel:     central[0],
		centralRow:         central[1],
		sourceToAxisMM:     f.float(sourceToAxisTag, "distance from source to axis"),
		sourceToDetectorMM: f.float(detectorRadiusTag, "distance from source to detector"),
		isAxial:            f.code(scanTypeTag) == "AXIAL",
		spectrum:           int(spectrum),
		patientID:          f.Text(part10.PatientID),
		patientPosition:    f.code(part10.PatientPosition),
	}
}

func (f *fields) description() description {
	about := description{
		identity:       dicomio.ReadIdentity(f.Dataset),
		origin:         dicomio.ReadOrigin(f.Dataset),
		manufacturer:   f.Text(part10.Manufacturer),
		creator:        f.Text(shiftCreatorTag),
		spotMode:       f.code(focalSpotModeTag),
		viewsPerTurn:   f.count(viewsPerTurnTag, "number of views a turn", 0),
		isDescribed:    f.Text(part10.SeriesDescription) != "",
		hasOldWaterTag: f.Has(oldWaterTag),
	}
	about.fieldMM, _ = f.Number(fieldDiameterTag)
	about.turnMS, _ = f.Number(turnTimeTag)
	if stored := f.Bytes(pitchTag); len(stored) == 8 {
		if pitch := math.Float64frombits(binary.LittleEndian.Uint64(stored)); pitch > 0 {
			about.pitch = pitch
		}
	}
	var omitted []string
	for i, name := range corrections {
		if f.code(firstCorrectionTag+part10.Tag(i)) == "NO" {
			omitted = append(omitted, name)
		}
	}
	about.uncorrected = strings.Join(omitted, ", ")
	return about
}

// water returns 0 if the header does not tell the attenuation of water.
func (f *fields) water() (perMM float64, wasPerCM bool) {
	// Water lies well inside this range at any tube voltage, so the unit is plain.
	const lowestPerMM, highestPerMM = 0.01, 0.06
	for _, tag := range []part10.Tag{waterTag, oldWaterTag} {
		if f.Text(tag) == "" {
			continue
		}
		perMM, _ = f.Number(tag)
		if wasPerCM = perMM > 10*lowestPerMM; wasPerCM {
			perMM /= 10
		}
		if perMM < lowestPerMM || perMM > highestPerMM {
			f.lack(tag, "attenuation of water")
		}
		break
	}
	return perMM, wasPerCM
}

func (f *fields) checkSupport() error {
	shape, scanType, beam := f.code(detectorShapeTag), f.code(scanTypeTag), f.code(beamTypeTag)
	isLogged := f.code(logFlagTag) != "NO"
	if shape == "" {
		f.lack(detectorShapeTag, "detector shape")
	}
	switch {
	case f.fault != nil:
		return f.fault
	case shape != "CYLINDRICAL":
		return fmt.Errorf("unsupported detector: its shape is %.16q, and only CYLINDRICAL can be rebinned", shape)
	case scanType != "" && scanType != "HELICAL" && scanType != "AXIAL":
		return fmt.Errorf("unsupported scan: its type is %.16q, and only HELICAL and AXIAL can be rebinned", scanType)
	case beam != "" && beam != "FANBEAM" && beam != "CONEBEAM":
		return fmt.Errorf("unsupported beam: its geometry is %.16q, and only a point source can be rebinned", beam)
	case !isLogged:
		return errors.New("unsupported values: LogFlag is NO; export the projections as line integrals")
	}
	return nil
}

func (s setup) checkPixels(format part10.Format) error {
	switch size := [2]int{format.Rows, format.Columns}; {
	case format.Frames > 1:
		return fmt.Errorf("unsupported file: it holds %d frames; export one view in each file", format.Frames)
	case format.BitsAllocated != 16 || format.Signed:
		return errors.New("unsupported values: they are not unsigned 16-bit numbers")
	case size != [2]int{s.channels, s.rows} && size != [2]int{s.rows, s.channels}:
		return fmt.Errorf("%w: %d by %d pixels do not fit a detector of %d channels and %d rows",
			part10.ErrMalformed, format.Rows, format.Columns, s.channels, s.rows)
	}
	return nil
}
