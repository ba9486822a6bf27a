package testenv

import (
	"os/exec"
	"testing"
)

// WithH5py runs a Python script in dir, with h5py and numpy (as np) imported.
// What it writes is for h5dump to read, so that must be installed too.
func WithH5py(t testing.TB, dir, script string) {
	t.Helper()
	Program(t, "h5dump", "hdf5-tools")
	command := exec.Command(Python(t, "h5py", "python3-h5py"), "-c", "import os, h5py, numpy as np\n"+script)
	command.Dir = dir
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}
