package dicomio

import (
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

// narrowSets take one byte for each character (PS3.3 table C.12-2).
var narrowSets = []struct {
	term  string
	table *charmap.Charmap
}{
	{"ISO_IR 100", charmap.ISO8859_1}, {"ISO_IR 101", charmap.ISO8859_2}, {"ISO_IR 144", charmap.ISO8859_5},
	{"ISO_IR 126", charmap.ISO8859_7}, {"ISO_IR 148", charmap.ISO8859_9}, {"ISO_IR 127", charmap.ISO8859_6},
	{"ISO_IR 138", charmap.ISO8859_8}, {"ISO_IR 110", charmap.ISO8859_4}, {"ISO_IR 109", charmap.ISO8859_3},
}

// setCharacterSet declares a set only where one is needed, since old archives
// know ASCII best. That is UTF-8, unless a value then outgrows its limit for the
// many readers that count bytes, and a narrow set can hold all of the text.
func setCharacterSet(dataset *part10.Dataset) {
	var wide []*part10.Element
	for i, element := range dataset.Elements {
		if element.VR != "OW" && element.VR != "US" && utf8.RuneCount(element.Value) != len(element.Value) {
			wide = append(wide, &dataset.Elements[i])
		}
	}
	if len(wide) == 0 {
		return
	}
	term := "ISO_IR 192"
	if slices.ContainsFunc(wide, outgrowsItsBytes) {
		for _, set := range narrowSets {
			if recode(wide, set.table) {
				term = set.term
				break
			}
		}
	}
	dataset.SetText(part10.SpecificCharacterSet, "CS", term)
}

func outgrowsItsBytes(element *part10.Element) bool {
	limit, isShort := map[part10.VR]int{"SH": maxSH, "LO": maxLO, "PN": maxPN}[element.VR]
	return isShort && len(element.Value) > limit
}

// recode changes all of the values or none.
func recode(elements []*part10.Element, table *charmap.Charmap) bool {
	values := make([][]byte, len(elements))
	for i, element := range elements {
		var err error
		if values[i], err = table.NewEncoder().Bytes(element.Value); err != nil {
			return false
		}
	}
	for i, element := range elements {
		element.Value = values[i]
	}
	return true
}
