package testenv

import (
	"flag"
	"os"
)

// SeedProperties makes rapid draw the same cases in every run, unless
// RAPID_SEED or -rapid.seed asks for others. TestMain calls it before m.Run.
func SeedProperties() {
	if seed := flag.Lookup("rapid.seed"); seed != nil && os.Getenv("RAPID_SEED") == "" {
		_ = seed.Value.Set("1")
	}
}
