package ctpd

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/simulate/helixsim"
	"github.com/imask-dicom/imask-dicom/internal/simulate/phantom"
)

// tiny has files that are nearly all header.
func tiny() helixsim.Scan {
	scanner := helixsim.Siemens().Binned(92, 16)
	return helixsim.Scan{Scanner: scanner, Phantom: phantom.Body(), Views: 2 * scanner.ViewsPerTurn, Pitch: 0.6}
}

// simulate returns the files in the order of their names.
func simulate(t testing.TB, scan helixsim.Scan) []string {
	t.Helper()
	dir := t.TempDir()
	check(t, scan.Write(t.Context(), dir, 1))
	paths, err := filepath.Glob(filepath.Join(dir, "*"))
	check(t, err)
	return paths
}

func FuzzView(f *testing.F) {
	for variant := range 8 {
		scan := tiny()
		scan.Views, scan.FlyingSpot = 2, true
		scan.OldLayout, scan.Transposed, scan.Photons = variant&1 != 0, variant&2 != 0, float64(variant&4)*1e4
		content, err := os.ReadFile(simulate(f, scan)[1])
		check(f, err)
		f.Add(content)
	}
	path := filepath.Join(f.TempDir(), "view.dcm")
	f.Fuzz(func(t *testing.T, content []byte) {
		replace(t, path, content)
		file, readings, err := readWhole(t, path)
		if err != nil {
			return
		}
		sum := file.angleRad + file.zMM + file.firstShift + file.secondShift + file.radialShiftMM + readings.Slope + readings.Intercept
		if math.IsNaN(sum) || math.IsInf(sum, 0) || readings.Slope <= 0 || len(readings.Stored) == 0 {
			t.Errorf("accepted %+v", file)
		}
		if again, _ := readFile(path); again.setup != file.setup {
			t.Error("the header differs from itself")
		}
		// Copies of the view, turned and moved, take its numbers through the later steps.
		perTurn := max(file.description.Value().viewsPerTurn, 2)
		views := make([]*view, min(perTurn, 64))
		for i := range views {
			next := *file
			next.number, next.angleRad, next.zMM = file.number+i, file.angleRad+2*math.Pi*float64(i)/float64(perTurn), file.zMM+float64(i)/100
			views[i] = &next
		}
		if series := newSeries(views); series.Err == nil {
			if fieldMM, err := series.Helix.FieldMM(); err == nil && !(fieldMM > 0) {
				t.Errorf("accepted a field of %g mm", fieldMM)
			}
		}
	})
}

// replace makes a new file, since truncating one can wait for the disk.
func replace(t *testing.T, path string, content []byte) {
	_ = os.Remove(path)
	check(t, os.WriteFile(path, content, 0o600))
}
