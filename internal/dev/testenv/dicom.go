package testenv

import (
	"os/exec"
	"strings"
	"testing"
)

// lacksExactWindow is a gap in DCMTK, which does not know this term of PS3.3 C.11.2.1.3.
const lacksExactWindow = "W: unknown value for 'VOILUTFunction' (LINEAR_EXACT) ... ignoring\n"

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
		complaint, err := exec.Command(reader, "--no-output", path).CombinedOutput()
		if err != nil || strings.ReplaceAll(string(complaint), lacksExactWindow, "") != "" {
			t.Errorf("dcm2pnm %s: %v\n%s", path, err, complaint)
		}
	}
}
