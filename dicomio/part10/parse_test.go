package part10

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/imask-dicom/imask-dicom/internal/dev/testenv"
)

func drawDataset(r *rapid.T, depth int, implicit bool) Dataset {
	var dataset Dataset
	for range rapid.IntRange(0, 4).Draw(r, "elements") {
		tag := Tag(rapid.Uint32Range(0x0040_0000, 0x7FDF_FFFF).Draw(r, "tag"))
		vr := rapid.SampledFrom([]VR{"SQ", "LO", "US", "OB", "UN", "UT", "FD"}).Draw(r, "VR")
		if vr == "SQ" && depth > 0 {
			items := make([]Dataset, rapid.IntRange(0, 2).Draw(r, "items"))
			for i := range items {
				items[i] = drawDataset(r, depth-1, implicit)
			}
			dataset.SetItems(tag, items...)
			continue
		}
		if vr == "SQ" || implicit {
			vr = "UN"
		}
		// The longer values cross the reader's buffers.
		word := rapid.SliceOfN(rapid.Byte(), 2, 2).Draw(r, "word")
		dataset.SetBytes(tag, vr, bytes.Repeat(word, rapid.IntRange(0, chunkBytes).Draw(r, "words")))
	}
	return dataset
}

func TestAnyDatasetComesBackAndNoCutOneDoes(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		syntax := rapid.SampledFrom([]string{ImplicitLittleEndian, ExplicitLittleEndian, deflated}).Draw(r, "syntax")
		drawn, image := drawDataset(r, 3, syntax == ImplicitLittleEndian), imageHeader(1, 1)
		known := len(image.Elements)
		image.Elements = append(image.Elements, drawn.Elements...)
		image.SetBytes(PixelData, "OW", []byte{1, 2})
		content, slack := labelled(deflated, deflate(explicitBytes(image))), 8
		if syntax != deflated {
			content, slack = must(EncodeFile(image, syntax)), 0
		}
		file, err := parse(content)
		if err != nil || file.Pixels.Check() != nil || file.Syntax != syntax {
			r.Fatal(err, file.Pixels.Check(), file.Syntax)
		}
		sameBytes := cmp.Comparer(bytes.Equal)
		ignoreEmpty := cmp.FilterValues(func(a, b []Element) bool { return len(a)+len(b) == 0 }, cmp.Ignore())
		noItems := cmp.FilterValues(func(a, b []Dataset) bool { return len(a)+len(b) == 0 }, cmp.Ignore())
		if diff := cmp.Diff(drawn.Elements, file.Elements[known:], sameBytes, ignoreEmpty, noItems, cmpopts.IgnoreUnexported(Dataset{})); diff != "" {
			r.Fatal(diff)
		}
		// The end of a deflated stream holds no data.
		file, err = parse(content[:rapid.IntRange(0, len(content)-1-slack).Draw(r, "cut")])
		if !isContentFault(errors.Join(err, file.Pixels.Check())) {
			r.Fatalf("a cut file gave %v", err)
		}
	})
}

func TestEncodingsThatDCMTKWritesReadAlike(t *testing.T) {
	convert := testenv.Program(t, "dcmconv", "dcmtk")
	const sourceImages, energyWeighting Tag = 0x0008_2112, 0x0018_9353
	var item Dataset
	item.SetText(PatientName, "PN", "\xe9")
	item.SetFloat32s(energyWeighting, 1.5)
	image := imageHeader(2, 1)
	image.SetText(SpecificCharacterSet, "CS", "ISO_IR 144")
	image.SetItems(sourceImages, Dataset{}, item)
	image.SetBytes(PixelData, "OW", []byte{1, 2, 3, 4})
	source := save(t, must(EncodeFile(image, ExplicitLittleEndian)))
	// The options choose the syntax, defined or undefined lengths, group lengths, and no meta information.
	for _, options := range []string{"+ti +e", "+ti -e", "+te +e +g", "+tb +e", "+tb -e", "+td", "+ti -F", "+te -F +g", "+tb -F", "+te +p 256 16"} {
		path := source + ".converted"
		if output, err := exec.Command(convert, append(strings.Fields(options), source, path)...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", options, err, output)
		}
		values, err := readFrames(t, path)
		if err != nil || !slices.Equal(values, []float32{0x0201, 0x0403}) || !must(IsDICOM(path)) {
			t.Fatalf("%s: got %v, %v", options, values, err)
		}
		items, err := must(ReadHeader(path)).Items(sourceImages)
		if err != nil || len(items) != 2 || items[1].Text(PatientName) != "щ" || !slices.Equal(items[1].Float32s(energyWeighting), []float32{1.5}) {
			t.Errorf("%s: got %v, %v", options, items, err)
		}
	}
}

