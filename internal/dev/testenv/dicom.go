package testenv

import (
	"os/exec"
	"strings"
	"testing"
)

// ValidateDICOM fails the test if dciodvfy finds an error in a file, or if
// DCMTK cannot read it and render its pixels without a complaint.
func ValidateDICOM(t testing.TB, paths ...string) {
	t.Helper()
	validator, reader := Program(t, "dciodvfy", "dicom3tools"), Program(t, "dcm2pnm", "dcmtk")
	if len(paths) == 0 {
		t.Error("there are no files to validate")
	}
	for _, path := range paths {
		verdict, err := exec.Command(validator, path).CombinedOutput()
		if err != nil || strings.Contains(string(verdict), "Error") {
			t.Errorf("dciodvfy %s: %v\n%s", path, err, verdict)
		}
		if complaint, err := exec.Command(reader, "--no-output", path).CombinedOutput(); err != nil || len(complaint) > 0 {
			t.Errorf("dcm2pnm %s: %v\n%s", path, err, complaint)
		}
	}
}
