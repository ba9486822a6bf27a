package config

import (
	"fmt"
	"runtime"
	"strings"
)

const variablePrefix = "IMASK_"

func variableName(keyName string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(keyName, "-", "_"))
}

// canonicalName makes Pixel_Size and "pixel size" the same as pixel-size.
func canonicalName(name string) string {
	return strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(strings.TrimSpace(name)))
}

// checkEnvironment refuses a variable that is nearly the name of a setting.
// Others pass, because credentials and test data share the prefix.
func checkEnvironment(environment []string, known *keys) error {
	names := append(known.names(), configFlag)
	for _, assignment := range environment {
		variable, value, _ := strings.Cut(assignment, "=")
		suffix, isOurs := strings.CutPrefix(variable, variablePrefix)
		if !isOurs || value == "" {
			continue
		}
		nearest := nearestName(suffix, names)
		if nearest != "" && !isSameVariable(variable, variableName(nearest)) {
			return fmt.Errorf("%s is not a setting; did you mean %s?", variable, variableName(nearest))
		}
		if key := known.find(nearest); key != nil && key.isTable() {
			return fmt.Errorf("%s: %s can be set only in the settings file", variable, key.name)
		}
	}
	return nil
}

// isSameVariable follows the system: only Windows ignores letter case.
func isSameVariable(a, b string) bool {
	return a == b || runtime.GOOS == "windows" && strings.EqualFold(a, b)
}

func didYouMean(name string, names []string) string {
	if nearest := nearestName(name, names); nearest != "" {
		return fmt.Sprintf("; did you mean %q?", nearest)
	}
	return ""
}

// nearestName returns the one of names that name is most likely a slip for, or "".
func nearestName(name string, names []string) string {
	const longName = 7
	name = canonicalName(name)
	allowedSlips := 1
	if len(name) >= longName {
		allowedSlips = 2
	}
	nearest := ""
	for _, candidate := range names {
		if max(len(name)-len(candidate), len(candidate)-len(name)) > allowedSlips {
			continue
		}
		if slips := editDistance(name, canonicalName(candidate)); slips <= allowedSlips {
			nearest, allowedSlips = candidate, slips-1
		}
	}
	return nearest
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	distance := make([][]int, len(a)+1)
	for i := range distance {
		distance[i] = make([]int, len(b)+1)
		for j := range distance[i] {
			if i == 0 || j == 0 {
				distance[i][j] = i + j
				continue
			}
			change := distance[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			distance[i][j] = min(change, distance[i-1][j]+1, distance[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				distance[i][j] = min(distance[i][j], distance[i-2][j-2]+1)
			}
		}
	}
	return distance[len(a)][len(b)]
}
