package rawscan

import (
	"math"
	"slices"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

func TestDoubtfulFoldersAreRefusedWithTheirCause(t *testing.T) {
	m := measure(t, smallInstrument())
	view := func(index int) []byte { return rawsim.Page(m.Projections, index).TIFF() }
	inRadians := slices.Clone(m.AnglesDeg)
	for i := range inRadians {
		inRadians[i] *= degree
	}
	narrow := arrayfile.Array{Shape: arrayfile.Shape{Pages: 1, Rows: 3, Columns: 32}, Values: make([]float32, 96)}
	for name, c := range map[string]struct {
		spoil func(f folder)
		words []string
	}{
		"a gap":          {func(f folder) { f.remove("proj_0007.tif") }, []string{"gap", "proj_0006.tif", "proj_0008.tif"}},
		"a lost end":     {func(f folder) { f.remove("proj_0039.tif") }, []string{"angles.txt gives 40", "39 views", "proj_0038.tif"}},
		"a repeat":       {func(f folder) { f.put("proj_7.tif", view(7)) }, []string{"proj_7.tif", "same number"}},
		"a cut file":     {func(f folder) { f.put("proj_0003.tif", view(3)[:200]) }, []string{"proj_0003.tif", "cut short"}},
		"another size":   {func(f folder) { f.put("proj_0003.tif", narrow.TIFF()) }, []string{"proj_0003.tif", "32 columns"}},
		"a shut shutter": {func(f folder) { f.put("proj_0003.tif", f.get("dark_0000.tif")) }, []string{"proj_0003.tif", "no beam"}},
		"a flat in line": {func(f folder) { f.put("proj_0020.tif", f.get("flat_0000.tif")) }, []string{"proj_0020.tif", "no sample"}},
		"two scans":      {func(f folder) { f.pages("tomo%d.tif", m.Projections) }, []string{"tomo1.tif", "proj_0000.tif", "Set projections"}},
		"view numbers":   {func(f folder) { f.text("angles.txt", angleText(rawsim.EvenAngles(40, 80), "\n")) }, []string{"less than half a turn"}},
		"two lists":      {func(f folder) { f.text("theta.csv", "0,90") }, []string{"theta.csv", "set angles"}},
		"radians":        {func(f folder) { f.text("angles.txt", angleText(inRadians, "\n")) }, []string{"angles.txt", "radians"}},
		"a radian step":  {func(f folder) { f.describe("angle_step: 0.0785") }, []string{"angle_step", "radians"}},
		"other flats":    {func(f folder) { f.remove("flat*").put("flat.tif", narrow.TIFF()) }, []string{"flat.tif", "32 columns"}},
		"swapped fields": {func(f folder) { f.describe("flats: dark*", "darks: flat*") }, []string{"no brighter", "dark_0000.tif"}},
		"no match":       {func(f folder) { f.describe("flats: ob*") }, []string{"flats", "matches no"}},
		"no list":        {func(f folder) { f.describe("angles: ../../etc/hosts") }, []string{"angles", "no file"}},
		"mixed names":    {func(f folder) { f.put("proj_-1.tif", view(0)).describe("projections: proj*") }, []string{"not numbered alike"}},
		"half a fan":     {func(f folder) { f.describe("source_to_axis_mm: 500") }, []string{"source_to_detector_mm"}},
		"a short fan":    {func(f folder) { f.describe("source_to_axis_mm: 900", "source_to_detector_mm: 500") }, []string{"does not lie between"}},
		"no pitch":       {func(f folder) { f.text(descriptionName, "water_per_mm: 0.02") }, []string{"set pixel_mm"}},
		"a far centre":   {func(f folder) { f.describe("center: 64") }, []string{"outside the detector", "center"}},
		"a typo":         {func(f folder) { f.describe("centre: 30") }, []string{"scan.yaml", "line 7", "centre", "center"}},
		"135 degrees":    {func(f folder) { f.remove("angles.txt", "proj_003?.tif") }, []string{"30 views", "angle_step"}},
		"not normalised": {func(f folder) { f.describe("values: transmission") }, []string{"set values to counts"}},
		"normalised twice": {func(f folder) {
			f.remove("proj*", "dark*").put("proj.npy", mapped(m, math.Abs).NumPy())
		}, []string{"do not belong together"}},
		"only air": {func(f folder) {
			f.remove("proj*").put("proj.npy", must(m.Measure(t.Context(), phantom.NewVolume()))(t).Projections.NumPy())
		}, []string{"centre of rotation", "set center"}},
		"a cut stack": {func(f folder) { f.remove("proj*").put("data.tif", m.Projections.TIFF()[:999]) }, []string{"data.tif", "cut short"}},
		"unnamed sinograms": {func(f folder) {
			f.remove("*.tif").pages("row%d.tif", stackedSinograms(m.Projections))
		}, []string{"set sinograms"}},
		"a transposed sinogram": {func(f folder) {
			turned := arrayfile.Array{Shape: arrayfile.Shape{Pages: 1, Rows: 64, Columns: 40}, Values: make([]float32, 64*40)}
			f.remove("*.tif").put("sino.npy", turned.NumPy())
		}, []string{"transpose"}},
	} {
		t.Run(name, func(t *testing.T) {
			f := saved(t, m, rawsim.TIFF)
			c.spoil(f)
			f.wantRefusal(c.words...)
		})
	}
}

func TestValuesWithNoAirAreRefused(t *testing.T) {
	in := smallInstrument()
	in.PitchMM = 2.5
	m := measure(t, in)
	f := saved(t, m, rawsim.NumPy).remove("flat*", "dark*")
	f.wantRefusal("set values")
	f.describe("values: counts").wantRefusal("set flats")
	saved(t, m, rawsim.NumPy).remove("*.npy").put("proj.npy", integralsOf(m).NumPy()).wantRefusal("set values")
}

func TestABeamNarrowerThanTheDetectorIsNotTakenForLineIntegrals(t *testing.T) {
	in := smallInstrument()
	in.PitchMM = 8
	m := measure(t, in)
	array := mapped(m, math.Abs)
	for i := range array.Values {
		if column := i % in.Columns; column < 4 || column >= in.Columns-4 {
			array.Values[i] = 0
		}
	}
	newFolder(t).put("proj.npy", array.NumPy()).wantRefusal("set values")
}
