package rawscan

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/imask-dicom/imask-dicom/dicomio"
	"github.com/imask-dicom/imask-dicom/dicomio/part10"
	"github.com/imask-dicom/imask-dicom/internal/format/anglelist"
	"github.com/imask-dicom/imask-dicom/internal/format/arrayfile"
	"github.com/imask-dicom/imask-dicom/internal/input/scan"
)

// Attributes of X-ray projection images (PS3.3 C.8.7).
const (
	tagSourceToDetector      part10.Tag = 0x0018_1110
	tagSourceToPatient       part10.Tag = 0x0018_1111
	tagImagerSpacing         part10.Tag = 0x0018_1164
	tagPrimaryAngle          part10.Tag = 0x0018_1510
	tagSecondaryAngle        part10.Tag = 0x0018_1511
	tagPrimaryIncrement      part10.Tag = 0x0018_1520
	tagIntensityRelationship part10.Tag = 0x0028_1040
)

const dicomHeaders = "DICOM headers"

// projectionModalities are those whose images are radiographs.
var projectionModalities = []string{"XA", "RF", "DX", "CR", "RG", "RTIMAGE"}

// dicomImage is what a scan needs of one DICOM file. It is an arrayfile.File.
type dicomImage struct {
	fault          error
	seriesUID      string
	modality       string
	describedAs    role
	instanceNumber []float64
	identity       dicomio.Identity

	pixels           part10.Pixels
	slope, intercept float32
	// isProcessed is set when the values are not proportional to the intensity.
	isProcessed bool

	// anglesDeg is nil, or has one entry for each frame.
	anglesDeg []float64
	// setup is the same in all the files of a scan. It holds no 0.
	setup        map[string]float64
	secondaryDeg float64
}

// readDICOMImage returns nil for a file that cannot be a projection image.
func readDICOMImage(file scan.File) *dicomImage {
	header, err := part10.ReadHeader(file.Path)
	image := &dicomImage{
		fault: err, seriesUID: header.Text(part10.SeriesInstanceUID), modality: header.Text(part10.Modality),
		describedAs:    roleOfName(header.Text(part10.SeriesDescription)),
		instanceNumber: header.Numbers(part10.InstanceNumber), pixels: header.Pixels, slope: 1,
	}
	switch {
	case errors.Is(err, part10.ErrNotDICOM) && !slices.Contains([]string{".dcm", ".dicom", ".ima"}, extensionOf(file.Name)),
		err == nil && !header.Has(part10.Rows) && !slices.Contains(projectionModalities, image.modality) && image.modality != "",
		slices.Contains([]string{"MR", "US", "PT", "NM", "SEG", "RTDOSE"}, image.modality),
		strings.EqualFold(stemOf(file.Name), "DICOMDIR"), dicomio.IsOwnOutput(header.Dataset):
		return nil
	case err == nil:
		image.fault = image.readHeader(header.Dataset)
	}
	if header.Has(tagPrimaryAngle) && image.anglesDeg == nil && image.fault != nil {
		image.anglesDeg = header.Numbers(tagPrimaryAngle)
	}
	return image
}

func (d *dicomImage) readHeader(header part10.Dataset) error {
	if err := d.pixels.Check(); err != nil {
		return err
	}
	if err := d.Shape().Validate(); err != nil {
		return err
	}
	d.identity = dicomio.ReadIdentity(header)
	d.identity.FrameOfReferenceUID = ""
	d.identity.LossyCompressed = d.identity.LossyCompressed || d.pixels.IsLossy()
	if slope, isSet := header.Number(part10.RescaleSlope); isSet && slope != 0 {
		intercept, _ := header.Number(part10.RescaleIntercept)
		d.slope, d.intercept = float32(slope), float32(intercept)
	}
	d.isProcessed = slices.Contains([]string{"LOG", "DISP"}, header.Text(tagIntensityRelationship))
	d.setup = map[string]float64{}
	if spacing := header.Numbers(tagImagerSpacing); len(spacing) == 2 && slices.Min(spacing) > 0 {
		d.setup[keyRowPitch], d.setup[keyPixel] = spacing[0], spacing[1]
	}
	d.setup[keySourceToAxis], _ = header.Number(tagSourceToPatient)
	d.setup[keySourceToDetector], _ = header.Number(tagSourceToDetector)
	maps.DeleteFunc(d.setup, func(_ string, value float64) bool { return value == 0 })
	d.secondaryDeg, _ = header.Number(tagSecondaryAngle)
	d.anglesDeg = frameAngles(header, d.pixels.Frames)
	return nil
}

