package pacs

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

func TestStoreSCPReceivesTheSameImages(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 3, 512)
	for name, test := range map[string]struct {
		options []string
		syntax  string
	}{
		"default":       {nil, part10.ExplicitLittleEndian},
		"implicit only": {[]string{"--implicit"}, part10.ImplicitLittleEndian},
		"smallest PDU":  {[]string{"--max-pdu", "4096"}, part10.ExplicitLittleEndian},
		"largest PDU":   {[]string{"--max-pdu", "131072"}, part10.ExplicitLittleEndian},
	} {
		t.Run(name, func(t *testing.T) {
			server := testpacs.StartStoreSCP(t, test.options...)
			client := newTestClient(t, server.URL, Options{})
			outcome{}.check(t, client.Echo(t.Context()))
			mustSend(t, client, paths)
			if log := server.Log(); log != "" {
				t.Errorf("storescp complained:\n%s", log)
			}
			checkSameImages(t, paths, server.Files())
			testenv.ValidateDICOM(t, server.Files()[0])
			if header, _ := part10.ReadHeader(server.Files()[0]); header.Syntax != test.syntax {
				t.Errorf("it arrived as %s, want %s", header.Syntax, test.syntax)
			}
		})
	}
}

func TestStoreSCPFailures(t *testing.T) {
	paths := testpacs.WriteSeries(t, t.TempDir(), 2, 256)
	for option, want := range map[string]outcome{
		"--refuse":       permanent("rejected the association"),
		"--abort-after":  temporary("aborted the association"),
		"--abort-during": temporary("aborted the association"),
	} {
		t.Run(option, func(t *testing.T) {
			server := testpacs.StartStoreSCP(t, option)
			results, err := newTestClient(t, server.URL, Options{}).Send(t.Context(), paths)
			want.check(t, err)
			for _, result := range results {
				want.check(t, result.Err)
			}
		})
	}
}

func TestStoreSCPRefusesTheClass(t *testing.T) {
	profile := filepath.Join(t.TempDir(), "echo-only.cfg")
	writeFile(t, profile, []byte(`[[TransferSyntaxes]]
[Plain]
TransferSyntax1 = LittleEndianImplicit
[[PresentationContexts]]
[Echo]
PresentationContext1 = VerificationSOPClass\Plain
[[Profiles]]
[EchoOnly]
PresentationContexts = Echo
`))
	server := testpacs.StartStoreSCP(t, "--config-file", profile, "EchoOnly")
	_, err := newTestClient(t, server.URL, Options{}).Send(t.Context(), testpacs.WriteSeries(t, t.TempDir(), 1, 8))
	permanent("refused the SOP class 1.2.840.10008.5.1.4.1.1.2").check(t, err)
}

func TestFilesOfOtherWritersAreSentAsTheyAre(t *testing.T) {
	skipIfShort(t)
	source := testpacs.WriteSeries(t, t.TempDir(), 1, 33)[0]
	anySyntax := testpacs.StartStoreSCP(t, "--accept-all")
	implicitOnly := testpacs.StartStoreSCP(t, "--implicit")
	for command, wantImplicitOnly := range map[string]outcome{
		"dcmconv +ti":       {},
		"dcmconv +te +g -e": {},
		"dcmconv -F":        {},
		"dcmconv +tb":       permanent("transfer syntax 1.2.840.10008.1.2.2"),
		"dcmconv +td":       permanent("transfer syntax 1.2.840.10008.1.2.1.99"),
		"dcmcrle":           permanent("transfer syntax 1.2.840.10008.1.2.5"),
	} {
		t.Run(command, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "converted")
			runDCMTK(t, append(strings.Fields(command), source, path)...)

			mustSend(t, newTestClient(t, anySyntax.URL, Options{}), []string{path})
			runDCMTK(t, "dcmdrle", "+te", anySyntax.Files()[0], path+".back")
			checkSameImages(t, []string{source}, []string{path + ".back"})

			_, err := newTestClient(t, implicitOnly.URL, Options{}).Send(t.Context(), []string{path})
			wantImplicitOnly.check(t, err)
		})
	}
}

func runDCMTK(t testing.TB, command ...string) {
	t.Helper()
	output, err := exec.Command(testenv.Program(t, command[0], "dcmtk"), command[1:]...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command[0], err, output)
	}
}
