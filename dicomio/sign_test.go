package dicomio

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/dev/testdicom"
	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

const chestSize = 48

// chest is a body in air, with a lung and an insert.
func chest(insertHU, noiseHU float64) []float32 {
	random, image := rand.New(rand.NewPCG(1, 2)), make([]float32, chestSize*chestSize)
	for i := range image {
		x, y, hu := float64(i%chestSize-24), float64(i/chestSize-24), -1000.0
		switch {
		case math.Hypot(x+9, y) < 6:
			hu = -700
		case math.Hypot(x-9, y) < 5:
			hu = insertHU
		case math.Hypot(x, y) < 20:
			hu = 30
		}
		image[i] = float32(max(-1024, min(math.Round(hu+noiseHU*random.NormFloat64()), 3071)))
	}
	return image
}

// storage says how pixels are really stored, and what the header claims.
type storage struct {
	bits, intercept int
	claimedBits     int
	claimsSign      int
}

func (s storage) file(t *testing.T, zMM float64, image []float32) []byte {
	var words []byte
	for _, hu := range image {
		words = binary.LittleEndian.AppendUint16(words, uint16((int(hu)-s.intercept)&(1<<s.bits-1)))
	}
	return ctBytes(t, 1, zMM, word(part10.Rows, chestSize), word(part10.Columns, chestSize),
		word(part10.BitsStored, s.claimedBits), word(part10.HighBit, s.claimedBits-1), word(part10.PixelRepresentation, s.claimsSign),
		func(d *part10.Dataset) {
			d.SetDecimals(part10.RescaleIntercept, float64(s.intercept))
			d.SetBytes(part10.PixelData, "OW", words)
		})
}

func wantMended(t *testing.T, series *Series, want bool, image []float32) {
	t.Helper()
	if mended, err := series.MendSign(t.Context()); err != nil || mended != want {
		t.Fatalf("mended: %v, %v", mended, err)
	}
	if !slices.Equal(readHU(t, series, 0), image) {
		t.Error("the HU are wrong")
	}
}

func TestWrongSignIsMendedAndRightSignKept(t *testing.T) {
	for name, c := range map[string]struct {
		storage
		insertHU float64
		isWrong  bool
	}{
		"signed as unsigned":            {storage{16, 0, 16, 0}, 900, true},
		"12 bits signed as unsigned":    {storage{12, 0, 12, 0}, 900, true},
		"12 bits signed in 16":          {storage{12, 0, 16, 1}, 900, true},
		"12 bits unsigned as signed":    {storage{12, -1024, 12, 1}, 1400, true},
		"16 bits unsigned as signed":    {storage{16, -32768, 16, 1}, 900, true},
		"unsigned with saturated metal": {storage{12, -1024, 12, 0}, 5000, false},
		"signed with metal":             {storage{16, 0, 16, 1}, 5000, false},
		"12 bits signed with bone":      {storage{12, 0, 12, 1}, 1900, false},
		"unsigned about the middle":     {storage{16, -32768, 16, 0}, 900, false},
	} {
		t.Run(name, func(t *testing.T) {
			for _, noiseHU := range []float64{0, 20} {
				image := chest(c.insertHU, noiseHU)
				catalog, _ := folder{"a": c.file(t, 0, image)}.find(t)
				wantMended(t, catalog.Series[0], c.isWrong, image)
			}
		})
	}
}

func TestWrongSignIsFoundAmidPadding(t *testing.T) {
	image := chest(900, 20)
	for i := range image {
		if math.Hypot(float64(i%chestSize-24), float64(i/chestSize-24)) > 22 {
			image[i] = -1500
		}
	}
	catalog, _ := folder{"a": storage{12, 0, 12, 0}.file(t, 0, image)}.find(t)
	wantMended(t, catalog.Series[0], true, image)
}

func TestSharpPhantomsKeepTheirSign(t *testing.T) {
	for name, c := range map[string]struct {
		storage
		insertHU, aroundHU float32
	}{
		"metal in a field without air": {storage{16, 0, 16, 1}, 3071, 0},
		"metal in air":                 {storage{12, -1024, 12, 0}, 3000, -1000},
		"a marker":                     {storage{16, -1024, 16, 1}, -33792, 0},
		"dry bone":                     {storage{12, 0, 12, 1}, 1500, -1000},
	} {
		t.Run(name, func(t *testing.T) {
			image := chest(900, 0)
			for i, hu := range image {
				if image[i] = c.aroundHU; hu == 900 {
					image[i] = c.insertHU
				}
			}
			catalog, _ := folder{"a": c.file(t, 0, image)}.find(t)
			wantMended(t, catalog.Series[0], false, image)
		})
	}
}

func TestWrapInAnUnprobedSliceIsRefused(t *testing.T) {
	files, claimsSign := folder{}, storage{12, -1024, 12, 1}
	for z, name := range strings.Split("abcdefghi", "") {
		files[name] = claimsSign.file(t, float64(z), chest(100, 0))
	}
	files["b"] = claimsSign.file(t, 1, chest(1400, 0))
	catalog, _ := files.find(t)
	wantMended(t, catalog.Series[0], false, chest(100, 0))
	_, err := catalog.Series[0].Slices[1].ReadHU(t.Context(), make([]float32, chestSize*chestSize))
	if err == nil || !strings.Contains(err.Error(), "sign") {
		t.Errorf("got %v", err)
	}
}

func TestSignInsideJPEG2000(t *testing.T) {
	encoder, editor := testenv.Program(t, "gdcmconv", "libgdcm-tools"), testenv.Program(t, "dcmodify", "dcmtk")
	image := chest(1400, 20)
	for name, c := range map[string]struct {
		stream storage
		claim  string
	}{
		"a signed stream under an unsigned header": {storage{16, 0, 16, 1}, "0"},
		"an unsigned stream under a signed header": {storage{12, -1024, 12, 0}, "1"},
		"signed values in an unsigned stream":      {storage{13, 0, 13, 0}, "1"},
	} {
		t.Run(name, func(t *testing.T) {
			plain, dir := testdicom.Write(t, filepath.Join(t.TempDir(), "a"), c.stream.file(t, 0, image)), t.TempDir()
			packed := filepath.Join(dir, "a")
			for _, command := range [][]string{{encoder, "--j2k", plain, packed}, {editor, "-nb", "-m", "(0028,0103)=" + c.claim, packed}} {
				if output, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
					t.Fatalf("%v: %s", err, output)
				}
			}
			series, err := OpenDir(t.Context(), dir)
			if err == nil {
				_, err = series.MendSign(t.Context())
			}
			if err != nil || !slices.Equal(readHU(t, series, 0), image) {
				t.Errorf("the HU are wrong: %v", err)
			}
		})
	}
}
