package anglelist

import (
	"encoding/csv"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var imageNumber = regexp.MustCompile(`(?i)(\d+)\D*\.` + imageExtension + `$`)

const mostTitleLines = 100

// onlyAngleColumn blanks all but the angles of a table that also holds text,
// such as an instrument's log. Any other list comes back as it is.
func onlyAngleColumn(text string) (string, error) {
	lines := strings.Split(text, "\n")
	for top, header := range lines[:min(len(lines), mostTitleLines)] {
		for _, separator := range "\t;," {
			titles := cellsOf(header, separator)
			column := slices.IndexFunc(titles, angleTitle.MatchString)
			if len(titles) < 2 || column < 0 || slices.ContainsFunc(titles[column+1:], angleTitle.MatchString) {
				continue
			}
			if rows := rowsWithText(lines[top+1:], separator, len(titles)); rows != nil {
				angles, err := keepColumn(rows, column, top+2)
				return strings.Repeat("\n", top) + titles[column] + "\n" + angles, err
			}
			return text, nil
		}
	}
	return text, nil
}

func cellsOf(text string, separator rune) []string {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.LazyQuotes = separator, true
	cells, _ := reader.Read() // an empty line has no cells
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells
}

// rowsWithText returns nil unless the lines have width cells and not all of those are numbers.
// A blank line or a comment gives a nil row.
func rowsWithText(lines []string, separator rune, width int) [][]string {
	rows, hasText := make([][]string, len(lines)), false
	for i, text := range lines {
		if strings.TrimFunc(text, isSeparator) == "" || strings.HasPrefix(text, "#") && !strings.ContainsRune(text, separator) {
			continue
		}
		if rows[i] = cellsOf(text, separator); len(rows[i]) != width {
			return nil
		}
		hasText = hasText || slices.ContainsFunc(rows[i], func(cell string) bool { return !isNumeric(tidy(cell)) })
	}
	if !hasText {
		return nil
	}
	return rows
}

func keepColumn(rows [][]string, column, firstLine int) (string, error) {
	var angles strings.Builder
	lastImage := -1.0
	for i, row := range rows {
		if row != nil {
			angle := strings.Replace(tidy(withoutComment(row[column])), ",", ".", 1)
			if _, err := strconv.ParseFloat(angle, 64); err != nil {
				return "", notANumber(line{firstLine + i, row[column]})
			}
			angles.WriteString(angle)
		}
		angles.WriteByte('\n')
		if named := slices.IndexFunc(row, imageNumber.MatchString); named >= 0 {
			image, _ := strconv.ParseFloat(imageNumber.FindStringSubmatch(row[named])[1], 64)
			if image < lastImage {
				return "", outOfTurn(firstLine + i)
			}
			lastImage = image
		}
	}
	return angles.String(), nil
}
