package version

import (
	"runtime/debug"
	"testing"
)

func TestEachWayOfBuilding(t *testing.T) {
	for name, test := range map[string]struct {
		version, revision string
		want              Build
	}{
		"go run":              {"(devel)", "", Build{"devel", "unknown"}},
		"a tagged clone":      {"v1.2.0", "0123456789abcdef0123", Build{"v1.2.0", "0123456789ab"}},
		"go install at a tag": {"v1.2.0", "", Build{"v1.2.0", "unknown"}},
		"go install at a commit": {
			"v0.0.0-20260102030405-0123456789ab", "", Build{"v0.0.0-20260102030405-0123456789ab", "0123456789ab"},
		},
	} {
		info := &debug.BuildInfo{Main: debug.Module{Version: test.version}}
		if test.revision != "" {
			info.Settings = []debug.BuildSetting{{Key: "vcs.revision", Value: test.revision}}
		}
		if got := fromBuildInfo(info); got != test.want {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestOnlyABuildWithoutAKnownSourceNeedsAFingerprint(t *testing.T) {
	for version, want := range map[string]bool{"v1.2.0": true, "v1.2.0+dirty": false, "devel": false} {
		if got := (Build{Version: version}).namesItsSource(); got != want {
			t.Errorf("%s: got %t", version, got)
		}
	}
	if hasFingerprint := Fingerprint() != ""; hasFingerprint == Current().namesItsSource() {
		t.Errorf("%+v has the fingerprint %q", Current(), Fingerprint())
	}
}
