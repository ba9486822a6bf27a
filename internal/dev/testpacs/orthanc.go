package testpacs

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// The account that Orthanc's web server demands.
const (
	Username = "test-user"
	Password = "test-password-5d1c"
)

const dicomWebPlugin = "/usr/share/orthanc/plugins/libOrthancDicomWeb.so"

// Besides listening on loopback only, Orthanc is told to serve no other host.
const orthancSettings = `{
	"StorageDirectory": %[1]q,
	"IndexDirectory": %[1]q,
	"SyncStorageArea": false,
	"Plugins": [%[2]q],
	"DicomWeb": {"Enable": true, "Root": "/dicom-web/"},

	"HttpPort": %[3]d,
	"HttpThreadsCount": 4,
	"RemoteAccessAllowed": false,
	"AuthenticationEnabled": true,
	"RegisteredUsers": {%[5]q: %[6]q},

	"DicomPort": %[4]d,
	"DicomAet": "ORTHANC",
	"DicomCheckCalledAet": true,
	"DicomAlwaysAllowEcho": false,
	"DicomAlwaysAllowStore": false,
	"DicomCheckModalityHost": true,
	"DicomModalities": {"sender": ["IMASK", "127.0.0.1", 104]}
}`

// Orthanc is a running Orthanc with its DICOMweb plugin. It knows the calling
// AE title IMASK only.
type Orthanc struct {
	*process
	// URL is its dicom:// destination.
	URL string
	// WebURL is its STOW-RS destination, which needs Username and Password.
	WebURL string
}

// StartOrthanc runs an empty Orthanc until the test ends.
func StartOrthanc(t testing.TB) *Orthanc {
	t.Helper()
	program := testenv.Program(t, "Orthanc", "orthanc")
	if _, err := os.Stat(dicomWebPlugin); err != nil {
		testenv.Missing(t, "Orthanc's DICOMweb plugin is not installed (Debian package orthanc-dicomweb)")
	}
	o := &Orthanc{process: newProcess(t, program)}
	dir := t.TempDir()
	o.startOnFreePorts(2, func(ports []int) []string {
		path := filepath.Join(dir, "orthanc.json")
		settings := fmt.Sprintf(orthancSettings, dir, dicomWebPlugin, ports[0], ports[1], Username, Password)
		writeFile(t, path, []byte(settings))
		return []string{path}
	})
	o.WebURL = "http://" + address(o.ports[0]) + "/dicom-web"
	o.URL = "dicom://ORTHANC@" + address(o.ports[1])
	return o
}

// Get fetches a route of Orthanc's REST interface, such as /instances/ID/file.
func (o *Orthanc) Get(route string) []byte {
	o.t.Helper()
	request, err := http.NewRequest(http.MethodGet, "http://"+address(o.ports[0])+route, nil)
	if err != nil {
		o.t.Fatal(err)
	}
	request.SetBasicAuth(Username, Password)
	request.Close = true // A kept connection would not survive a restart.
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		o.t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		o.t.Fatalf("GET %s: %s, %v", route, response.Status, err)
	}
	return body
}

// IDs returns Orthanc's own identifiers for a level: "patients", "studies",
// "series" or "instances".
func (o *Orthanc) IDs(level string) []string {
	o.t.Helper()
	var ids []string
	if err := json.Unmarshal(o.Get("/"+level), &ids); err != nil {
		o.t.Fatal(err)
	}
	return ids
}
