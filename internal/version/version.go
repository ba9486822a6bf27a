// Package version tells which build of the program is running.
package version

import (
	"regexp"
	"runtime/debug"
)

// A pseudo-version ends in the first 12 digits of its commit.
var pseudoVersion = regexp.MustCompile(`\d{14}-([0-9a-f]{12})(\+dirty)?$`)

// Build identifies the source of a binary.
type Build struct {
	// Version is a tag such as v1.2.0, a pseudo-version, or "devel".
	Version string
	// Commit is "unknown" when Go recorded none.
	Commit string
}

// Current describes the running binary, from what the Go tool stamped into it.
func Current() Build {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		info = &debug.BuildInfo{}
	}
	return fromBuildInfo(info)
}

func fromBuildInfo(info *debug.BuildInfo) Build {
	const commitDigits = 12
	build := Build{Version: info.Main.Version, Commit: "unknown"}
	if build.Version == "" || build.Version == "(devel)" {
		build.Version = "devel"
	}
	// "go install module@version" builds without the repository, and so stamps no revision.
	if match := pseudoVersion.FindStringSubmatch(build.Version); match != nil {
		build.Commit = match[1]
	}
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			build.Commit = setting.Value[:min(commitDigits, len(setting.Value))]
		}
	}
	return build
}
