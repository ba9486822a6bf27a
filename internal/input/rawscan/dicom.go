package rawscan

import (
	"cmp"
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
	tagSecondaryIncrement    part10.Tag = 0x0018_1521
	tagSourceToIsocenter     part10.Tag = 0x0018_9402
	tagPatientOrientation    part10.Tag = 0x0020_0020
	tagIntensityRelationship part10.Tag = 0x0028_1040
	tagIntensitySign         part10.Tag = 0x0028_1041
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
	origin         dicomio.Origin

	pixels   part10.Pixels
	response response

	// anglesDeg is nil, or has the PositionerPrimaryAngle of each frame.
	anglesDeg []float64
	// tiltDeg is the largest PositionerSecondaryAngle.
	tiltDeg float64
	facings []facing
	// setups has one entry, or one for each frame. They hold no 0.
	setups []map[string]float64
}

// readDICOMImage returns nil for a file that cannot be a projection image.
func readDICOMImage(file scan.File) *dicomImage {
	header, err := part10.ReadHeader(file.Path)
	image := &dicomImage{
		fault: err, seriesUID: header.Text(part10.SeriesInstanceUID), modality: header.Text(part10.Modality),
		describedAs:    roleOfName(header.Text(part10.SeriesDescription)),
		instanceNumber: header.Numbers(part10.InstanceNumber), pixels: header.Pixels,
	}
	switch {
	case errors.Is(err, part10.ErrNotDICOM) && !slices.Contains([]string{".dcm", ".dicom", ".ima"}, extensionOf(file.Name)),
		err == nil && !header.Has(part10.Rows) && !slices.Contains(projectionModalities, image.modality) && image.modality != "",
		slices.Contains([]string{"MR", "US", "PT", "NM", "SEG", "RTDOSE"}, image.modality),
		strings.EqualFold(stemOf(file.Name), "DICOMDIR"), dicomio.IsOwnOutput(header.Dataset), err == nil && dicomio.IsPicture(header.Dataset):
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
	d.origin = dicomio.ReadOrigin(header)
	d.origin.Window = dicomio.Window{} // that of a radiograph does not suit a slice
	d.identity.LossyCompressed = d.identity.LossyCompressed || d.pixels.IsLossy()
	frames, err := frameHeaders(header, d.pixels.Frames)
	if err != nil {
		return err
	}
	d.anglesDeg = frameAngles(frames, d.pixels.Frames, tagPrimaryAngle, tagPrimaryIncrement)
	for _, tiltDeg := range append(frameAngles(frames, d.pixels.Frames, tagSecondaryAngle, tagSecondaryIncrement), frames[0].Numbers(tagSecondaryAngle)...) {
		d.tiltDeg = max(d.tiltDeg, math.Abs(tiltDeg))
	}
	for i, frame := range frames {
		d.setups = append(d.setups, readSetup(frame))
		if sides := frame.Texts(tagPatientOrientation); len(sides) == 2 && !slices.Contains(sides, "") && d.anglesDeg != nil {
			d.facings = append(d.facings, facing{d.anglesDeg[i], [2]string(sides)})
		}
	}
	d.response, err = readResponse(frames[0], d.pixels.Format)
	return err
}

func readSetup(header part10.Dataset) map[string]float64 {
	setup := map[string]float64{}
	if spacing := header.Numbers(tagImagerSpacing); len(spacing) == 2 && slices.Min(spacing) > 0 {
		setup[keyRowPitch], setup[keyPixel] = spacing[0], spacing[1]
	}
	setup[keySourceToAxis], _ = header.Number(tagSourceToPatient)
	if distance := header.Float32s(tagSourceToIsocenter); len(distance) == 1 && isFinite(distance[0]) {
		setup[keySourceToAxis] = float64(distance[0])
	}
	setup[keySourceToDetector], _ = header.Number(tagSourceToDetector)
	maps.DeleteFunc(setup, func(_ string, value float64) bool { return value == 0 })
	return setup
}

// isWholeRun reports a file whose frames are a scan by themselves, as the mask and the fill of one series are.
func (d *dicomImage) isWholeRun() bool {
	const leastSpanDeg = 180
	angles := unwrapped(d.anglesDeg)
	return len(angles) >= leastViews && slices.Max(angles)-slices.Min(angles) >= leastSpanDeg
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
	} else if _, err := first.open(); err != nil {
		return statement{}, err
	}
	stated := statement{source: dicomHeaders, file: first.File, numbers: first.dicom.setups[0], identity: first.dicom.identity, doubts: map[string]string{}}
	differs := func(setup map[string]float64) bool {
		return len(setup) > 0 && !maps.EqualFunc(stated.numbers, setup, func(a, b float64) bool { return math.Abs(a-b) <= tolerance*math.Abs(a) })
	}
	var facings []facing
	for _, file := range found.views {
		switch facings = append(facings, file.dicom.facings...); {
		case file.dicom.tiltDeg > mostTiltDeg:
			return stated, fmt.Errorf("%s: a PositionerSecondaryAngle of %g degrees tilts the view out of the slices' plane, "+
				"which is not supported", file.Name, file.dicom.tiltDeg)
		case slices.ContainsFunc(file.dicom.setups, differs):
			return stated, fmt.Errorf("views of %s and %s differ in ImagerPixelSpacing or the source's distances, so they are not one scan", first.Name, file.Name)
		case file.dicom.response.isProcessed && !found.described.has(keyValues):
			return stated, fmt.Errorf("%s: PixelIntensityRelationship says the values are not proportional to the intensity; "+
				"export linear images, or set values in scan.yaml", file.Name)
		}
	}
	if modality := first.dicom.modality; slices.Contains([]string{"DX", "CR", "RG", "MG", "IO", "PX"}, modality) {
		stated.doubts[keySourceToAxis] = "DistanceSourceToPatient was taken to end at the axis, but in " + modality +
			" it may end at the table; sizes and values are then wrong by the same factor."
	}
	if first.dicom.response.isInverted {
		stated.note("intensity", dicomHeaders, "falls as the stored value rises, so the values were turned end for end")
	}
	return stated.withPositioner(found, cmp.Or(found.described.texts[keyPatientOrientation], frontalSides(facings)))
}

