package testpacs

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio"
)

// StudyUID is the study of every series that WriteSeries makes.
const StudyUID = "2.25.4242"

// WriteSeries fills dir with count CT slices of size by size pixels of noise,
// and returns their paths. Each folder gets UIDs of its own.
func WriteSeries(t testing.TB, dir string, count, size int) []string {
	t.Helper()
	identity := dicomio.Identity{PatientName: "TEST^PATIENT", PatientID: "TEST-1", StudyUID: StudyUID}
	return WriteSeriesOf(t, identity, dir, count, size)
}

// WriteSeriesOf is WriteSeries for a given patient.
func WriteSeriesOf(t testing.TB, identity dicomio.Identity, dir string, count, size int) []string {
	t.Helper()
	if err := os.MkdirAll(dir, 0o750); err != nil {
		t.Fatal(err)
	}
	output := dicomio.Output{Identity: identity, SeriesUID: dicomio.NewUID(dir), SeriesNumber: 1}
	image := dicomio.Image{Columns: size, Rows: size, PixelMM: 1, Values: make([]float32, size*size)}
	random := rand.New(rand.NewPCG(1, 2))
	paths := make([]string, count)
	for index := range paths {
		// A prime period keeps a lost or swapped fragment from going unnoticed.
		const period = 4099
		for i := range min(period, len(image.Values)) {
			image.Values[i] = float32(random.IntN(2000) - 1000)
		}
		for filled := period; filled < len(image.Values); filled *= 2 {
			copy(image.Values[filled:], image.Values[:filled])
		}
		image.Index = index
		image.Plane = dicomio.Plane{
			PositionMM:  [3]float64{0, 0, float64(index)},
			Orientation: [6]float64{1, 0, 0, 0, 1, 0},
		}
		content, err := output.Encode(image)
		if err != nil {
			t.Fatal(err)
		}
		paths[index] = filepath.Join(dir, fmt.Sprintf("%04d.dcm", index))
		writeFile(t, paths[index], content)
	}
	return paths
}

func writeFile(t testing.TB, path string, content []byte) {
	t.Helper()
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
}
