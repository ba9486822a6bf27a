package testpacs

import (
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// StoreSCP is a running storescp.
type StoreSCP struct {
	*process
	// URL is its dicom:// destination.
	URL string
	// Dir receives one file per instance, named CT.<instance UID>.
	Dir string
}

// StartStoreSCP runs storescp with extra options until the test ends.
func StartStoreSCP(t testing.TB, options ...string) *StoreSCP {
	t.Helper()
	program := testenv.Program(t, "storescp", "dcmtk")
	s := &StoreSCP{process: newProcess(t, program), Dir: t.TempDir()}
	s.startOnFreePorts(1, func(ports []int) []string {
		fixed := []string{"--disable-host-lookup", "--output-directory", s.Dir, strconv.Itoa(ports[0])}
		return slices.Concat(options, fixed)
	})
	s.URL = "dicom://STORESCP@" + address(s.ports[0])
	return s
}

// Files lists what has been received.
func (s *StoreSCP) Files() []string {
	s.t.Helper()
	files, err := filepath.Glob(filepath.Join(s.Dir, "*"))
	if err != nil {
		s.t.Fatal(err)
	}
	return files
}
