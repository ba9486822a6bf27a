package main

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

func TestSimulatedHelixConverts(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "helix")
	runProgram(t, exitDone, "simulate", "-o", dir, "--format", "ctpd", "--layout", "2016", "--binning", "8", "--pitch", "1", "--flying-spot")
	output := convertOne(t, dir, "--size", "96", "--solver", "fbp", "--spacing", "13")
	testenv.ValidateDICOM(t, output.files(t)[0])
	series, images := output.read(t)
	grid := geometry.Grid{Size: series.Columns, PixelMM: series.PixelWidthMM}
	if len(images) != 3 {
		t.Fatalf("there are %d slices, want those at -13, 0 and 13 mm", len(images))
	}
	// The pixels are too coarse for the beads' full contrast.
	for i, bead := range phantom.BodyBeads() {
		if share := bead.Mean(images[2-2*i], grid) / bead.HU; math.Abs(share-1) > 0.5 {
			t.Errorf("the %s has %.2f of its contrast", bead.Name, share)
		}
	}
	wantText(t, string(orFatal(os.ReadFile(output.files(t)[0]))(t)), "feet first and supine", "table height was taken as 0")

	orFatal(0, os.Remove(filepath.Join(dir, "000100.dcm")))(t)
	wantText(t, runProgram(t, 2, "convert", dir, "-o", t.TempDir()).stderr, "missing view: number 100")
}

func TestSimulateRefusesBadHelixFlags(t *testing.T) {
	for want, flags := range map[string][]string{
		"needs --format ctpd":    {"--pitch", "1"},
		"does not apply":         {"--format", "ctpd", "--flaws"},
		"neither siemens nor ge": {"--format", "ctpd", "--vendor", "other"},
		"neither tcia nor 2016":  {"--format", "ctpd", "--layout", "new"},
		"--binning 0":            {"--format", "ctpd", "--binning", "0"},
		"a pitch of NaN":         {"--format", "ctpd", "--pitch", "NaN"},
		"no patient position":    {"--format", "ctpd", "--patient-position", "up"},
	} {
		wantText(t, runProgram(t, 2, append([]string{"simulate", "-o", t.TempDir()}, flags...)...).stderr, want)
	}
}
