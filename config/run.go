package config

import "runtime"

func init() { register(func() Section { return new(Run) }) }

// Run holds the settings that say how a command works, and never change the image.
type Run struct {
	// Threads is at least 1 after Load.
	Threads int
	JSON    bool
	Force   bool
}

func (r *Run) declare(k *keys) {
	k.integer(&r.Threads, "threads", "", "compute on `N` threads (default all cores)", 0, 4096)
	k.toggle(&r.JSON, "json", "print the result as JSON")
	k.toggle(&r.Force, "force", "replace a series that is already there")
}

func (r *Run) validate(*keys) error {
	if r.Threads == 0 {
		r.Threads = runtime.GOMAXPROCS(0)
	}
	return nil
}
