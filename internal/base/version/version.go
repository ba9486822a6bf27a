// Package version tells which build of the program is running.
package version

import (
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"regexp"
	"runtime/debug"
	"strings"
	"sync"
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

// Fingerprint tells apart builds whose version does not name their source:
// those made without git, or from changed files. For all others it is empty.
var Fingerprint = sync.OnceValue(func() string {
	if Current().namesItsSource() {
		return ""
	}
	// On Linux the first path is the running binary even after an upgrade has replaced it.
	self, _ := os.Executable()
	for _, path := range []string{"/proc/self/exe", self} {
		if checksum, err := checksumOf(path); err == nil {
			return checksum
		}
	}
	return ""
})

func (b Build) namesItsSource() bool {
	return b.Version != "devel" && !strings.HasSuffix(b.Version, "+dirty")
}

func checksumOf(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	checksum := crc32.NewIEEE()
	_, err = io.Copy(checksum, file)
	return fmt.Sprintf("%08x", checksum.Sum32()), err
}