func TestDataOverrulesAWrongLabel(t *testing.T) {
	for label, actual := range map[string]string{ImplicitLittleEndian: ExplicitLittleEndian, ExplicitLittleEndian: ImplicitLittleEndian} {
		file, err := parse(labelled(label, must(AppendDataset(nil, imageHeader(3, 1), actual))))
		if columns, _ := file.Uint16(Columns); err != nil || file.Syntax != actual || columns != 3 {
			t.Errorf("%s labelled %s: got %s, %v", actual, label, file.Syntax, err)
		}
	}
}

func TestOtherFilesAreNotDICOM(t *testing.T) {
	for _, content := range []string{"", "DICM", "II*\x00\x08\x00\x00\x00", "\x93NUMPY\x01\x00", strings.Repeat("\x00", 4096), strings.Repeat("\x08\x00", 900)} {
		path := save(t, []byte(content))
		if _, err := ReadHeader(path); !errors.Is(err, ErrNotDICOM) || must(IsDICOM(path)) {
			t.Errorf("%.12q: %v", content, err)
		}
	}
}

// paddedFile is some bytes and then zeros without end. It counts what is read.
type paddedFile struct {
	start     []byte
	readBytes int
}

func (p *paddedFile) ReadAt(buffer []byte, offset int64) (int, error) {
	clear(buffer)
	copy(buffer, p.start[min(offset, int64(len(p.start))):])
	p.readBytes += len(buffer)
	return len(buffer), nil
}

func longHeader(tag Tag, length int) []byte {
	return encoding{}.appendHeader(nil, Element{Tag: tag, VR: "OB"}, length)
}

func TestLimitsAreCheckedBeforeReading(t *testing.T) {
	nested := imageHeader(1, 1)
	for range maxNesting + 1 {
		nested = Dataset{Elements: []Element{{Tag: 0x0008_2112, VR: "SQ", Items: []Dataset{nested}}}}
	}
	frames := imageHeader(1, 1)
	frames.SetInteger(NumberOfFrames, maxFrames+1)
	for words, start := range map[string][]byte{
		"longer than the limit":  labelled(ExplicitLittleEndian, longHeader(0x0009_1001, maxValueBytes+2)),
		"nest deeper":            labelled(ExplicitLittleEndian, explicitBytes(nested)),
		"inflates to more":       labelled(deflated, deflate(explicitBytes(imageHeader(1, 1)), longHeader(PixelData, maxInflatedBytes))),
		"pixels exceed":          labelled(ExplicitLittleEndian, append(explicitBytes(imageHeader(8193, 8192)), longHeader(PixelData, 2*8193*8192)...)),
		"limit of 131072 frames": labelled(ExplicitLittleEndian, append(explicitBytes(frames), longHeader(PixelData, 2*maxFrames+2)...)),
	} {
		content := &paddedFile{start: start}
		file, err := readHeader(content, math.MaxInt32)
		if err == nil {
			err = file.Pixels.Check()
		}
		if !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), words) || content.readBytes > 3*chunkBytes {
			t.Errorf("got %v after %d bytes, want %q", err, content.readBytes, words)
		}
	}
}

