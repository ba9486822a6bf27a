package drop

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestCompleteOnlyAfterAReadingThatProvesQuiet(t *testing.T) {
	rules := Rules{Settle: 30 * time.Second}
	rapid.Check(t, func(t *rapid.T) {
		var d Drop
		now := time.Unix(0, 0)
		var changeSeen time.Time
		for step := range 20 {
			listing := Listing{Names: []string{"a"}, activity: d.activity}
			start := now.Add(time.Duration(rapid.IntRange(0, 40).Draw(t, "pause")) * time.Second)
			now = start.Add(time.Duration(rapid.IntRange(0, 60).Draw(t, "cost")) * time.Second)
			if step == 0 || rapid.Bool().Draw(t, "changed") {
				listing.activity, changeSeen = d.activity+"+", now
			}
			d = d.follow(listing, rules, start, now)
			if want := start.Sub(changeSeen) >= rules.Settle; d.Complete != want {
				t.Fatalf("complete is %v after %v of proven quiet", d.Complete, start.Sub(changeSeen))
			}
		}
	})
}

func TestMarkers(t *testing.T) {
	for name, test := range map[string]struct {
		marker   markerState
		required bool
		files    []string
		// after is the quiet that completes the drop, or 0 for none.
		after time.Duration
	}{
		"none":            {noMarker, false, []string{"a"}, time.Minute},
		"fresh":           {freshMarker, false, []string{"a"}, markerQuiet},
		"stale":           {staleMarker, false, []string{"a"}, time.Minute},
		"missing":         {noMarker, true, []string{"a"}, 0},
		"required, stale": {staleMarker, true, []string{"a"}, time.Minute},
		"empty":           {noMarker, false, nil, 0},
		"empty, marked":   {freshMarker, false, nil, markerQuiet},
	} {
		listing, rules := Listing{Names: test.files, marker: test.marker, activity: "a"}, Rules{Settle: time.Minute, RequireMarker: test.required}
		start := time.Unix(0, 0)
		first := Drop{}.follow(listing, rules, start, start)
		for _, quiet := range []time.Duration{markerQuiet - 1, markerQuiet, time.Minute - 1, time.Minute, time.Hour} {
			got := first.follow(listing, rules, start.Add(quiet), start.Add(quiet)).Complete
			if want := test.after > 0 && quiet >= test.after; got != want {
				t.Errorf("%s: complete is %v after %v", name, got, quiet)
			}
		}
	}
}

func TestKeyKeepsAnyName(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := string(rapid.SliceOfN(rapid.Byte(), 1, 40).Draw(t, "name"))
		key := FolderKey(name)
		if key.Folder() != name || string([]rune(string(key))) != string(key) {
			t.Fatalf("%q becomes %q and then %q", name, key, key.Folder())
		}
	})
}
