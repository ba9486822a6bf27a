package dicomio

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio/part10"
)

type fileKind int

const (
	// foreignFile is DICOM, and for another reader.
	foreignFile fileKind = iota
	// unknownFile could be anything, a ruined slice included.
	unknownFile
	localizerFile
	pictureFile
	directoryFile
	imageFile
)

// ctFile is what is kept of a header.
type ctFile struct {
	path string
	kind fileKind
	// fault names no file.
	fault error

	seriesUID     string
	imageType     string
	origin        Origin
	rawDataUIDs   []string
	identity      Identity
	manufacturer  string
	tableHeightMM *float64
	frames        []frame
}

func readFile(path string) *ctFile {
	header, err := part10.ReadHeader(path)
	file := &ctFile{path: path, kind: kindOf(header, err), fault: err}
	if file.kind != imageFile {
		return file
	}
	file.seriesUID = header.Text(part10.SeriesInstanceUID)
	if strings.ContainsRune(file.seriesUID, 0) {
		file.seriesUID = "" // a wrong length has taken in what follows
	}
	file.imageType, file.origin = header.Text(part10.ImageType), ReadOrigin(header.Dataset)
	if file.fault == nil {
		file.fault = file.readImage(header)
	}
	if file.fault == nil && len(file.frames) == 0 {
		file.kind = localizerFile
	}
	return file
}

func kindOf(header *part10.File, err error) fileKind {
	// Damage may have hit either of the two places that name the class.
	classes := []string{header.Text(part10.SOPClassUID), header.Meta.Text(part10.MediaStorageSOPClassUID)}
	known := slices.IndexFunc(classes, isValidUID)
	isCT := known >= 0 && slices.Contains([]string{ctImageClass, enhancedCTClass, legacyEnhancedCTClass}, classes[known])
	switch {
	case known < 0 && (err != nil || len(header.Elements) > 0):
		return unknownFile
	case known < 0 || header.Has(detectorAngle):
		return foreignFile
	case classes[known] == directoryClass:
		return directoryFile
	case err == nil && (isCT || header.Text(part10.Modality) == "CT") && IsPicture(header.Dataset):
		return pictureFile
	case !isCT:
		return foreignFile
	case frameHeader{top: header.Dataset}.isLocalizer():
		return localizerFile
	}
	return imageFile
}

func (f *ctFile) readImage(header *part10.File) error {
	// This comes first, since projections may be in a format that slices never are.
	if header.Has(part10.Rows) && !header.Has(part10.ImagePositionPatient) && !header.Has(perFrameGroupsSequence) {
		return errNoPlane
	}
	if err := header.Pixels.Check(); err != nil {
		return err
	}
	if header.Pixels.BitsAllocated > 16 {
		return fmt.Errorf("CT images have at most 16 bits a pixel, and this has %d", header.Pixels.BitsAllocated)
	}
	if f.seriesUID == "" {
		return errors.New("the CT image has no SeriesInstanceUID")
	}
	f.identity = ReadIdentity(header.Dataset)
	f.identity.LossyCompressed = f.identity.LossyCompressed || header.Pixels.IsLossy()
	f.rawDataUIDs = readReferencedSeries(header.Dataset)
	f.manufacturer = header.Text(part10.Manufacturer)
	if height, ok := header.Number(part10.TableHeight); ok {
		f.tableHeightMM = &height
	}
	var err error
	f.frames, err = readFrames(f, header)
	return err
}

func (f *ctFile) lacksPlaneOrScale() bool {
	return errors.Is(f.fault, errNoPlane) || errors.Is(f.fault, errNoScale) || errors.Is(f.fault, errNotHU)
}

// fileFault adds the file's name and, where the cause has none, a remedy.
func fileFault(path string, cause error) error {
	var system *fs.PathError
	switch {
	case errors.As(cause, &system):
		return cause
	case errors.Is(cause, part10.ErrUnsupported), errors.Is(cause, errNotHU):
		return fmt.Errorf("%s: %w", path, cause)
	}
	return fmt.Errorf("%s: %w; copy or export the file again, or remove it to go without its slice", path, cause)
}
