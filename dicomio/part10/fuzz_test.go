package part10

import (
	"bytes"
	"testing"
)

func seedFiles() [][]byte {
	var inner, item Dataset
	inner.SetText(PatientName, "PN", "\x1b$B;3ED\x1b(B^\xe9")
	item.SetItems(0x0008_1140, inner, Dataset{})
	item.SetBytes(0x0009_1001, "UN", []byte("\xfe\xff\x00\xe0\x00\x00\x00\x00"))
	header := imageHeader(2, 1)
	header.SetText(SpecificCharacterSet, "CS", "", "ISO 2022 IR 87")
	header.SetItems(0x0008_2112, item)
	header.SetDecimals(PixelSpacing, 0.5, 1e-3)
	header.SetInteger(NumberOfFrames, 2)
	bare := explicitBytes(header)
	header.SetBytes(PixelData, "OW", []byte{1, 2, 3, 4, 5, 6, 7, 8})
	rle := packFrame([]byte{1, 2, 1, 4}, 2)
	jpeg := []byte("\xff\xd8\xff\xe0\x00\x02\xff\xc3\x00\x0b\x10\x00\x01\x00\x02\x01\x01\x11\x00\xff\xd9")
	jpeg2000 := append(append(bytes.Clone(jpeg2000Start), make([]byte, 40)...), codestreamEnd...)
	return [][]byte{
		must(EncodeFile(header, ExplicitLittleEndian)),
		must(EncodeFile(header, ImplicitLittleEndian)),
		explicitBytes(header),
		labelled(deflated, deflate(explicitBytes(header))),
		labelled(rleLossless, appendFragments(bytes.Clone(bare), rle, rle)),
		labelled("1.2.840.10008.1.2.4.70", appendFragments(bytes.Clone(bare), jpeg[:10], jpeg[10:], jpeg2000)),
		labelled(explicitBigEndian, []byte("\x00\x28\x00\x10US\x00\x02\x00\x01\x00\x28\x00\x11US\x00\x02\x00\x01"+
			"\x00\x28\x01\x00US\x00\x02\x00\x10\x00\x28\x01\x03US\x00\x02\x00\x01\x7f\xe0\x00\x10OW\x00\x00\x00\x00\x00\x02\x01\x02")),
	}
}

// useEveryGetter asks each element for every kind of value.
func useEveryGetter(t *testing.T, dataset Dataset, depth int) {
	for _, element := range dataset.Elements[:min(len(dataset.Elements), 50)] {
		tag := element.Tag
		dataset.Texts(tag)
		dataset.Number(tag)
		dataset.Uint16(tag)
		dataset.Float32s(tag)
		items, err := dataset.Items(tag)
		if err != nil && !isContentFault(err) {
			t.Errorf("%v: %v", tag, err)
		}
		if len(items) > 0 && depth < 4 {
			useEveryGetter(t, items[0], depth+1)
		}
	}
}

// readLastFrame stops short of the outside decoder.
func readLastFrame(t *testing.T, content []byte, pixels Pixels) error {
	if _, isJPEG := jpegFamily[pixels.syntax]; isJPEG {
		stream, err := pixels.frameStream(memorySource(content), pixels.Frames-1)
		if err != nil {
			return err
		}
		return checkCodestream(stream, pixels.Format)
	}
	data, err := pixels.read(t.Context(), bytes.NewReader(content), int64(len(content)), pixels.Frames-1, span{0, pixels.frameBytes()})
	if err == nil {
		pixels.convert(make([]float32, pixels.Rows*pixels.Columns), data)
	}
	return err
}

func FuzzFile(f *testing.F) {
	for _, seed := range seedFiles() {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		file, err := parse(content)
		useEveryGetter(t, file.Dataset, 0)
		if err == nil && file.Pixels.fault == nil {
			err = readLastFrame(t, content, file.Pixels)
		}
		if err != nil && !isContentFault(err) {
			t.Errorf("the error is of no known kind: %v", err)
		}
		for _, syntax := range []string{ImplicitLittleEndian, ExplicitLittleEndian} {
			dataset, err := DecodeDataset(content, syntax)
			if err != nil {
				continue
			}
			// An odd length of 65535 cannot be padded, so encoding may fail.
			if encoded, err := AppendDataset(nil, dataset, syntax); err == nil {
				if _, err := DecodeDataset(encoded, syntax); err != nil {
					t.Errorf("what was decoded and encoded does not decode: %v", err)
				}
			}
		}
	})
}

func FuzzRLE(f *testing.F) {
	f.Add(packFrame([]byte{1, 2, 1, 2, 1, 3, 1, 4}, 2), uint8(1), uint8(1), uint8(1))
	f.Add(packFrame(make([]byte, 200), 1), uint8(9), uint8(19), uint8(0))
	f.Add(packFrame([]byte{1, 2, 3, 4}, 4), uint8(0), uint8(0), uint8(2))
	f.Fuzz(func(t *testing.T, stream []byte, columns, rows, depth uint8) {
		format := Format{Columns: int(columns) + 1, Rows: int(rows) + 1, BitsAllocated: 8 << (depth % 3)}
		frame, err := decodeRLE(stream, format)
		if err != nil {
			if !isContentFault(err) {
				t.Errorf("the error is of no known kind: %v", err)
			}
			return
		}
		if again, err := decodeRLE(packFrame(frame, format.BitsAllocated/8), format); err != nil || !bytes.Equal(again, frame) {
			t.Errorf("the frame changed when packed again: %v", err)
		}
	})
}
