package part10

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func readFrames(t *testing.T, path string) ([]float32, error) {
	t.Helper()
	file, err := ReadHeader(path)
	if err != nil {
		return nil, err
	}
	pixels := file.Pixels
	if err := pixels.Check(); err != nil {
		return nil, err
	}
	count := pixels.Rows * pixels.Columns
	values := make([]float32, count*pixels.Frames)
	for frame := range pixels.Frames {
		if err := pixels.ReadRows(t.Context(), frame, 0, values[frame*count:][:count]); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// pixelHash is the start of the SHA-256 of the values as little-endian 16-bit words.
func pixelHash(t *testing.T, path string) string {
	t.Helper()
	values, err := readFrames(t, path)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	var words []byte
	for _, value := range values {
		words = binary.LittleEndian.AppendUint16(words, uint16(int32(value)))
	}
	sum := sha256.Sum256(words)
	return hex.EncodeToString(sum[:8])
}

func syntaxSample(t *testing.T, syntax string) string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(testenv.RealData(t, "ct-transfer-syntaxes"), "*_"+syntax+".dcm"))
	if len(paths) != 1 {
		t.Fatalf("%d samples of %s", len(paths), syntax)
	}
	if _, isJPEG := jpegFamily[syntax]; isJPEG {
		testenv.Program(t, "gdcmconv", "libgdcm-tools")
	}
	return paths[0]
}

func TestNineLosslessSyntaxesGiveThePublishedHash(t *testing.T) {
	for _, suffix := range []string{"", ".1", ".2", ".1.99", ".5", ".4.57", ".4.70", ".4.80", ".4.90"} {
		syntax := ImplicitLittleEndian + suffix
		t.Run(syntax, func(t *testing.T) {
			if hash := pixelHash(t, syntaxSample(t, syntax)); !strings.HasPrefix("1bee432808f49770", hash) {
				t.Errorf("hash %s", hash)
			}
		})
	}
}

func TestOdditiesGiveThePublishedHashes(t *testing.T) {
	testenv.Program(t, "gdcmconv", "libgdcm-tools")
	for name, want := range map[string]string{
		"CT1_J2KR":             "1add6ede29758c6f",
		"CT2_J2KR":             "ddaf7fb6a05bf7ac",
		"CT_small.dcm":         "7a481f6ffff833ae",
		"eCT_Supplemental.dcm": "b6b202c4af4494a2",
		"explicit_VR-UN.dcm":   "a729f6fe1e757629",
		"bad_sequence.dcm":     "ef7120ddfc77c166",
	} {
		if hash := pixelHash(t, testenv.RealData(t, "ct-oddities", name)); hash != want {
			t.Errorf("%s: hash %s, want %s", name, hash, want)
		}
	}
}

func TestLossySyntaxesAreCloseToTheOriginal(t *testing.T) {
	inHU := func(syntax string) []float32 {
		path := syntaxSample(t, syntax)
		header, values := must(ReadHeader(path)), must(readFrames(t, path))
		if header.Pixels.IsLossy() != (syntax != ExplicitLittleEndian) {
			t.Errorf("%s is wrongly called lossy or lossless", syntax)
		}
		slope, _ := header.Number(RescaleSlope)
		intercept, _ := header.Number(RescaleIntercept)
		for i, stored := range values {
			values[i] = max(stored*float32(slope)+float32(intercept), -1000)
		}
		return values
	}
	original := inHU(ExplicitLittleEndian)
	for _, suffix := range []string{".4.50", ".4.51", ".4.81", ".4.91"} {
		var squares float64
		for i, value := range inHU(ImplicitLittleEndian + suffix) {
			squares += float64((value - original[i]) * (value - original[i]))
		}
		// A step of the 8-bit file is 32 HU.
		if rms := math.Sqrt(squares / float64(len(original))); rms > 32 {
			t.Errorf("%s is off by %.1f HU", suffix, rms)
		}
	}
}

func BenchmarkReadHeader(b *testing.B) {
	paths, _ := filepath.Glob(filepath.Join(testenv.RealData(b, "mayo-ldct"), "*.IMA"))
	for b.Loop() {
		must(ReadHeader(paths[0]))
	}
}
