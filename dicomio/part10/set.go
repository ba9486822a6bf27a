package part10

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"
)

// set keeps the elements in rising order, and replaces one of the same tag.
func (d *Dataset) set(element Element) {
	if existing := d.find(element.Tag); existing != nil {
		*existing = element
		return
	}
	index, _ := slices.BinarySearchFunc(d.Elements, element, byTag)
	d.Elements = slices.Insert(d.Elements, index, element)
}

func byTag(a, b Element) int { return cmp.Compare(a.Tag, b.Tag) }

// SetBytes sets a raw little-endian value, without copying it.
func (d *Dataset) SetBytes(tag Tag, vr VR, value []byte) {
	d.set(Element{Tag: tag, VR: vr, Value: value})
}

// SetText sets text values, or an empty element. It does not check them against vr.
func (d *Dataset) SetText(tag Tag, vr VR, values ...string) {
	d.SetBytes(tag, vr, []byte(strings.Join(values, `\`)))
}

// SetDecimals sets a DS element to finite values, each rounded to fit 16 bytes.
func (d *Dataset) SetDecimals(tag Tag, values ...float64) {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = formatDecimal(value)
	}
	d.SetText(tag, "DS", texts...)
}

// SetInteger sets an IS element.
func (d *Dataset) SetInteger(tag Tag, value int) { d.SetText(tag, "IS", strconv.Itoa(value)) }

// SetUint16 sets a US element.
func (d *Dataset) SetUint16(tag Tag, value uint16) {
	d.SetBytes(tag, "US", binary.LittleEndian.AppendUint16(nil, value))
}

// SetFloat32s sets an FL element.
func (d *Dataset) SetFloat32s(tag Tag, values ...float32) {
	encoded := make([]byte, 0, 4*len(values))
	for _, value := range values {
		encoded = binary.LittleEndian.AppendUint32(encoded, math.Float32bits(value))
	}
	d.SetBytes(tag, "FL", encoded)
}

// SetItems sets a sequence.
func (d *Dataset) SetItems(tag Tag, items ...Dataset) {
	d.set(Element{Tag: tag, VR: "SQ", Items: items})
}

func formatDecimal(value float64) string {
	const maxDecimalBytes = 16
	if value == 0 {
		return "0" // also for negative zero
	}
	text := strconv.FormatFloat(value, 'g', -1, 64)
	for digits := maxDecimalBytes - 1; len(text) > maxDecimalBytes; digits-- {
		text = strconv.FormatFloat(value, 'g', digits, 64)
	}
	return text
}
