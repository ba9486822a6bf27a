// Package testenv finds the real scans and outside programs that tests rely
// on. What is missing skips the test, or fails it when CI is set.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// RealData returns a path below the folder that IMASK_REAL_DATA names.
func RealData(t testing.TB, parts ...string) string {
	t.Helper()
	root := os.Getenv("IMASK_REAL_DATA")
	if root == "" {
		Missing(t, "IMASK_REAL_DATA does not name the folder of real scans")
	}
	path := filepath.Join(append([]string{root}, parts...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "real data is missing: "+err.Error())
	}
	return path
}

// Program returns the path of a program that the named Debian package installs.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name+" is not installed (Debian package "+debianPackage+")")
	return ""
}

// Python returns an interpreter that can import module.
func Python(t testing.TB, module, debianPackage string) string {
	t.Helper()
	// Debian's modules belong to the system interpreter, which need not be first on PATH.
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(python, "-c", "import "+module).Run() == nil {
			return python
		}
	}
	Missing(t, "no Python has "+module+" (Debian package "+debianPackage+")")
	return ""
}

// Missing ends a test that lacks something from outside the project.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}
