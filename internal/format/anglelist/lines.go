package anglelist

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

var (
	quoted = regexp.MustCompile(`"[^"]*"`)
	// A degree sign in a code page has become U+FFFD.
	unit     = regexp.MustCompile(`(?i)([\d.])\s?(°|º|\x{FFFD}|deg(rees?)?\b|rad(ians?)?\b)`)
	rowLabel = regexp.MustCompile(`(?i)^\W*(angle|theta)[^\d,;:=\t]*[,;:=\t]`)
	// Two commas in one word, or one that does not stand between digits.
	separatingComma = regexp.MustCompile(`,[\d+eE-]*,|,(\D|$)|(^|\D),`)
	wholePair       = regexp.MustCompile(`^(-?\d+),(\d+)$`)

	decoration = strings.NewReplacer("\u2212", "-", "[", " ", "]", " ", "'", " ", `"`, " ", "\u200b", "")
)

// line is a line of numbers, without its comment, units and quotes.
type line struct {
	number int
	text   string
}

// splitLines returns the last line of text above the numbers, and the numbers.
func splitLines(text string) (header string, body []line, err error) {
	number := 0
	for raw := range strings.Lines(text) {
		number++
		content := withoutComment(raw)
		if label := rowLabel.FindString(content); label != "" && len(body) == 0 && isNumeric(tidy(content[len(label):])) {
			if len(splitFields(content[len(label):], true)) > 2 {
				header, content = label, content[len(label):]
			}
		}
		switch content = tidy(content); {
		case strings.TrimFunc(raw, isSeparator) == "":
		case isNumeric(content):
			body = append(body, line{number, content})
		case len(body) == 0:
			header = strings.TrimSpace(strings.TrimLeft(raw, "#%/"))
		case content != "":
			return "", nil, notANumber(line{number, content})
		}
	}
	if len(body) == 0 {
		return "", nil, errors.New("no line of the list holds only numbers; write one angle in degrees a line")
	}
	return header, body, nil
}

func withoutComment(text string) string {
	for _, mark := range []string{"#", "%", "//"} {
		// A spreadsheet's #N/A and its like stand for a lost value, and are no comment.
		if before, after, _ := strings.Cut(text, mark); !isSpreadsheetError(after) {
			text = before
		}
	}
	return text
}

func isSpreadsheetError(text string) bool {
	return slices.Contains([]string{"N/A", "VALUE!", "REF!", "DIV/0!", "NUM!", "NAME?"}, strings.TrimSpace(text))
}

func tidy(text string) string {
	text = quoted.ReplaceAllStringFunc(text, func(cell string) string {
		if strings.Count(cell, ",") == 1 {
			return strings.Replace(cell, ",", ".", 1)
		}
		return cell
	})
	return strings.TrimFunc(unit.ReplaceAllString(decoration.Replace(text), "$1"), func(r rune) bool {
		return isSeparator(r) && r != ','
	})
}

func isSeparator(r rune) bool { return unicode.IsSpace(r) || r == ';' || r == '|' || r == ',' }

func splitFields(text string, atCommas bool) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return isSeparator(r) && (atCommas || r != ',') })
}

// isNumeric reports a line of numbers and separators. One of commas alone is
// a spreadsheet's empty row, and yields no angle.
func isNumeric(text string) bool {
	return text != "" && !slices.ContainsFunc(splitFields(text, true), func(field string) bool {
		_, err := strconv.ParseFloat(field, 64)
		return err != nil
	})
}

func notANumber(at line) error {
	return fmt.Errorf("line %d holds %.40q, which is not a number; write one angle in degrees a line", at.number, at.text)
}

func parseRows(header string, body []line) ([][]float64, error) {
	atCommas, err := commaSeparates(header, body)
	if err != nil {
		return nil, err
	}
	var rows [][]float64
	for _, current := range body {
		var row []float64
		for _, field := range splitFields(current.text, atCommas) {
			value, err := strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64)
			if err != nil {
				return nil, notANumber(current)
			}
			row = append(row, value)
		}
		if len(row) > 0 {
			rows = append(rows, row)
		}
	}
	if len(rows) == 0 {
		return nil, notANumber(body[0])
	}
	return rows, nil
}

// commaSeparates tells whether a comma stands between numbers or is the decimal mark.
func commaSeparates(header string, body []line) (bool, error) {
	var before, after []float64
	for _, current := range body {
		if strings.Contains(current.text, ".") || separatingComma.MatchString(current.text) {
			return true, nil
		}
		if match := wholePair.FindStringSubmatch(current.text); match != nil {
			whole, _ := strconv.ParseFloat(match[1], 64)
			fraction, _ := strconv.ParseFloat(match[2], 64)
			before, after = append(before, whole), append(after, fraction)
		}
	}
	if len(before) < len(body) || slices.Min(after) == slices.Max(after) || !isIndex(before) && !isIndex(after) {
		return false, nil
	}
	if strings.Contains(header, ",") {
		return true, nil
	}
	last := body[len(body)-1]
	return false, fmt.Errorf("line %d holds %.40q, which may be one angle or an index and an angle; "+
		"use decimal points, or add the header line index,angle", last.number, last.text)
}
