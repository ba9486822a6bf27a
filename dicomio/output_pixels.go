package dicomio

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"strconv"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

var softTissue = Window{Center: 40, Width: 400}

func (o Output) setPixels(dataset *part10.Dataset, image Image) error {
	peak, err := peakMagnitude(image.Values)
	if err != nil {
		return err
	}
	slope := cmp.Or(o.Slope, 1)
	if o.Uncalibrated && o.Slope == 0 || !isPositive(slope) || peak > math.MaxInt16*slope {
		slope = slopeFor(peak)
	}
	dataset.SetUint16(part10.SamplesPerPixel, 1)
	dataset.SetText(part10.PhotometricInterpretation, "CS", "MONOCHROME2")
	dataset.SetUint16(part10.Rows, uint16(image.Rows))
	dataset.SetUint16(part10.Columns, uint16(image.Columns))
	dataset.SetUint16(part10.BitsAllocated, 16)
	dataset.SetUint16(part10.BitsStored, 16)
	dataset.SetUint16(part10.HighBit, 15)
	dataset.SetUint16(part10.PixelRepresentation, 1)
	dataset.SetDecimals(part10.RescaleIntercept, 0)
	dataset.SetDecimals(part10.RescaleSlope, slope)
	dataset.SetBytes(part10.PixelData, "OW", quantise(image.Values, slope))
	if image.PaddingValue != nil && math.Abs(float64(*image.PaddingValue)) <= peak {
		dataset.SetBytes(pixelPaddingValue, "SS", quantise([]float32{*image.PaddingValue}, slope))
	}
	unit, window := "HU", cmp.Or(o.Window, softTissue)
	if o.Uncalibrated {
		unit, window = "US", o.Window
	}
	dataset.SetText(part10.RescaleType, "LO", unit)
	if isPositive(window.Width) && math.Abs(window.Center) <= math.MaxFloat64 {
		dataset.SetDecimals(windowCenter, window.Center)
		dataset.SetDecimals(windowWidth, window.Width)
		// The usual function takes 1 off the width, as if values were whole numbers (PS3.3 C.11.2.1.3).
		if window.Width < 1 || o.Slope > 0 && o.Slope < 1 {
			dataset.SetText(voiFunction, "CS", "LINEAR_EXACT")
		}
	}
	return nil
}

// peakMagnitude fails on a value that is not finite.
func peakMagnitude(values []float32) (float64, error) {
	// Without the sign, floats order as their bits do, with infinity and NaN last.
	var peakBits uint32
	for _, value := range values {
		peakBits = max(peakBits, math.Float32bits(value)&math.MaxInt32)
	}
	peak := float64(math.Float32frombits(peakBits))
	if math.IsNaN(peak) || math.IsInf(peak, 0) {
		return 0, errors.New("a pixel is not a finite number")
	}
	return peak, nil
}

// slopeFor returns a slope of three digits at which the peak fills 16 signed
// bits. Being short, it is the same number after a trip through DS text.
func slopeFor(peak float64) float64 {
	if peak == 0 {
		return 1
	}
	const roomForRounding = 1.006
	text := strconv.FormatFloat(roomForRounding*peak/math.MaxInt16, 'e', 2, 64)
	slope, _ := strconv.ParseFloat(text, 64)
	return slope
}

// quantise returns signed 16-bit pixels. The slope must make every value fit.
func quantise(values []float32, slope float64) []byte {
	// Truncation rounds only above zero, so the values are lifted there first.
	const lift = 1 << 16
	scale := 1 / slope
	stored := make([]byte, 2*len(values))
	for i, value := range values {
		// The inner conversion forbids a fused multiply-add, which some CPUs would round differently.
		binary.LittleEndian.PutUint16(stored[2*i:], uint16(int32(float64(float64(value)*scale)+(lift+0.5))))
	}
	return stored
}