// frameAngles reads the increment as one step for all frames, or as each
// frame's offset from the first angle (PS3.3 C.8.7.5.1.3).
func frameAngles(header part10.Dataset, frames int) []float64 {
	angles, increments := header.Numbers(tagPrimaryAngle), header.Numbers(tagPrimaryIncrement)
	switch {
	case len(angles) == frames:
		return angles
	case len(angles) != 1 || len(increments) != 1 && len(increments) != frames:
		return nil
	}
	first := angles[0]
	angles = make([]float64, frames)
	for frame := range angles {
		if angles[frame] = first + float64(frame)*increments[0]; len(increments) == frames {
			angles[frame] = first + increments[frame]
		}
	}
	return angles
}

// isProjectionSeries tells a scan from screenshots, reports and films taken from one side.
func isProjectionSeries(series contender, isAnnounced bool) bool {
	first := series.files[0].dicom
	if series.images < leastViews && !(series.isDamaged && (isAnnounced || first.anglesDeg != nil)) {
		return false
	}
	angles := headerAngles(series.files)
	if len(angles) > 1 && !isAnnounced {
		return slices.Min(angles) < slices.Max(angles)
	}
	return isAnnounced || first.anglesDeg != nil || slices.Contains(projectionModalities, first.modality)
}

// headerAngles returns nil unless every file gives its angles.
func headerAngles(files []imageFile) []float64 {
	var angles []float64
	for _, file := range files {
		if file.dicom == nil || file.dicom.anglesDeg == nil {
			return nil
		}
		angles = append(angles, file.dicom.anglesDeg...)
	}
	return angles
}

// statedInHeaders refuses views that are not those of one circular scan.
func statedInHeaders(_ context.Context, found *contents, _ statements) (statement, error) {
	const tolerance, mostTiltDeg = 2e-3, 1
	first := found.views[0]
	if first.dicom == nil {
		return statement{}, nil
	}
	stated := statement{source: dicomHeaders, file: first.File, numbers: first.dicom.setup, identity: first.dicom.identity}
	for _, file := range found.views {
		if math.Abs(file.dicom.secondaryDeg) > mostTiltDeg {
			return stated, fmt.Errorf("%s: a PositionerSecondaryAngle of %g degrees tilts the view out of the slices' plane, "+
				"which is not supported", file.Name, file.dicom.secondaryDeg)
		}
		if !maps.EqualFunc(stated.numbers, file.dicom.setup, func(a, b float64) bool { return math.Abs(a-b) <= tolerance*math.Abs(a) }) {
			return stated, fmt.Errorf("%s and %s differ in ImagerPixelSpacing or the source's distances, so they are not one scan", first.Name, file.Name)
		}
	}
	if first.dicom.isProcessed && !found.described.has(keyValues) {
		return stated, fmt.Errorf("%s: PixelIntensityRelationship says the values are not proportional to the intensity; "+
			"export linear images, or set values in scan.yaml", first.Name)
	}
	if angles := headerAngles(found.views); len(angles) > 1 && slices.Min(angles) < slices.Max(angles) {
		if err := anglelist.Check(angles); err != nil {
			return stated, fmt.Errorf("PositionerPrimaryAngle of %v: %w", found.views, err)
		}
		stated.anglesDeg = angles
	}
	return stated, nil
}

func (d *dicomImage) Shape() arrayfile.Shape {
	return arrayfile.Shape{Pages: d.pixels.Frames, Rows: d.pixels.Rows, Columns: d.pixels.Columns}
}

func (d *dicomImage) BlockRows() int {
	if _, isPlain := d.pixels.Offset(); isPlain {
		return 1
	}
	return d.pixels.Rows
}

func (d *dicomImage) Read(ctx context.Context, frames, rows []int, dst []float32) error {
	columns := d.pixels.Columns
	span := make([]float32, (rows[len(rows)-1]-rows[0]+1)*columns)
	for _, frame := range frames {
		if err := d.pixels.ReadRows(ctx, frame, rows[0], span); err != nil {
			return err
		}
		for _, row := range rows {
			for column, stored := range span[(row-rows[0])*columns:][:columns] {
				dst[column] = stored*d.slope + d.intercept
			}
			dst = dst[columns:]
		}
	}
	return nil
}
