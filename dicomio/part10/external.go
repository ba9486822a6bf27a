package part10

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const decoderTimeout = 2 * time.Minute

func findDecoder(syntax string) (string, error) {
	program, err := exec.LookPath("gdcmconv")
	if err != nil {
		return "", unsupported("%s (%s) needs the program gdcmconv; install GDCM (Debian package libgdcm-tools)",
			jpegFamily[syntax].name, syntax)
	}
	return program, nil
}

// decodeExternally has gdcmconv decode one frame. The program gets a file made
// here, so it sees no name or header from the input, and no patient detail
// reaches the temporary folder.
func decodeExternally(ctx context.Context, stream []byte, syntax string, format Format) ([]byte, error) {
	if err := checkCodestream(stream, format); err != nil {
		return nil, err
	}
	wrapped, err := wrapFrame(stream, syntax, format)
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "imask-dicom-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	if err := os.WriteFile(filepath.Join(folder, "in.dcm"), wrapped, 0o600); err != nil {
		return nil, err
	}
	if err := runDecoder(ctx, folder, syntax); err != nil {
		return nil, err
	}
	decoded, err := os.ReadFile(filepath.Join(folder, "out.dcm"))
	if err != nil {
		return nil, err
	}
	file, err := readHeader(bytes.NewReader(decoded), int64(len(decoded)))
	offset, isPlain := file.Pixels.Offset()
	if err != nil || !isPlain || file.Pixels.frameBytes() != format.frameBytes() {
		return nil, malformed("the %s data decodes to another image than the header describes", jpegFamily[syntax].name)
	}
	return decoded[offset:][:format.frameBytes()], nil
}

func runDecoder(ctx context.Context, folder, syntax string) error {
	program, err := findDecoder(syntax)
	if err != nil {
		return err
	}
	limited, cancel := context.WithTimeout(ctx, decoderTimeout)
	defer cancel()
	command := exec.CommandContext(limited, program, "--raw", "in.dcm", "out.dcm")
	command.Dir = folder
	command.WaitDelay = time.Second
	output, err := command.CombinedOutput()
	var exit *exec.ExitError
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case limited.Err() != nil:
		return fmt.Errorf("gdcmconv did not decode one frame within %v", decoderTimeout)
	case errors.As(err, &exit), bytes.Contains(output, []byte("Corrupt JPEG data")):
		// On corrupt data libjpeg only warns, and makes up the rest of the image.
		return malformed("gdcmconv cannot decode the %s data", jpegFamily[syntax].name)
	}
	return err
}

// wrapFrame returns the least file that holds one compressed frame.
func wrapFrame(stream []byte, syntax string, format Format) ([]byte, error) {
	const secondaryCapture = "1.2.840.10008.5.1.4.1.1.7"
	var dataset Dataset
	dataset.SetText(SOPClassUID, "UI", secondaryCapture)
	dataset.SetText(SOPInstanceUID, "UI", ImplementationUID)
	dataset.SetUint16(SamplesPerPixel, 1)
	dataset.SetText(PhotometricInterpretation, "CS", "MONOCHROME2")
	dataset.SetUint16(Rows, uint16(format.Rows))
	dataset.SetUint16(Columns, uint16(format.Columns))
	dataset.SetUint16(BitsAllocated, uint16(format.BitsAllocated))
	dataset.SetUint16(BitsStored, uint16(format.BitsStored))
	dataset.SetUint16(HighBit, uint16(format.highBit))
	dataset.SetUint16(PixelRepresentation, 0)
	if format.Signed {
		dataset.SetUint16(PixelRepresentation, 1)
	}
	file, err := encodeMeta(dataset, syntax)
	if err != nil {
		return nil, err
	}
	if file, err = AppendDataset(file, dataset, ExplicitLittleEndian); err != nil {
		return nil, err
	}
	return appendFragments(file, stream), nil
}

// appendFragments appends encapsulated pixel data with an empty offset table.
func appendFragments(file []byte, fragments ...[]byte) []byte {
	file = encoding{}.appendHeader(file, Element{Tag: PixelData, VR: "OB"}, -1)
	file = appendDelimiter(file, itemStart)
	for _, fragment := range fragments {
		file = appendDelimiter(file, itemStart)
		start := len(file)
		file = append(file, fragment...)
		file = append(file, make([]byte, len(fragment)%2)...)
		patchLength(file, start)
	}
	return appendDelimiter(file, sequenceEnd)
}
