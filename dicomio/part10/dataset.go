package part10

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"strings"
)

// Element is one attribute.
type Element struct {
	Tag Tag
	VR  VR
	// Value is little-endian whatever the file was, and keeps its padding.
	Value []byte
	// Items is used instead of Value when VR is "SQ".
	Items []Dataset
}

// Dataset is a list of elements. The zero value is empty and ready for use.
type Dataset struct {
	Elements []Element
	// inheritedCharset is the character set of the enclosing data set.
	inheritedCharset []byte
}

func (d Dataset) find(tag Tag) *Element {
	for i := range d.Elements {
		if d.Elements[i].Tag == tag {
			return &d.Elements[i]
		}
	}
	return nil
}

// Has reports whether the element is present, even if empty.
func (d Dataset) Has(tag Tag) bool { return d.find(tag) != nil }

// Bytes returns the raw value, or nil. The caller must not change it.
func (d Dataset) Bytes(tag Tag) []byte {
	if element := d.find(tag); element != nil {
		return element.Value
	}
	return nil
}

// Text returns the value as UTF-8 without padding, or "". Several values stay
// joined by backslashes. The text may hold control characters.
func (d Dataset) Text(tag Tag) string {
	return decodeText(bytes.Trim(d.Bytes(tag), " \x00"), d.charset)
}

// Texts returns each value of a text element.
func (d Dataset) Texts(tag Tag) []string {
	text := d.Text(tag)
	if text == "" {
		return nil
	}
	values := strings.Split(text, `\`)
	for i, value := range values {
		values[i] = strings.TrimSpace(value)
	}
	return values
}

// Numbers returns the values of a DS or IS element. It returns nil if the
// element is absent or empty, or if any value is not a finite number.
func (d Dataset) Numbers(tag Tag) []float64 {
	var numbers []float64
	for text := range bytes.SplitSeq(d.Bytes(tag), []byte{'\\'}) {
		number, err := strconv.ParseFloat(string(bytes.Trim(text, " \x00")), 64)
		if err != nil || bytes.ContainsAny(text, "xXnN") { // Go takes hexadecimal, NaN and Inf too
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// Number returns the value of a DS or IS element that holds exactly one.
func (d Dataset) Number(tag Tag) (float64, bool) {
	numbers := d.Numbers(tag)
	if len(numbers) != 1 {
		return 0, false
	}
	return numbers[0], true
}

// Uint16 returns the value of a US element, or the bits of an SS one, that
// holds exactly one.
func (d Dataset) Uint16(tag Tag) (uint16, bool) {
	value := d.Bytes(tag)
	if len(value) != 2 {
		return 0, false
	}
	return binary.LittleEndian.Uint16(value), true
}

// Float32s returns the values of an FL element, which need not be finite. It
// returns nil if the element is absent, empty or of an impossible length.
func (d Dataset) Float32s(tag Tag) []float32 {
	value := d.Bytes(tag)
	if len(value) == 0 || len(value)%4 != 0 {
		return nil
	}
	numbers := make([]float32, len(value)/4)
	for i := range numbers {
		numbers[i] = math.Float32frombits(binary.LittleEndian.Uint32(value[4*i:]))
	}
	return numbers
}

// Items returns the items of a sequence, and none if it is absent.
func (d Dataset) Items(tag Tag) ([]Dataset, error) {
	element := d.find(tag)
	if element == nil {
		return nil, nil
	}
	items := append([]Dataset(nil), element.Items...)
	if element.VR != "SQ" {
		// Only the caller knows that this is a sequence. Under VR UN its
		// content is implicit little-endian (PS3.5 6.2.2).
		reader := parser{source: memorySource(element.Value)}
		var err error
		if items, err = reader.items(encoding{implicit: true}, int64(len(element.Value)), 1); err != nil {
			return nil, err
		}
	}
	charset := d.charset()
	for i := range items {
		items[i].inheritedCharset = charset
	}
	return items, nil
}

func (d Dataset) charset() []byte {
	if element := d.find(SpecificCharacterSet); element != nil {
		return element.Value
	}
	return d.inheritedCharset
}
