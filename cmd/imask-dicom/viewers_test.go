package main

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/dev/testpacs"
)

// greys returns how a viewer shows the air in a corner, and the water in the middle.
func greys(t *testing.T, content []byte) (air, water int) {
	t.Helper()
	picture := orFatal(png.Decode(bytes.NewReader(content)))(t)
	at := func(point image.Point) int {
		return int(color.GrayModel.Convert(picture.At(point.X, point.Y)).(color.Gray).Y)
	}
	return at(image.Pt(8, 8)), at(picture.Bounds().Max.Div(2))
}

func TestViewersShowASeriesWithoutHU(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts Orthanc")
	}
	input := filepath.Join(t.TempDir(), "scan")
	runProgram(t, exitDone, "simulate", "-o", input, "--columns=64", "--rows=1", "--views=90", "--photons=0")
	putFile(t, []byte("pixel_mm: 6\n"), input, "scan.yaml")
	server := testpacs.StartOrthanc(t)

	perMM := convertOne(t, input, "--solver=fbp")
	wantText(t, runProgram(t, exitDone, "send", string(perMM), "--to", server.URL).stderr, "--unit relative")
	seen := server.IDs("instances")[0]
	// Orthanc widens a window to 1, which leaves little contrast.
	if air, water := greys(t, server.Get("/instances/"+seen+"/rendered")); air < 64 || water-air < 3 {
		t.Errorf("in 1/mm Orthanc shows air as %d and water as %d", air, water)
	}

	relative := convertOne(t, input, "--solver=fbp", "--unit=relative", "--to", server.URL)
	testenv.ValidateDICOM(t, perMM.files(t)[0], relative.files(t)[0])
	rendered := filepath.Join(t.TempDir(), "slice.png")
	orFatal(exec.Command(testenv.Program(t, "dcm2pnm", "dcmtk"), "+Wi", "1", "+on", relative.files(t)[0], rendered).Output())(t)
	views := map[string][]byte{"dcm2pnm": orFatal(os.ReadFile(rendered))(t)}
	for _, id := range server.IDs("instances") {
		if id != seen {
			views["Orthanc"] = server.Get("/instances/" + id + "/rendered")
		}
	}
	for _, viewer := range []string{"dcm2pnm", "Orthanc"} {
		// The window ends at 2.5 times the typical value.
		if air, water := greys(t, views[viewer]); air > 5 || water < 92 || water > 112 {
			t.Errorf("%s shows air as %d and water as %d", viewer, air, water)
		}
	}
}
