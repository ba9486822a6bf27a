package dicomio

import (
	"errors"
	"fmt"
	"slices"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

var errNoPlane = errors.New("the CT image lacks a valid ImagePositionPatient, ImageOrientationPatient or PixelSpacing")

// frame is a slice, with what is needed to sort it into a stack.
type frame struct {
	Slice
	file                        *ctFile
	pixelWidthMM, pixelHeightMM float64
	assumedHU                   bool
	acquisition                 acquisition
	window                      Window
}

// frameHeader finds a frame's attributes. Enhanced CT keeps each in a
// functional group, either the frame's own or a shared one (PS3.3 C.7.6.16).
type frameHeader struct {
	top         part10.Dataset
	own, shared macros
}

// macros holds the item of each functional group that is used.
type macros map[part10.Tag]part10.Dataset

func readMacros(groups []part10.Dataset) (macros, error) {
	found := macros{}
	for _, group := range groups {
		for _, sequence := range []part10.Tag{
			ctImageFrameTypeSequence, acquisitionDetailsSequence, planePositionSequence,
			planeOrientationSequence, pixelMeasuresSequence, pixelTransformSequence,
			frameContentSequence, frameWindowSequence, realWorldMappingSequence,
		} {
			items, err := group.Items(sequence)
			if err != nil {
				return nil, err
			}
			if len(items) > 0 {
				found[sequence] = items[0]
			}
		}
	}
	return found, nil
}

func (h frameHeader) macro(sequence part10.Tag) part10.Dataset {
	for _, group := range []macros{h.own, h.shared} {
		if item, ok := group[sequence]; ok {
			return item
		}
	}
	return h.top
}

// types returns the words of the image's type and of the frame's.
func (h frameHeader) types() []string {
	return append(h.top.Texts(part10.ImageType), h.macro(ctImageFrameTypeSequence).Texts(frameType)...)
}

func (h frameHeader) isLocalizer() bool { return slices.Contains(h.types(), "LOCALIZER") }

func frameHeaders(header *part10.File) ([]frameHeader, error) {
	if header.ClassUID() == ctImageClass && header.Pixels.Frames == 1 {
		return []frameHeader{{top: header.Dataset}}, nil
	}
	shared, sharedErr := header.Items(sharedGroupsSequence)
	perFrame, perFrameErr := header.Items(perFrameGroupsSequence)
	if sharedErr != nil || perFrameErr != nil || len(perFrame) != header.Pixels.Frames || len(shared) > 1 {
		return nil, fmt.Errorf("its %d frames are not each described in functional groups", header.Pixels.Frames)
	}
	sharedMacros, err := readMacros(shared)
	if err != nil {
		return nil, err
	}
	headers := make([]frameHeader, len(perFrame))
	for i := range headers {
		headers[i] = frameHeader{top: header.Dataset, shared: sharedMacros}
		if headers[i].own, err = readMacros(perFrame[i : i+1]); err != nil {
			return nil, err
		}
	}
	return headers, nil
}

// readFrames returns the frames that are not localizers.
func readFrames(file *ctFile, header *part10.File) ([]frame, error) {
	headers, err := frameHeaders(header)
	if err != nil {
		return nil, err
	}
	var frames []frame
	for i, attributes := range headers {
		if attributes.isLocalizer() {
			continue
		}
		next := frame{file: file, Slice: Slice{Path: file.path, pixels: header.Pixels}}
		next.Source = Reference{ClassUID: header.ClassUID(), InstanceUID: header.Text(part10.SOPInstanceUID)}
		if next.Source.ClassUID != ctImageClass {
			next.Source.Frame = i + 1
		}
		if err := next.readPlane(attributes); err != nil {
			return nil, err
		}
		if err := next.readScale(attributes); err != nil {
			return nil, err
		}
		next.declared = readPadding(header.Dataset)
		next.acquisition, next.window = readAcquisition(attributes), readWindow(attributes.macro(frameWindowSequence))
		frames = append(frames, next)
	}
	return frames, nil
}

func (f *frame) readPlane(header frameHeader) error {
	const minPixelMM, maxPixelMM = 1e-7, 1e3
	measures := header.macro(pixelMeasuresSequence)
	position := header.macro(planePositionSequence).Numbers(part10.ImagePositionPatient)
	orientation := header.macro(planeOrientationSequence).Numbers(part10.ImageOrientationPatient)
	spacing := measures.Numbers(part10.PixelSpacing)
	if len(position) != 3 || len(orientation) != 6 || len(spacing) != 2 ||
		slices.Min(spacing) < minPixelMM || slices.Max(spacing) > maxPixelMM {
		return errNoPlane
	}
	// PixelSpacing gives the distance between rows first.
	f.pixelHeightMM, f.pixelWidthMM = spacing[0], spacing[1]
	thickness, _ := measures.Number(part10.SliceThickness)
	tilt, _ := header.macro(acquisitionDetailsSequence).Number(gantryDetectorTilt)
	f.Plane = Plane{[3]float64(position), [6]float64(orientation), max(thickness, 0), tilt}
	return f.Plane.validate()
}