func TestTotalsAreLimited(t *testing.T) {
	content := append(longHeader(0x0009_1001, 4), 1, 2, 3, 4)
	for words, reader := range map[string]parser{
		"header is longer": {valueBytes: maxHeaderBytes - 3},
		"elements":         {elements: maxElements},
	} {
		reader.source = fileSource(bytes.NewReader(content), int64(len(content)))
		if err := reader.body(&File{}, encoding{}); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestHeaderReadLeavesThePixelsAlone(t *testing.T) {
	content := &paddedFile{start: labelled(ExplicitLittleEndian, append(explicitBytes(imageHeader(512, 512)), longHeader(PixelData, 2*512*512)...))}
	file, err := readHeader(content, int64(len(content.start))+2*512*512)
	if offset, isPlain := file.Pixels.Offset(); err != nil || !isPlain || offset != int64(len(content.start)) || content.readBytes > chunkBytes {
		t.Errorf("pixels at %d, after reading %d bytes: %v", offset, content.readBytes, err)
	}
}

func TestDecimalsFitSixteenBytes(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		value := rapid.Float64Range(-1e300, 1e300).Draw(r, "value")
		var dataset Dataset
		dataset.SetDecimals(KVP, value)
		got, ok := dataset.Number(KVP)
		if len(dataset.Bytes(KVP)) > 16 || !ok || math.Abs(got-value) > 1e-8*math.Abs(value) {
			r.Fatalf("%v became %q", value, dataset.Bytes(KVP))
		}
	})
}

func TestNumbersTakeOnlyDecimals(t *testing.T) {
	for text, want := range map[string][]float64{
		` +18.5\-1E2 \.5` + "\x00": {18.5, -100, 0.5},
		"":                         nil, `1\`: nil, "1,5": nil, "NaN": nil, "inf": nil, "1e999": nil, "0x1p4": nil,
	} {
		var dataset Dataset
		dataset.SetText(PixelSpacing, "DS", text)
		if got := dataset.Numbers(PixelSpacing); !slices.Equal(got, want) {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

func TestStoredValuesIgnoreUnusedBits(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		format := Format{BitsAllocated: rapid.SampledFrom([]int{8, 16, 32}).Draw(r, "allocated"), Signed: rapid.Bool().Draw(r, "signed")}
		format.BitsStored = rapid.IntRange(1, format.BitsAllocated).Draw(r, "stored")
		format.highBit = rapid.IntRange(format.BitsStored-1, format.BitsAllocated-1).Draw(r, "high bit")
		word := rapid.Uint32().Draw(r, "word")
		span := int64(1) << format.BitsStored
		want := int64(word) >> (format.highBit + 1 - format.BitsStored) % span
		if format.Signed && want >= span/2 {
			want -= span
		}
		var got [1]float32
		if format.convert(got[:], binary.LittleEndian.AppendUint32(nil, word)); got[0] != float32(want) {
			r.Fatalf("got %g, want %d", got[0], want)
		}
	})
}

func TestALengthThatTakesInWholeElementsIsNoticed(t *testing.T) {
	const otherStudies, referencedClass, private Tag = 0x0008_1110, 0x0008_1150, 0x0009_1001
	var item Dataset
	item.SetText(referencedClass, "UI", "1.2")
	image := imageHeader(1, 1)
	image.SetItems(otherStudies, item)
	image.SetFloat32s(private, math.Float32frombits(0x0000_0010), 0)
	image.SetText(PatientName, "PN", "A^B")
	image.SetText(PatientID, "LO", "1")
	for _, syntax := range []string{ImplicitLittleEndian, ExplicitLittleEndian} {
		if _, err := parse(must(EncodeFile(image, syntax))); err != nil {
			t.Errorf("the sound file: %v", err)
		}
		for _, taken := range [][2]int{{2, 4}, {4, 6}, {4, 7}, {5, 7}, {0, 9}} {
			first, end := taken[0], taken[1]
			greedy := image.Elements[first]
			greedy.Value = append(bytes.Clone(greedy.Value), make([]byte, len(greedy.Value)%2)...)
			greedy.Value = must(AppendDataset(greedy.Value, Dataset{Elements: image.Elements[first+1 : end]}, syntax))
			spoilt := Dataset{Elements: slices.Replace(slices.Clone(image.Elements), first, end, greedy)}
			if _, err := parse(labelled(syntax, must(AppendDataset(nil, spoilt, syntax)))); !errors.Is(err, ErrMalformed) {
				t.Errorf("%s, elements %d to %d: %v", syntax, first, end, err)
			}
		}
	}
}
