package rawscan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/format/anglelist"
	"github.com/imask-dicom/imask-dicom/internal/format/hdf5"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

func statedInHDF5(_ context.Context, found *contents, _ statements) (statement, error) {
	return found.stored, nil
}

// statement reads the angles and the pixel size. views lists the pages that are views, if not all are.
func (s *hdf5Scan) statement(ctx context.Context, store *hdf5.Store, views []int) (stated statement, err error) {
	stated = statement{source: "the HDF5 file", file: s.file, numbers: map[string]float64{}, doubts: map[string]string{}}
	if s.layout.name != "" {
		stated.note("layout", stated.source, "%s", s.layout.name)
	}
	for _, array := range s.arrays[keyAngles] {
		if s.described.has(keyAngleStart) {
			return stated, fmt.Errorf("%s sets angle_start, but %v lists the angles; leave it out, or set angle_step too", s.described.file.Name, array.Location)
		}
		angles, err := array.Values(ctx, store)
		if err != nil {
			return stated, err
		}
		if views != nil && len(angles) == s.arrays[keyProjections][0].Shape().Pages {
			for i, page := range views {
				angles[i] = angles[page]
			}
			angles = angles[:len(views)]
		}
		stated.file = scan.File{Name: array.Location.String()}
		if err := stated.setStoredAngles(angles, unitOf(array)); err != nil {
			return stated, fmt.Errorf("%v: %w; or give angles or angle_step in scan.yaml", array.Location, err)
		}
	}
	return stated, s.stateDetector(ctx, store, &stated)
}

func unitOf(array *hdf5.Array) string {
	return strings.ToLower(strings.TrimSpace(cmp.Or(array.Attribute("units"), array.Attribute("unit"))))
}

func (s *statement) setStoredAngles(angles []float64, unit string) (err error) {
	switch strings.TrimSuffix(unit, "s") {
	case "deg", "degree", "°", "\xb0":
		unit = "degrees"
	case "rad", "radian":
		unit = "radians"
	case "":
	default:
		return fmt.Errorf("the unit %.20q is neither degrees nor radians; correct it", unit)
	}
	s.anglesDeg, err = anglelist.InDegrees(angles, unit, "radians")
	if err == nil && unit == "" && !slices.Equal(s.anglesDeg, angles) {
		s.assume(keyAngles, "The angles have no unit and are too small to be degrees, so they were taken as radians.")
	}
	return err
}

// detail returns the first of a layout's places that holds it, and its unit.
func (s *hdf5Scan) detail(ctx context.Context, store *hdf5.Store, name string) (values []float64, unit string, err error) {
	for _, location := range s.layout.details[name] {
		for _, array := range s.arrays[location.Path] {
			values, err = array.Values(ctx, store)
			return values, unitOf(array), err
		}
	}
	return nil, "", nil
}

var millimetresIn = map[string]float64{
	"m": 1e3, "meter": 1e3, "metre": 1e3, "cm": 10, "centimeter": 10, "centimetre": 10, "mm": 1, "millimeter": 1, "millimetre": 1,
	"um": 1e-3, "\u00b5m": 1e-3, "\u03bcm": 1e-3, "\xb5m": 1e-3, "micron": 1e-3, "micrometer": 1e-3, "micrometre": 1e-3,
	"nm": 1e-6, "nanometer": 1e-6, "nanometre": 1e-6,
}

// asTyped drops the error that a change of unit leaves in the last digits.
func asTyped(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 12, 64), 64) // it is a number
	return rounded
}

func (s *hdf5Scan) stateDetector(ctx context.Context, store *hdf5.Store, stated *statement) error {
	// A length counts only with a unit, since files hold metres, millimetres and microns without one.
	numbers, lengthsMM := map[string]float64{}, map[string]float64{}
	for name := range s.layout.details {
		values, unit, err := s.detail(ctx, store, name)
		if err != nil {
			return err
		}
		if len(values) > 0 && !math.IsNaN(values[0]-values[0]) {
			numbers[name], lengthsMM[name] = values[0], math.Abs(values[0])*millimetresIn[strings.TrimSuffix(unit, "s")]
		}
	}
	// Distances in scan.yaml go with the pixel of the detector itself.
	pixelMM, rowMM, isFan := lengthsMM[pixelAtSample], lengthsMM[rowAtSample], s.described.has(keySourceToAxis)
	if pixelMM == 0 || isFan {
		optics := cmp.Or(math.Abs(numbers[magnification]), 1)
		pixelMM, rowMM = lengthsMM[pixelOfSensor]/optics, lengthsMM[rowOfSensor]/optics
		if numbers[magnification] != 0 {
			stated.doubts[keyPixel] = "The pixel size was taken as that of the sensor, unbinned, over the objective's magnification."
		}
	}
	isInRange := func(lengthMM float64) bool {
		return lengthMM >= rangeOfKey[keyPixel][0] && lengthMM <= rangeOfKey[keyPixel][1]
	}
	if isInRange(pixelMM) {
		stated.numbers[keyPixel] = asTyped(pixelMM)
	} else if given := cmp.Or(numbers[pixelAtSample], numbers[pixelOfSensor]); given != 0 {
		stated.note("unused pixel size", stated.source, "%g, without a unit that makes it one", given)
	}
	if isInRange(pixelMM) && isInRange(rowMM) && rowMM != pixelMM {
		stated.numbers[keyRowPitch] = asTyped(rowMM)
	}
	const leastEnlargement = 0.01
	if sourceMM, detectorMM := lengthsMM[sourceDistance], lengthsMM[imageDistance]; !isFan && sourceMM > 0 && detectorMM > leastEnlargement*sourceMM {
		stated.assume(keySourceToAxis, "The beam was taken as parallel, although the file puts the source %.6g mm and the detector %.6g mm from the sample.", sourceMM, detectorMM)
	}
	if numbers[flippedColumns] != 0 || numbers[flippedRows] != 0 {
		stated.assumeSides(keyPatientOrientation, "The file says that the detector is flipped, and its images were taken as they are stored.")
	}
	return nil
}
