// Package anglelist parses lists of view angles as people and instruments
// write them: one row or one column, with a title, a header, a row of units, labels,
// comments, blank lines, quotes or decimal commas.
package anglelist

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// MaxBytes bounds the file.
const MaxBytes = 4 << 20

const (
	// maxMagnitudeDeg is far above a golden-angle list of the most views allowed.
	maxMagnitudeDeg = 1e8
	// Nothing can be reconstructed from a few degrees, and a full turn is 6.28 radians.
	leastSpanDeg = 7
)

var (
	angleTitle  = regexp.MustCompile(`(?i)angle|theta`)
	indexTitle  = regexp.MustCompile(`(?i)^\W*(index|number|no|view|frame)\W*$`)
	radianTitle = regexp.MustCompile(`(?i)(^|[^a-z])rad(ians?)?($|[^a-z])`)

	errRadians = errors.New("the angles look like radians; give them in degrees, or put the heading \"radians\" above a list")
)

// Parse returns the angles in degrees. Its errors name the line but no file.
// The list's own name may say that they are radians, as its headings may.
func Parse(name, whole string) ([]float64, error) {
	lines := strings.Split(trimming.ReplaceAllString(width.Fold.String(whole), ""), "\n")
	units := withoutUnitsRow(lines)
	text, err := onlyAngleColumn(strings.Join(lines, "\n"))
	if err != nil {
		return nil, err
	}
	lines = strings.Split(text, "\n")
	if err := numberLabels(lines); err != nil {
		return nil, err
	}
	text = strings.Join(lines, "\n")
	header, body, err := splitLines(text)
	if err != nil {
		return nil, err
	}
	rows, err := parseRows(header, body)
	if err != nil {
		return nil, err
	}
	angles, title, err := chooseAngles(rows, header)
	if err != nil {
		return nil, err
	}
	if !strings.HasSuffix(text, "\n") {
		if err := checkEnd(angles); err != nil {
			return nil, err
		}
	}
	return InDegrees(angles, title+" "+units, name+" "+whole)
}

// InDegrees checks angles, and converts them if they are radians. Their title may say
// so; the text around them does only for numbers that are too small to be degrees.
func InDegrees(angles []float64, title, around string) ([]float64, error) {
	const mostTurns, decimals = 4, 1e4
	if len(angles) == 0 || strings.Contains(strings.ToLower(title), "deg") {
		return angles, Check(angles)
	}
	span := slices.Max(angles) - slices.Min(angles)
	if !radianTitle.MatchString(title) && (span >= leastSpanDeg || !radianTitle.MatchString(around)) {
		return angles, Check(angles)
	}
	if span >= leastSpanDeg && (span > mostTurns*2*math.Pi || span > float64(len(angles))) {
		return nil, fmt.Errorf("the heading says radians, but the angles span %.4g, as degrees would; correct it, or give degrees", span)
	}
	degrees := make([]float64, len(angles))
	for i, angle := range angles {
		// Rounding undoes that of the radians, so that even steps stay even.
		degrees[i] = math.Round(angle*180/math.Pi*decimals) / decimals
	}
	return degrees, Check(degrees)
}

// checkEnd notices an even list whose last number has lost some of its digits.
func checkEnd(angles []float64) error {
	const rounding = 0.02
	if len(angles) < 4 {
		return nil
	}
	end := angles[len(angles)-4:]
	step := end[2] - end[1]
	digits := func(value float64, decimals int) string {
		return strings.Replace(strconv.FormatFloat(value, 'f', decimals, 64), ".", "", 1)
	}
	isEven := math.Abs(end[1]-end[0]-step) < rounding*math.Abs(step)
	isOff := math.Abs(end[3]-end[2]-step) > rounding*math.Abs(step)
	last := digits(end[3], -1)
	if isEven && isOff && strings.HasPrefix(digits(end[2]+step, 3), last[:min(len(last), 4)]) {
		return fmt.Errorf("the list seems cut short, ending in %g where %.6g is due; copy it again, or end its last line", end[3], end[2]+step)
	}
	return nil
}

// Check refuses numbers that cannot be the angles of a scan in degrees.
func Check(anglesDeg []float64) error {
	for i, angle := range anglesDeg {
		if !(math.Abs(angle) <= maxMagnitudeDeg) {
			return fmt.Errorf("angle %d is %g, which is not an angle in degrees", i+1, angle)
		}
	}
	if len(anglesDeg) < 2 {
		return errors.New("a scan needs at least two angles")
	}
	switch span := slices.Max(anglesDeg) - slices.Min(anglesDeg); {
	case span == 0:
		return errors.New("all the angles are equal; give the angle of each view")
	case span < leastSpanDeg:
		return fmt.Errorf("they span only %.3g, so %w", span, errRadians)
	}
	return nil
}

// chooseAngles returns the angles of a table, and the title that they bear.
func chooseAngles(rows [][]float64, header string) (angles []float64, title string, err error) {
	columns := len(rows[0])
	flat := slices.Concat(rows...)
	ragged := slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != columns })
	if len(flat) == len(rows) && indexTitle.MatchString(header) && !angleTitle.MatchString(header) {
		return nil, "", fmt.Errorf("the only column is headed %.20q; give the angles in degrees", header)
	}
	// A long row that a program has wrapped still rises throughout.
	if len(rows) == 1 || len(flat) == len(rows) || columns > 2 && slices.IsSorted(flat) {
		return flat, header, nil
	}
	if !ragged {
		if column, title := titledColumn(header, columns); column >= 0 {
			return columnOf(rows, column), title, nil
		}
	}
	if !ragged && columns == 2 {
		first, second := columnOf(rows, 0), columnOf(rows, 1)
		if isIndex(first) && (!isIndex(second) || first[0] == second[0]) {
			return second, header, nil
		}
	}
	return nil, "", errors.New(`the list has several numbers on a line; keep only the angles, or head their column "angle"`)
}

// titledColumn returns the one column whose title speaks of angles, or -1.
func titledColumn(header string, columns int) (column int, title string) {
	titles := strings.FieldsFunc(header, func(r rune) bool { return strings.ContainsRune(",;\t|", r) })
	if len(titles) != columns {
		titles = strings.Fields(header)
	}
	column = slices.IndexFunc(titles, angleTitle.MatchString)
	if len(titles) != columns || column < 0 || slices.ContainsFunc(titles[column+1:], angleTitle.MatchString) {
		return -1, ""
	}
	return column, titles[column]
}

func columnOf(rows [][]float64, column int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = row[column]
	}
	return values
}

// isIndex reports whether the values count up from 0 or 1.
func isIndex(values []float64) bool {
	for i, value := range values {
		if value != values[0]+float64(i) {
			return false
		}
	}
	return len(values) > 1 && (values[0] == 0 || values[0] == 1)
}
