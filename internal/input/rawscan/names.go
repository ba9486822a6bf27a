package rawscan

import (
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// role is what a name says that its images are.
type role int

const (
	unnamed role = iota
	projectionRole
	sinogramRole
	flatRole
	darkRole
	// derivedRole is a reconstruction, a preview or the like.
	derivedRole
)

var (
	roleWords = map[role][]string{
		projectionRole: {"proj", "projection", "prj", "tomo", "radio", "radiograph"},
		sinogramRole:   {"sino", "sinogram"},
		flatRole:       {"flat", "flatfield", "ff", "white", "whitefield", "ob", "openbeam"},
		darkRole:       {"dark", "darkfield", "df", "dc", "darkcurrent"},
		derivedRole:    {"rec", "recon", "reconstruction", "reconstructed", "fbp", "preview", "thumbnail", "mask", "bb"},
	}
	// fillerWords may stand beside a role in a folder's name.
	fillerWords = []string{
		"field", "current", "image", "img", "frame", "data", "raw", "tif", "tiff", "before", "after", "pre", "post",
		"start", "end", "calibration", "cal", "ref", "reference", "correction",
	}
	angleWords = []string{"angle", "theta"}
	// tellingWords end no ordinary word that a sample would be named by.
	tellingWords = []string{
		"proj", "projection", "sino", "sinogram", "flat", "flatfield", "dark", "darkfield", "darkcurrent", "whitefield", "recon", "reconstruction",
	}
	knownWords = setOf(slices.Concat(slices.Concat(slices.Collect(maps.Values(roleWords))...), fillerWords, angleWords, strings.Fields(
		"all array average avg beam corrected count deg degree file final first last list log mean median my new norm normalized "+
			"old rad radian rot rotation run sample scan series set slice stack sum table test tilt value view")))

	wordForm   = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+`)
	letters    = regexp.MustCompile(`\p{L}+`)
	numberForm = regexp.MustCompile(`[0-9]+(\.[0-9]+)?`)
	openBeam   = regexp.MustCompile(`(?i)open[ _.-]*beam`)
)

func setOf(words []string) map[string]bool {
	set := map[string]bool{}
	for _, word := range words {
		set[word] = true
	}
	return set
}

// wordsOf splits a name in lower case, at changes of case too unless the whole word is known.
func wordsOf(name string) []string {
	var words []string
	for _, run := range letters.FindAllString(openBeam.ReplaceAllString(name, " openbeam "), -1) {
		parts := wordForm.FindAllString(run, -1)
		if roleOfWord(strings.ToLower(run)) != unnamed {
			parts = []string{run}
		}
		for _, part := range parts {
			words = append(words, splitRun(strings.ToLower(part))...)
		}
	}
	return words
}

// splitRun parts words that were run together. Any word may come before a telling
// one, as in toothsino, but only a known one after it, so that a flatworm is no flat.
func splitRun(run string) []string {
	const shortestPair, longestRun = 5, 40
	if isKnown(run) || len(run) < shortestPair || len(run) > longestRun {
		return []string{run}
	}
	if words := knownWordsOf(run); words != nil {
		return words
	}
	for cut := 1; cut < len(run); cut++ {
		if words := knownWordsOf(run[cut:]); words != nil && isAmong(words[0], tellingWords) {
			return append([]string{run[:cut]}, words...)
		}
	}
	return []string{run}
}

// knownWordsOf returns nil unless a run is up to three known words.
func knownWordsOf(run string) []string {
	for second := len(run); second > 0; second-- {
		for third := len(run); third >= second && isKnown(run[:second]); third-- {
			words := slices.DeleteFunc([]string{run[:second], run[second:third], run[third:]}, func(word string) bool { return word == "" })
			if !slices.ContainsFunc(words, func(word string) bool { return !isKnown(word) }) {
				return words
			}
		}
	}
	return nil
}

func isKnown(word string) bool { return knownWords[word] || knownWords[strings.TrimSuffix(word, "s")] }

func isAmong(word string, known []string) bool {
	return slices.Contains(known, word) || slices.Contains(known, strings.TrimSuffix(word, "s"))
}

func roleOfWord(word string) role {
	for candidate, known := range roleWords {
		if isAmong(word, known) {
			return candidate
		}
	}
	return unnamed
}

// roleOfName takes the last word that has a role, since a sample's name comes first.
func roleOfName(name string) role {
	words := wordsOf(name)
	for i, word := range slices.Backward(words) {
		switch found := roleOfWord(word); {
		case found == unnamed:
		case i > 0 && roleOfWord(words[i-1]) == derivedRole:
			return derivedRole
		case i > 0 && found == projectionRole && isField(roleOfWord(words[i-1])) && i == 1:
			return roleOfWord(words[0])
		default:
			return found
		}
	}
	return unnamed
}

func isField(r role) bool { return r == flatRole || r == darkRole }

// roleOfFolder reports a folder that is named for a part of a scan and nothing
// else, so that "flat fields" is one and "white oak" is not.
func roleOfFolder(dir string) (found role, isPart bool) {
	words := wordsOf(path.Base(dir))
	for _, word := range words {
		if roleOfWord(word) == unnamed && !isAmong(word, fillerWords) {
			return unnamed, false
		}
	}
	return roleOfName(path.Base(dir)), len(words) > 0
}

// roleOfFile lets a folder of flats or darks overrule the names in it, which
// an instrument may give to all its images alike.
func roleOfFile(name string) role {
	own := roleOfName(stemOf(name))
	folder, _ := roleOfFolder(path.Dir(name))
	if own == unnamed || (isField(folder) || folder == derivedRole) && !isField(own) {
		return folder
	}
	return own
}

// homeOf returns the folder that dir is a part of.
func homeOf(dir string) string {
	if _, isPart := roleOfFolder(dir); isPart {
		return path.Dir(dir)
	}
	return dir
}

func stemOf(name string) string { return strings.TrimSuffix(path.Base(name), path.Ext(name)) }

func extensionOf(name string) string { return strings.ToLower(path.Ext(name)) }

// patternOf is the same for names that differ only in their numbers and letter case.
func patternOf(name string) string {
	return numberForm.ReplaceAllString(strings.ToLower(stemOf(name)), "#")
}

func isAngleList(name string) bool {
	return slices.Contains([]string{".txt", ".csv", ".tsv", ".dat", ".npy", ""}, extensionOf(name)) &&
		roleOfName(stemOf(name)) != sinogramRole &&
		slices.ContainsFunc(wordsOf(stemOf(name)), func(word string) bool { return isAmong(word, angleWords) })
}

func isDescription(name string) bool {
	// Windows hides the .txt that Notepad adds.
	base := strings.TrimSuffix(strings.ToLower(path.Base(name)), ".txt")
	return base == descriptionName || base == "scan.yml"
}

func isBelow(name, dir string) bool { return dir == "." || strings.HasPrefix(name, dir+"/") }
