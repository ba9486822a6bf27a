package usertext

import (
	"fmt"
	"regexp"
	"time"
)

var (
	timeOfDay = regexp.MustCompile(`[T ]+\d\d?:\d\d.*$`)
	dateMarks = regexp.MustCompile(`[-/., ]+`)
)

// ParseDate reads a date with a year of four digits in any order that leaves no doubt. A time after it is dropped.
func ParseDate(text string) (time.Time, error) {
	bare := dateMarks.ReplaceAllString(timeOfDay.ReplaceAllString(Keyword(text), ""), " ")
	var found time.Time
	for _, layout := range []string{"2006 1 2", "20060102", "2 1 2006", "1 2 2006", "2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006"} {
		if date, err := time.Parse(layout, bare); err == nil && !found.IsZero() && !date.Equal(found) {
			return found, fmt.Errorf("%.40q may have its day or its month first; write the year first, as in 2025-01-31", text)
		} else if err == nil {
			found = date
		}
	}
	if found.IsZero() {
		return found, fmt.Errorf("%.40q is not a date; write the year first, as in 2025-01-31", text)
	}
	return found, nil
}
