package hdf5

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// extent is a size or a place as (page, row, column). Fewer dimensions count from the end.
type extent [3]int

func (e extent) product() int { return e[0] * e[1] * e[2] }

// sampleType says how a number is stored. kind is u, i or f.
type sampleType struct {
	kind      byte
	bits      int
	bigEndian bool
}

// header is what h5dump says of a data set.
type header struct {
	sample sampleType
	rank   int
	shape  extent
	// chunk is zero unless the data set is chunked, and offset is -1 unless it is contiguous.
	chunk               extent
	offset, storedBytes int64
	isFiltered          bool
	// plugin is the number of a filter that is not built into HDF5, or 0.
	plugin int

	// If one of these is set, h5dump must not read the data set.
	isVirtual, isExternal bool
	mappings              []mapping
	stretches             []stretch
	attributes            map[string]string
}

// mapping fills a part of a virtual data set from another data set.
type mapping struct {
	into, from selection
	source     Location
}

// stretch is a part of a plain file that holds a part of a data set.
type stretch struct {
	file              string
	offset, sizeBytes int64
}

func line(pattern string) *regexp.Regexp { return regexp.MustCompile(`(?m)^ *` + pattern) }

var (
	typeLine     = line(`DATATYPE +(?:H5T_ENUM \{\s*)?(?:H5T_(?:STD_([IU])(8|16|32|64)|IEEE_(F)(32|64))([LB])E)?`)
	spaceLine    = line(`DATASPACE +(?:SCALAR|SIMPLE \{ \(([\d, ]+)\))`)
	chunkLine    = line(`CHUNKED \(([\d, ]+)\)`)
	sizeLine     = line(`SIZE (\d+)`)
	offsetLine   = line(`CONTIGUOUS\s+SIZE \d+\s+OFFSET (\d+)`)
	noFilterLine = line(`FILTERS \{\s*NONE`)
	pluginLine   = line(`FILTER_ID (\d+)`)
	virtualLine  = line(`MAPPING \d+ \{`)
	externalLine = line(`EXTERNAL \{`)
	stretchLine  = line(`FILENAME (.*) SIZE (\d+) OFFSET (\d+)$`)
	sourceLines  = line(`SOURCE \{\s*FILE "(.*)"\s*DATASET "(.*)"$`)

	attributeLine = line(`ATTRIBUTE "(.*)" \{$`)
	textLine      = line(`DATA \{\s*"((?:[^"\\\n]|\\.)*)"`)
	// h5dump writes a byte past ASCII in octal, with its sign spread over 32 bits.
	octalByte = regexp.MustCompile(`\\(?:37777777)?[0-7]{3}`)
)

// maxSamples keeps every product of sizes far from overflowing.
const maxSamples = 1 << 44

var errNotNumbers = errors.New("it holds no integers or floats of 32 or 64 bits")

func parseHeader(text string) (h header, err error) {
	h.isVirtual, h.isExternal = virtualLine.MatchString(text), externalLine.MatchString(text)
	h.attributes = map[string]string{}
	parts := attributeLine.Split(text, -1)
	for i, name := range attributeLine.FindAllStringSubmatch(text, -1) {
		if value := textLine.FindStringSubmatch(parts[i+1]); value != nil {
			h.attributes[strings.ToLower(name[1])] = unescape(value[1])
		}
	}
	text = parts[0]

	stored, space := typeLine.FindStringSubmatch(text), spaceLine.FindStringSubmatch(text)
	if stored == nil || stored[5] == "" || space == nil {
		return h, errNotNumbers
	}
	h.sample = sampleType{strings.ToLower(stored[1] + stored[3])[0], int(wholeNumber(stored[2] + stored[4])), stored[5] == "B"}
	if h.shape, h.rank, err = parseExtent(space[1], 1); err != nil {
		return h, err
	}
	if samples := float64(h.shape[0]) * float64(h.shape[1]) * float64(h.shape[2]); samples == 0 {
		return h, errors.New("it is empty")
	} else if samples > maxSamples {
		return h, fmt.Errorf("its size of %v is past the limit of 2^44 numbers", h.shape)
	}
	if chunk := chunkLine.FindStringSubmatch(text); chunk != nil {
		if h.chunk, _, err = parseExtent(chunk[1], 1); err != nil || min(h.chunk[0], h.chunk[1], h.chunk[2]) < 1 {
			return h, errDumpFailed
		}
	}
	h.storedBytes, h.offset = numberIn(sizeLine, text), numberIn(offsetLine, text)
	h.isFiltered, h.plugin = !noFilterLine.MatchString(text), int(max(numberIn(pluginLine, text), 0))
	for _, found := range stretchLine.FindAllStringSubmatch(text, -1) {
		h.stretches = append(h.stretches, stretch{found[1], wholeNumber(found[3]), wholeNumber(found[2])})
	}
	for _, part := range virtualLine.Split(text, -1)[1:] {
		next, err := parseMapping(part)
		if err != nil {
			return h, err
		}
		h.mappings = append(h.mappings, next)
	}
	return h, nil
}

func parseMapping(text string) (m mapping, err error) {
	source, parts := sourceLines.FindStringSubmatch(text), sourceLines.Split(text, 2)
	if source == nil {
		return m, errIrregular
	}
	// A lone % starts a pattern of names, which then matches no file.
	m.source = Location{strings.ReplaceAll(source[1], "%%", "%"), strings.ReplaceAll(source[2], "%%", "%")}
	if m.into, err = parseSelection(parts[0]); err == nil {
		m.from, err = parseSelection(parts[1])
	}
	return m, err
}

// parseExtent gives padding to the dimensions that a list lacks.
func parseExtent(list string, padding int) (e extent, rank int, err error) {
	e = extent{padding, padding, padding}
	numbers := strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
	if rank = len(numbers); rank > len(e) {
		return e, rank, fmt.Errorf("it has %d dimensions, and at most 3 are read; save each scan as (angle, row, column)", rank)
	}
	for i, number := range numbers {
		e[len(e)-rank+i] = int(min(wholeNumber(number), unlimited))
	}
	return e, rank, nil
}

// unlimited stands for H5S_UNLIMITED, and for any size as absurd.
const unlimited = math.MaxInt32

// wholeNumber takes a word, or too many digits, for a number past any file's size.
func wholeNumber(digits string) int64 {
	const huge = 1 << 60
	number, err := strconv.ParseUint(digits, 10, 60)
	if err != nil {
		return huge
	}
	return int64(number)
}

func numberIn(pattern *regexp.Regexp, text string) int64 {
	if match := pattern.FindStringSubmatch(text); match != nil {
		return wholeNumber(match[1])
	}
	return -1
}

func unescape(text string) string {
	return strings.Trim(octalByte.ReplaceAllStringFunc(text, func(code string) string {
		value, _ := strconv.ParseUint(code[1:], 8, 32) // the pattern admits nothing else
		return string([]byte{byte(value)})
	}), " \x00")
}
