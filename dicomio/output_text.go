package dicomio

import (
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// The longest value of each VR (PS3.5 table 6.2-1). The standard counts
// characters, and text within that stays whole. Many readers count bytes, so
// text that has to be cut anyway is cut to suit them too.
const (
	maxSH = 16
	maxLO = 64
	maxPN = 64
	maxST = 1024
	maxLT = 10240
)

var (
	timeForm = regexp.MustCompile(`^([01][0-9]|2[0-3])([0-5][0-9]([0-5][0-9](\.[0-9]{1,6})?)?)?$`)
	codeForm = regexp.MustCompile(`^[A-Z0-9_ ]{1,16}$`)
)

// printable turns control characters into spaces, and mends invalid UTF-8.
func printable(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text))
}

// oneValue makes text fit for a VR in which a backslash separates values.
func oneValue(text string) string { return printable(strings.ReplaceAll(text, `\`, "/")) }

func truncate(text string, maxBytes int) string {
	if len(text) <= maxBytes {
		return text
	}
	for !utf8.RuneStart(text[maxBytes]) {
		maxBytes--
	}
	return text[:maxBytes]
}

// abridge shows where it cut the text.
func abridge(text string, maxBytes int) string {
	const mark = "..."
	if utf8.RuneCountInString(text) <= maxBytes {
		return text
	}
	return truncate(text, maxBytes-len(mark)) + mark
}

// validIdentifier ends an overlong value with its hash, so that two never become one.
func validIdentifier(text string, maxBytes int) string {
	text = oneValue(text)
	if utf8.RuneCountInString(text) <= maxBytes {
		return text
	}
	suffix := "~" + shortHash(text)
	return truncate(text, maxBytes-len(suffix)) + suffix
}

func shortHash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return strings.ToUpper(hex.EncodeToString(sum[:5]))
}

// validName keeps three groups of five components, each with a limit of its own.
// Of a name beyond that it drops the later groups before it cuts the first.
func validName(name string) string {
	const maxGroups, maxComponents = 3, 5
	groups := strings.Split(oneValue(name), "=")
	groups = groups[:min(len(groups), maxGroups)]
	for i, group := range groups {
		components := strings.SplitN(group, "^", maxComponents)
		last := len(components) - 1
		components[last] = strings.TrimSpace(strings.ReplaceAll(components[last], "^", " "))
		groups[i] = strings.Join(components, "^")
	}
	if !slices.ContainsFunc(groups, func(group string) bool { return utf8.RuneCountInString(group) > maxPN }) {
		return strings.Join(groups, "=")
	}
	for len(groups) > 1 && len(strings.Join(groups, "=")) > maxPN && groups[0] != "" {
		groups = groups[:len(groups)-1]
	}
	return truncate(strings.Join(groups, "="), maxPN)
}

// validDate accepts the older form 2001.01.31 too, and returns "" for what is no date.
func validDate(date string) string {
	for _, layout := range []string{"20060102", "2006.01.02", "2006-01-02"} {
		if day, err := time.Parse(layout, date); err == nil && day.Year() >= 1000 && day.Year() < 3000 {
			return day.Format("20060102")
		}
	}
	return ""
}

func validTime(clock string) string {
	return matching(timeForm, strings.ReplaceAll(clock, ":", ""))
}

func validCode(code string) string { return matching(codeForm, strings.ToUpper(printable(code))) }

func validTerm(code string, terms ...string) string {
	if code = validCode(code); slices.Contains(terms, code) {
		return code
	}
	return ""
}

func matching(form *regexp.Regexp, text string) string {
	if form.MatchString(text) {
		return text
	}
	return ""
}
