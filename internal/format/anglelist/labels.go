package anglelist

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	// A label is an image's name, a word with or without a number, or a number with a mark after it.
	leadingLabel = regexp.MustCompile(`(?i)^\s*("?[^,;\t]*\.` + imageExtension + `"?|\pL[\pL_ #.-]*\d+[\s,;:=)]|\pL+\s*[:=]|\[?\d+(?:\s*[:=)\]]|\.\s))\s*([,;:=|]?)\s*(["+\x{2212}-]*[\d.].*)$`)
	trailingName = regexp.MustCompile(`(?i)^([^a-df-z]*\d)"?[\s,;]+"?([^,;\t\s]*\.` + imageExtension + `)"?\s*$`)
	digits       = regexp.MustCompile(`\d+`)
	// A row of units has no word but a unit, and marks a missing one with a dash or with nothing.
	unitsOnly = regexp.MustCompile(`(?i)^([^\pL\d]|\b(\pL{1,3}|units?|index|count|degrees?|radians?)\b)+$`)
	// Code fences and a spreadsheet's sums are no part of a list.
	trimming = regexp.MustCompile("(?im)^[ \t]*(```.*|\"?(total|sum)\\b.*)$")
)

const imageExtension = `(?:tiff?|npy|dcm|png|raw)`

// withoutUnitsRow blanks a row of units below the titles, and returns it.
func withoutUnitsRow(lines []string) (units string) {
	for i := 1; i < min(len(lines), mostTitleLines); i++ {
		if angleTitle.MatchString(lines[i-1]) && unitsOnly.MatchString(lines[i]) && !strings.Contains(strings.ToLower(lines[i]), "nan") {
			units, lines[i] = lines[i], ""
			break
		}
	}
	return units
}

// numberLabels puts a count in place of labels such as "3:" or "view_003.tif",
// if the last line has one. Lines with a label of another form are titles.
func numberLabels(lines []string) error {
	var form string
	var labelled []int
	for i := len(lines) - 1; i >= 0; i-- {
		label, _, _ := splitLabel(lines[i])
		own := digits.ReplaceAllString(strings.ToLower(label), "#")
		if form == "" && own == "" && strings.TrimFunc(withoutComment(lines[i]), isSeparator) != "" {
			return nil
		}
		if own != "" && (form == "" || own == form) {
			form, labelled = own, append(labelled, i)
		}
	}
	last := -1.0
	for count := 0; len(labelled) > 1 && count < len(labelled); count++ {
		i := labelled[len(labelled)-1-count]
		label, separator, rest := splitLabel(lines[i])
		if numbers := digits.FindAllString(label, -1); numbers != nil {
			number, _ := strconv.ParseFloat(numbers[len(numbers)-1], 64) // too many digits give infinity
			if number < last {
				return outOfTurn(i + 1)
			}
			last = number
		}
		if len(splitFields(withoutComment(rest), separator == ",")) > 1 && !unit.MatchString(rest) {
			// The column stays, so that the titles still fit.
			rest = fmt.Sprintf("%d%s\t%s", count, separator, rest)
		}
		lines[i] = rest
	}
	return nil
}

func splitLabel(text string) (label, separator, rest string) {
	if match := leadingLabel.FindStringSubmatch(text); match != nil {
		return strings.TrimSpace(match[1]), strings.Repeat(",", strings.Count(match[1]+match[2], ",")), match[3]
	}
	if match := trailingName.FindStringSubmatch(text); match != nil {
		return match[2], "", match[1]
	}
	return "", "", text
}

func outOfTurn(line int) error {
	return fmt.Errorf("line %d names its image out of turn; sort the list by file, as the views are", line)
}
