package testpacs

import (
	"os/exec"
	"strconv"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func TestServersAnswerOnlyWhileStarted(t *testing.T) {
	echoscu := testenv.Program(t, "echoscu", "dcmtk")
	servers := map[string]*process{
		"storescp": StartStoreSCP(t).process,
		"Orthanc":  StartOrthanc(t).process,
	}
	for name, server := range servers {
		port := strconv.Itoa(server.ports[len(server.ports)-1])
		answers := func() bool {
			return exec.Command(echoscu, "-aet", "IMASK", "-aec", "ORTHANC", "127.0.0.1", port).Run() == nil
		}
		if !answers() {
			t.Errorf("%s does not answer:\n%s", name, server.Log())
		}
		server.Stop()
		if answers() {
			t.Errorf("%s answers after Stop", name)
		}
		server.Start()
		if !answers() {
			t.Errorf("%s does not answer after Start:\n%s", name, server.Log())
		}
	}
}
