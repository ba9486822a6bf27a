package pipeline

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/imask-dicom/imask-dicom/recon"
)

const (
	maxDescription = 64
	researchOnly   = "research only"
)

// shapingSettings are those that differ from the default and have an effect on this scan.
func (j *job) shapingSettings() []setting {
	shaping := slices.DeleteFunc(givenSettings(j.Settings), func(given setting) bool {
		return given.key == "pair" || missedScope(given.key, j.Settings, j.layout) != nil
	})
	if j.Settings.LikeDir != "" || len(j.layout.Scanner) > 0 {
		shaping = append(shaping, setting{key: "like"})
	}
	return shaping
}

// description is what a viewer lists: the source, the method and the settings that
// were given. It takes the first wording that fits, and at the last cuts text.
func (j *job) description() string {
	source, method, data, mark := j.layout.Origin.Description, j.method(), fmt.Sprint(j.layout.Beam.Views(), " views"), ""
	switch {
	case j.layout.Simulated:
		data, mark = fmt.Sprint(j.layout.Beam.Views(), " simulated projections"), "simulated"
	case j.layout.Restored:
		data, mark = "restored", "restored"
	}
	settings := func(without ...string) string {
		var words []string
		for _, given := range j.shapingSettings() {
			switch {
			case given.key == "restore" || slices.Contains(without, given.key):
			case given.key == "solver" || given.key == "prior":
				words = append(words, given.value)
			default:
				words = append(words, given.String())
			}
		}
		return strings.Join(words, ", ")
	}
	for _, text := range []string{
		describe(source, method, data, settings("solver", "prior", "views")),
		describe(source, method, mark, settings("solver", "prior")),
	} {
		if length(text) <= maxDescription {
			return text
		}
	}
	// Each of the two may take half of the room, and what the other leaves.
	given := settings()
	room := maxDescription - (length(describe(source, mark, given)) - length(source) - length(given))
	given = shortened(given, max(room/2, room-length(source)))
	return describe(shortened(source, room-length(given)), mark, given)
}

func (j *job) method() string {
	switch prior := strings.ToUpper(j.Settings.ChosenPrior()); recon.Solver(j.Settings.Solver) {
	case recon.FBP:
		return "FBP"
	case recon.PDHG:
		return "PDHG " + prior
	case "auto", "":
		return "ImaSk " + prior
	default:
		return j.Settings.Solver + " " + prior
	}
}

func describe(source string, parts ...string) string {
	text := strings.Join(append(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), researchOnly), ", ")
	if source == "" {
		return text
	}
	return source + ": " + text
}

// shortened ends text that it cuts with a hash of the whole, so that two texts stay different.
func shortened(text string, most int) string {
	if length(text) <= most {
		return text
	}
	tag := fmt.Sprintf("~%03X", crc32.ChecksumIEEE([]byte(text))&0xFFF)
	kept := []rune(text)
	for length(string(kept)) > most-len(tag) {
		kept = kept[:min(len(kept)-1, most)]
	}
	return strings.TrimRight(string(kept), ", ") + tag
}

// length counts in bytes the scripts that no one-byte set holds, since many readers do.
func length(text string) (count int) {
	for _, character := range text {
		if count++; utf8.RuneLen(character) > 2 {
			count += utf8.RuneLen(character) - 1
		}
	}
	return count
}
