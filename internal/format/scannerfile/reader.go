package scannerfile

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/imask-dicom/imask-dicom/internal/format/anglelist"
)

// reader remembers the files that it read, and the first fault in them.
type reader struct {
	Folder
	used  []string
	fault error
}

func (r *reader) fail(file string, err error) {
	if err != nil && r.fault == nil {
		r.fault = fmt.Errorf("%s: %w", file, err)
	}
}

func (r *reader) text(file string) string {
	text, err := r.Text(file)
	r.fail(file, err)
	r.used = append(r.used, file)
	return text
}

// find returns the first of the names that the folder holds, in any letter case, or "".
func (r *reader) find(names ...string) string {
	for _, name := range names {
		if place := slices.IndexFunc(r.Names, func(held string) bool { return strings.EqualFold(held, name) }); place >= 0 {
			return r.Names[place]
		}
	}
	return ""
}

// angles reads a table from the line that holds a title on, as if that title were "angle".
func (r *reader) angles(file string, title *regexp.Regexp) []float64 {
	text := r.text(file)
	if at := title.FindStringIndex(text); at != nil {
		above := strings.LastIndex(text[:at[0]], "\n") + 1
		text = strings.Repeat("\n", strings.Count(text[:above], "\n")) + text[above:at[0]] + "angle" + text[at[1]:]
	}
	degrees, err := anglelist.Parse("", text)
	r.fail(file, err)
	return degrees
}

// keys is a file of "key=value" or "key : value" lines in sections.
type keys struct {
	*reader
	file string
	// values holds the first value of each key, and of each "section.key", in bare spelling.
	values map[string]string
}

var (
	notBare       = regexp.MustCompile(`[^a-z0-9.]+`)
	leadingNumber = regexp.MustCompile(`^([+-]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?:x\d+|mm|deg)?\s*(?:[;#].*)?$`)
)

// bare evens out the spellings of a key. A micro sign in a code page has become U+FFFD.
func bare(key string) string {
	return notBare.ReplaceAllString(strings.NewReplacer("µ", "u", "μ", "u", "\ufffd", "u").Replace(strings.ToLower(key)), "")
}

// keys reads some files as one, in which the first holds. An empty name is passed over.
func (r *reader) keys(files ...string) keys {
	k := keys{r, cmp.Or(files...), map[string]string{}}
	for _, file := range files {
		if file == "" {
			continue
		}
		section := ""
		for line := range strings.Lines(r.text(file)) {
			line = strings.TrimSpace(line)
			if mark := strings.IndexAny(line, "=:"); strings.HasPrefix(line, "[") {
				section, _, _ = strings.Cut(line, "]")
			} else if mark > 0 && line[0] != ';' {
				for _, key := range []string{bare(line[:mark]), bare(section + "." + line[:mark])} {
					k.values[key] = cmp.Or(k.values[key], strings.Trim(line[mark+1:], " \t\u00a0\"'"))
				}
			}
		}
	}
	return k
}

// value returns that of the first key that has one.
func (k keys) value(names ...string) string {
	for _, name := range names {
		if value := k.values[bare(name)]; value != "" {
			return value
		}
	}
	return ""
}

// optional returns nil for a missing number.
func (k keys) optional(names ...string) *float64 {
	const largest = 1e9
	value := k.value(names...)
	if value == "" {
		return nil
	}
	if match := leadingNumber.FindStringSubmatch(strings.ReplaceAll(value, "\u2212", "-")); match != nil {
		if number, err := strconv.ParseFloat(strings.Replace(match[1], ",", ".", 1), 64); err == nil && math.Abs(number) < largest {
			return &number
		}
	}
	k.fail(k.file, fmt.Errorf("%s is %.40q, which is not a plain number", names[0], value))
	return nil
}

func (k keys) number(names ...string) float64 { return *cmp.Or(k.optional(names...), new(0.0)) }

func (k keys) count(names ...string) int { return int(max(k.number(names...), 0)) }
