package part10

import (
	"bytes"
	"strings"
	"unicode/utf8"

	textencoding "golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
)

const escape = 0x1B

// upperSet is a character set for the bytes from 0x80 up (G1 of ISO 2022).
type upperSet struct {
	// number is the ISO-IR registration in the set's defined term.
	number   string
	escape   string
	encoding textencoding.Encoding
}

// upperSets follows tables C.12-2 to C.12-4 of PS3.3.
var upperSets = []upperSet{
	{"100", "-A", charmap.Windows1252}, // Latin-1, and what Windows passes off as it
	{"101", "-B", charmap.ISO8859_2},
	{"109", "-C", charmap.ISO8859_3},
	{"110", "-D", charmap.ISO8859_4},
	{"144", "-L", charmap.ISO8859_5},
	{"127", "-G", charmap.ISO8859_6},
	{"126", "-F", charmap.ISO8859_7},
	{"138", "-H", charmap.ISO8859_8},
	{"148", "-M", charmap.ISO8859_9},
	{"203", "-b", charmap.ISO8859_15},
	{"166", "-T", charmap.Windows874},
	{"13", ")I", japanese.ShiftJIS},
	{"149", "$)C", korean.EUCKR},
	{"58", "$)A", simplifiedchinese.GBK},
}

// decodeText asks for the character set only if the text is not ASCII.
func decodeText(raw []byte, charset func() []byte) string {
	if !bytes.ContainsFunc(raw, func(r rune) bool { return r >= utf8.RuneSelf || r == escape }) {
		return string(raw)
	}
	first, _, _ := strings.Cut(strings.ToUpper(string(charset())), `\`)
	first = strings.Trim(first, " \x00")
	// Going by the last word also accepts misspellings such as "ISO IR 100".
	name := first[strings.LastIndexAny(first, " _-")+1:]
	switch name {
	case "192":
		return strings.ToValidUTF8(string(raw), string(utf8.RuneError))
	case "GB18030", "GBK":
		return decodeWith(simplifiedchinese.GB18030, raw)
	}
	for _, set := range upperSets {
		if set.number == name {
			return decodeISO2022(raw, set.encoding)
		}
	}
	// No set is declared. Text that is valid UTF-8 is hardly ever anything else.
	if utf8.Valid(raw) && bytes.IndexByte(raw, escape) < 0 {
		return string(raw)
	}
	return decodeISO2022(raw, nil)
}

// decodeISO2022 follows the escape sequences of PS3.5 6.1.2.5. With no
// initial set, Latin-1 stands in until another is designated.
func decodeISO2022(raw []byte, initial textencoding.Encoding) string {
	var text strings.Builder
	upper, kanjiEscape := initial, ""
	if initial == nil {
		upper = charmap.Windows1252
	}
	isFirst := true
	for run := range bytes.SplitSeq(raw, []byte{escape}) {
		if !isFirst {
			sequence := escapeSequence(run)
			run = run[len(sequence):]
			switch sequence {
			case "$B", "$(D":
				kanjiEscape = "\x1b" + sequence
			case "(B", "(J":
				kanjiEscape = ""
			default:
				upper = designated(sequence, upper)
			}
		}
		isFirst = false
		if kanjiEscape != "" {
			text.WriteString(decodeWith(japanese.ISO2022JP, append([]byte(kanjiEscape), run...)))
			continue
		}
		// After a delimiter the initial set is in force again, unannounced.
		if end := bytes.IndexAny(run, "^=\\\r\n"); end >= 0 && initial != nil {
			text.WriteString(decodeWith(upper, run[:end]))
			upper, run = initial, run[end:]
		}
		text.WriteString(decodeWith(upper, run))
	}
	return text.String()
}

// escapeSequence returns the intermediate bytes and final byte that open run.
func escapeSequence(run []byte) string {
	for i, character := range run {
		if character < 0x20 || character > 0x2F {
			return string(run[:i+1])
		}
	}
	return string(run)
}

func designated(sequence string, current textencoding.Encoding) textencoding.Encoding {
	for _, set := range upperSets {
		if set.escape == sequence {
			return set.encoding
		}
	}
	return current
}

func decodeWith(charset textencoding.Encoding, raw []byte) string {
	decoded, err := charset.NewDecoder().Bytes(raw)
	if err != nil {
		return string(utf8.RuneError)
	}
	return string(decoded)
}
