package pipeline

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/config"
	"github.com/imask-dicom/imask-dicom/geometry"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
	"github.com/imask-dicom/imask-dicom/internal/output/report"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
	"github.com/imask-dicom/imask-dicom/internal/simulate/rawsim"
)

// convertFolder returns the outcome of a folder's one scan.
func convertFolder(t *testing.T, dir string, adjust func(*config.Reconstruction)) Outcome {
	t.Helper()
	request := newRequest(t)
	request.Input, request.Settings.Solver = Input{Path: dir}, solverFBP
	adjust(&request.Settings)
	result, err := Convert(t.Context(), request)
	must(t, err)
	return result.Outcomes[0]
}

func savedScan(t *testing.T, in rawsim.Instrument, description string) string {
	in.Rows, in.Columns, in.AxisColumn, in.Photons = 1, 128, 63.5, 5e4
	m, err := in.Measure(t.Context(), phantom.Body())
	must(t, err)
	dir := t.TempDir()
	must(t, errors.Join(m.Write(dir, rawsim.NumPy), os.WriteFile(filepath.Join(dir, "scan.yaml"), []byte(description), 0o600)))
	return dir
}

func misfitWarning(summary *report.Report) string {
	if place := slices.IndexFunc(summary.Warnings, func(text string) bool { return strings.Contains(text, "does not fit") }); place >= 0 {
		return summary.Warnings[place]
	}
	return ""
}

func TestAMisfitNamesItsCauseWhateverTheSolver(t *testing.T) {
	turn := func(rangeDeg float64) rawsim.Instrument {
		return rawsim.Instrument{AnglesDeg: rawsim.EvenAngles(120, rangeDeg), PitchMM: 2.8}
	}
	fan := rawsim.Instrument{AnglesDeg: rawsim.EvenAngles(120, 180), PitchMM: 6, SourceToAxisMM: 500, SourceToDetectorMM: 1000}
	for _, c := range []struct {
		in                rawsim.Instrument
		description, want string
	}{
		{turn(180), "", ""}, {turn(120), "", ""}, {rawsim.Instrument{AnglesDeg: rawsim.EvenAngles(12, 180), PitchMM: 2.8}, "", ""},
		{turn(180), "center: 65", "wrong centre"},
		{turn(200), "center: 63.5\nangle_step: 1.5", "range of angles"},
		{turn(360), "center: 63.5\nangle_step: 1.5", "Likely causes"},
		{fan, "", "fan or cone beam"},
	} {
		dir := savedScan(t, c.in, c.description)
		for _, adjust := range []func(*config.Reconstruction){
			func(*config.Reconstruction) {}, func(s *config.Reconstruction) { s.Solver, s.Strength = "auto", 30 },
		} {
			outcome := convertFolder(t, dir, adjust)
			must(t, outcome.Err)
			if got := misfitWarning(outcome.Report); got == "" != (c.want == "") || !strings.Contains(got, c.want) || outcome.Report.Misfit.Unexplained == 0 {
				t.Errorf("%q: got %q and %+v, want %q", c.description, got, outcome.Report.Misfit, c.want)
			}
		}
	}
}

func TestValuesThatNoMaterialHasAreRefused(t *testing.T) {
	in := rawsim.Instrument{AnglesDeg: rawsim.EvenAngles(60, 180), PitchMM: 2.8}
	outcome := convertFolder(t, savedScan(t, in, "pixel_mm: 0.0028\nwater_per_mm: 0.0192"), func(*config.Reconstruction) {})
	if _, isRefusal := errors.AsType[*scan.Refusal](outcome.Err); !isRefusal || !strings.Contains(outcome.Err.Error(), "no material") {
		t.Errorf("a pitch in metres gave %v", outcome.Err)
	}
	// Each is a uniform image in multiples of water, with its largest line integral.
	for values, isPossible := range map[[2]float32]bool{{1, 300}: true, {100, 8}: true, {36, 255}: false, {0, -2}: false} {
		if err := checkValues([]float32{values[1]}, []float32{0.02 * values[0]}, 0.02); err == nil != isPossible {
			t.Errorf("%v gave %v", values, err)
		}
	}
}

func TestNoRealScanRaisesAFalseAlarm(t *testing.T) {
	if testing.Short() {
		t.Skip("converts three real scans")
	}
	for _, name := range []string{"tooth-aps/derived", "neutron-sinogram-360", "neutron-tiff-folder/scan"} {
		outcome := convertFolder(t, testenv.RealData(t, name), func(s *config.Reconstruction) { s.Slices.End = 1 })
		must(t, outcome.Err)
		t.Logf("%s: %+v", name, *outcome.Report.Misfit)
		if warnings := strings.Join(outcome.Report.Warnings, "\n"); strings.Contains(warnings, "does not fit") || strings.Contains(warnings, "agree better") {
			t.Errorf("%s: %s", name, warnings)
		}
	}
}

func BenchmarkMisfit2048(b *testing.B) {
	grid := geometry.Grid{Size: 2048, PixelMM: 0.2}
	beam := geometry.Covering(grid, 1800)
	sinogram, image := phantom.Body().Section(0).Sinogram(beam), make([]float32, grid.Pixels())
	for b.Loop() {
		if _, err := measureMisfit(grid, beam, sinogram, image); err != nil {
			b.Fatal(err)
		}
	}
}
