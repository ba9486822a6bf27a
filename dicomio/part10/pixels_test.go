package part10

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func TestRowsOfAnyFrameInAnyCodec(t *testing.T) {
	testenv.Program(t, "gdcmconv", "libgdcm-tools")
	const columns, rows, frames = 41, 30, 3
	image := imageHeader(columns, rows)
	image.SetInteger(NumberOfFrames, frames)
	var stored []byte
	var want []float32
	for i := range columns * rows * frames {
		stored, want = binary.LittleEndian.AppendUint16(stored, uint16(i*i%4001)), append(want, float32(i*i%4001))
	}
	image.SetBytes(PixelData, "OW", stored)
	source := save(t, must(EncodeFile(image, ExplicitLittleEndian)))
	// With "+fs 1 -ot" each frame is cut into fragments, and no table tells where it starts.
	for _, command := range []string{"dcmconv +ti", "dcmconv +tb", "dcmconv +td", "dcmcrle", "dcmcjpeg +fs 1 -ot", "dcmcjpls"} {
		words, path := strings.Fields(command), source+".converted"
		if output, err := exec.Command(testenv.Program(t, words[0], "dcmtk"), append(words[1:], source, path)...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command, err, output)
		}
		pixels, got := must(ReadHeader(path)).Pixels, make([]float32, 2*columns)
		if err := pixels.ReadRows(t.Context(), 1, 7, got); err != nil || !slices.Equal(got, want[(rows+7)*columns:][:len(got)]) {
			t.Errorf("%s: wrong rows (%v)", command, err)
		}
		if pixels.ReadRows(t.Context(), frames, 0, got) == nil || pixels.ReadRows(t.Context(), 0, rows-1, got) == nil {
			t.Errorf("%s: rows beyond the image were read", command)
		}
	}
}

func TestUnreadablePixelsNameTheirCause(t *testing.T) {
	for words, spoil := range map[string]func(*Dataset){
		"format needs 6":      func(d *Dataset) { d.SetUint16(Columns, 3) },
		"format needs 2":      func(d *Dataset) { d.SetUint16(Columns, 1) },
		"not monochrome":      func(d *Dataset) { d.SetUint16(SamplesPerPixel, 3) },
		"12 bits":             func(d *Dataset) { d.SetUint16(BitsAllocated, 12) },
		"HighBit 16":          func(d *Dataset) { d.SetUint16(HighBit, 16) },
		"PixelRepresentation": func(d *Dataset) { d.SetBytes(PixelRepresentation, "US", nil) },
		"NumberOfFrames":      func(d *Dataset) { d.SetInteger(NumberOfFrames, 0) },
		"no pixel data":       func(d *Dataset) { d.Elements = d.Elements[:len(d.Elements)-1] },
	} {
		image := imageHeader(2, 1)
		image.SetBytes(PixelData, "OW", make([]byte, 4))
		spoil(&image)
		err := must(parse(must(EncodeFile(image, ExplicitLittleEndian)))).Pixels.Check()
		if !isContentFault(err) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestMissingDecoderNamesSyntaxAndPackage(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	for syntax, words := range map[string]string{
		"1.2.840.10008.1.2.4.80":  "lossless JPEG-LS (1.2.840.10008.1.2.4.80) needs the program gdcmconv; install GDCM (Debian package libgdcm-tools)",
		"1.2.840.10008.1.2.4.201": `"1.2.840.10008.1.2.4.201" cannot be decoded`,
	} {
		file := must(parse(labelled(syntax, appendFragments(explicitBytes(imageHeader(1, 1)), jpegStart))))
		if err := file.Pixels.Check(); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

// A decoder left to itself fills in what is missing, and gives a plausible image.
func TestCodestreamWithAHoleIsRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts the decoder for each case")
	}
	for _, suffix := range []string{"50", "51", "57", "70", "80", "81", "90", "91"} {
		syntax := ImplicitLittleEndian + ".4." + suffix
		content := must(os.ReadFile(syntaxSample(t, syntax)))
		pixels := must(parse(content)).Pixels
		stream := must(pixels.frameStream(memorySource(content), 0))
		half := stream[: len(stream)/2&^1 : len(stream)/2&^1]
		for name, spoilt := range map[string][]byte{
			"cut":        half,
			"cut, ended": append(half, codestreamEnd...),
			"empty":      bytes.Repeat([]byte{0xFF}, 100),
		} {
			if _, err := decodeExternally(t.Context(), spoilt, syntax, pixels.Format); !errors.Is(err, ErrMalformed) {
				t.Errorf("%s, %s: %v", syntax, name, err)
			}
		}
	}
}
