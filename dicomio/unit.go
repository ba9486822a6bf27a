package dicomio

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

var (
	errNoScale = errors.New("the CT image lacks a valid RescaleSlope or RescaleIntercept, so its HU are unknown")
	errNotHU   = errors.New("the values are not Hounsfield units")
)

// materialMaps are the types of multi-energy image that need not be in HU (PS3.3 C.8.2.1.1.1).
var materialMaps = []string{
	"EFF_ATOMIC_NUM", "ELECTRON_DENSITY", "MAT_SPECIFIC", "MAT_FRACTIONAL", "MAT_VALUE_BASED", "MAT_MODIFIED", "MAT_REMOVED",
}

func (f *frame) readScale(header frameHeader) error {
	const maxScale = 1e6
	scale := header.macro(pixelTransformSequence)
	var hasIntercept bool
	f.slope, _ = scale.Number(part10.RescaleSlope)
	f.intercept, hasIntercept = scale.Number(part10.RescaleIntercept)
	if f.slope == 0 || !hasIntercept || max(math.Abs(f.slope), math.Abs(f.intercept)) > maxScale {
		return errNoScale
	}
	unit := strings.ToUpper(scale.Text(part10.RescaleType))
	if unit == "HU" || strings.HasPrefix(unit, "HOUNSFIELD") {
		return nil
	}
	// Original images must be in HU (PS3.3 C.8.2.1), and some toolkits stamp US on all they write.
	f.assumedHU = unit == "US" && isOriginal(header.top.Text(part10.ImageType))
	cause := fmt.Sprintf("(RescaleType %.16q)", unit)
	if other := header.otherQuantity(unit); other != "" {
		cause += " in " + other
	} else if unit == "" || f.assumedHU {
		return nil
	}
	return fmt.Errorf("%w %s; give a series of ordinary CT images", errNotHU, cause)
}

// otherQuantity says why an image that does not call its unit HU cannot be taken to be in HU.
func (h frameHeader) otherQuantity(unit string) string {
	types := h.types()
	for _, kind := range materialMaps {
		if slices.Contains(types, kind) {
			return "a multi-energy map of type " + kind
		}
	}
	if unit != "" && strings.EqualFold(h.top.Text(multiEnergyAcquisition), "YES") && !slices.Contains(types, "VMI") {
		return "a multi-energy image"
	}
	mapping := h.macro(realWorldMappingSequence)
	if items, _ := h.top.Items(realWorldMappingSequence); len(items) > 0 {
		mapping = items[0]
	}
	if codes, _ := mapping.Items(measurementUnitsSequence); len(codes) > 0 && !strings.Contains(codes[0].Text(codeValue), "hnsf") {
		return fmt.Sprintf("an image whose values map to %.16q", codes[0].Text(codeValue))
	}
	return ""
}
