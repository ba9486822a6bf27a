package main

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

func TestSimulatedImagesHoldThePhantom(t *testing.T) {
	dir := t.TempDir()
	runProgram(t, exitDone, "simulate", "-o", dir, "--format=images", "--columns=96", "--views=120", "--rows=9")
	testenv.ValidateDICOM(t, filepath.Join(dir, "PHANTOM.0001.IMA"))
	series, images := seriesFolder(dir).read(t)
	for _, region := range append(phantom.BodyRegions(), phantom.BodyBeads()[0]) {
		if got := region.Mean(images[8], geometry.Grid{Size: series.Columns, PixelMM: series.PixelWidthMM}); math.Abs(got-region.HU) > 15+0.1*math.Abs(region.HU) {
			t.Errorf("the %s has %.0f HU, want %g", region.Name, got, region.HU)
		}
	}
	for want, flag := range map[string]string{"does not apply": "--flaws", "0 slices": "--rows=0", "-1 views": "--views=-1", "size": "--columns=0"} {
		wantText(t, runProgram(t, exitRefused, "simulate", "-o", t.TempDir(), "--format=images", flag).stderr, want)
	}
}