// withPositioner adds the views' angles, if they have any. They turn clockwise in an image whose columns lead to the left.
func (s statement) withPositioner(found *contents, sides string) (statement, error) {
	angles := unwrapped(headerAngles(found.views))
	if len(angles) < 2 || slices.Min(angles) == slices.Max(angles) {
		return s, nil
	} else if err := anglelist.Check(angles); err != nil {
		return s, fmt.Errorf("PositionerPrimaryAngle of %v: %w", found.views, err)
	}
	if source := dicomHeaders; sides != "" {
		if found.described.has(keyPatientOrientation) {
			source = descriptionName
		}
		s.note(keyPatientOrientation, source, "%s in the view at 0 degrees", sides)
	}
	sides, isTurned := uprightSides(sides)
	if s.anglesDeg, s.texts = angles, map[string]string{keyPatientOrientation: sides}; isTurned {
		s.texts[keyAxis] = horizontal
	}
	if !strings.HasPrefix(sides, "R") {
		s.anglesDeg = negated(angles)
	}
	if sides == "" {
		s.doubts[keySense] = "No PatientOrientation says how the views lie, so they were taken as seen from the detector, head up; if they are not, the image is mirrored."
	}
	return s, nil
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
	columns, all := d.pixels.Columns, dst[:len(frames)*len(rows)*d.pixels.Columns]
	span := make([]float32, (rows[len(rows)-1]-rows[0]+1)*columns)
	for _, frame := range frames {
		if err := d.pixels.ReadRows(ctx, frame, rows[0], span); err != nil {
			return err
		}
		for _, row := range rows {
			for column, stored := range span[(row-rows[0])*columns:][:columns] {
				dst[column] = d.response.of(stored)
			}
			dst = dst[columns:]
		}
	}
	return d.checkSign(all)
}

// origin is empty unless the views are DICOM.
func (c *contents) origin() dicomio.Origin {
	if len(c.views) == 0 || c.views[0].dicom == nil {
		return dicomio.Origin{}
	}
	return c.views[0].dicom.origin
}
