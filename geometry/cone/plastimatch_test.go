package cone

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

// metaImage encodes a volume in Plastimatch's format, whose y and z rise where our rows and slices fall.
func metaImage(t *testing.T, g Geometry, slab Slab, volume []float32) []byte {
	t.Helper()
	xMM, yMM := g.place(0, g.Grid.Size-1)
	file := bytes.NewBufferString(fmt.Sprintf("ObjectType = Image\nNDims = 3\nBinaryData = True\nBinaryDataByteOrderMSB = False\n"+
		"Offset = %g %g %g\nElementSpacing = %g %g %g\nDimSize = %d %d %d\nElementType = MET_FLOAT\nElementDataFile = LOCAL\n",
		xMM, yMM, (g.CenterRow-float64(slab.Slices.End-1))*g.SliceMM(), g.Grid.PixelMM, g.Grid.PixelMM, g.SliceMM(), g.Grid.Size, g.Grid.Size, slab.Slices.Count()))
	for _, row := range slices.Backward(slices.Collect(slices.Chunk(volume, g.Grid.Size))) {
		if err := binary.Write(file, binary.LittleEndian, row); err != nil {
			t.Fatal(err)
		}
	}
	return file.Bytes()
}

func TestForwardMatchesPlastimatch(t *testing.T) {
	plastimatch, dir := testenv.Program(t, "plastimatch", "plastimatch"), t.TempDir()
	g := nineDegrees(64, 5)
	g.Orbit.AxisColumn, g.CenterRow = 28.3, 35.6
	slab := g.SlabFor(g.Rows)
	volume := sampled(balls(), g, slab)
	if err := os.WriteFile(filepath.Join(dir, "balls.mha"), metaImage(t, g, slab, volume), 0o600); err != nil {
		t.Fatal(err)
	}
	ours, _ := project(t, g, slab, 1, volume, nil)
	// Plastimatch traces one ray for each element, where we average over its area.
	const rays = 4
	size, fine := g.Orbit.Columns, rays*g.Orbit.Columns
	for view, angleRad := range g.Orbit.AnglesRad {
		drr := exec.CommandContext(t.Context(), plastimatch, "drr", "-I", "balls.mha", "-O", "view", "-t", "raw", "-P", "none", "-i", "exact",
			"--sad", fmt.Sprint(g.Orbit.SourceToAxisMM), "--sid", fmt.Sprint(g.Orbit.SourceToDetectorMM),
			"--dim", fmt.Sprint(fine, fine), "--detector-size", fmt.Sprint(float64(size)*g.RowPitchMM, float64(size)*g.Orbit.PitchMM),
			"--image-center", fmt.Sprint(rays*(g.Orbit.AxisColumn+0.5)-0.5, rays*(g.CenterRow+0.5)-0.5),
			"--nrm", fmt.Sprintf("%f %f 0", math.Sin(angleRad), -math.Cos(angleRad)), "--vup", "0 0 1")
		drr.Dir = dir
		if output, err := drr.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		traced, theirs := make([]float32, fine*fine), make([]float32, size*size)
		raw, err := os.ReadFile(filepath.Join(dir, "view0000.raw"))
		if _, decodeErr := binary.Decode(raw, binary.LittleEndian, traced); err != nil || decodeErr != nil {
			t.Fatal(err, decodeErr)
		}
		var got []float32
		for row := range size {
			got = append(got, ours[row*g.Samples()+view*size:][:size]...)
		}
		// Plastimatch counts lengths in cm.
		for i, integral := range traced {
			theirs[i/fine/rays*size+i%fine/rays] += integral * 10 / (rays * rays)
		}
		if t.Logf("view %d differs by %.4f", view, relativeError(got, theirs)); !(relativeError(got, theirs) < 0.005) {
			t.Error("the limit is 0.005")
		}
	}
}
